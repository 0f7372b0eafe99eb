#include "fourier/shears/steps.hpp"

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "fourier/shears/tuning.hpp"

namespace fiedler::shears {
namespace {

struct Offer {
  double gain;
  std::int32_t first;
  std::int32_t second;  // the same for a scaling
};

// Minus half the gradient of the energy in X, where T becomes (I + X) T: E B' - B' E.
Matrix descent(const Approximation& now) {
  Matrix slopes = product_of(now.residual, Form::plain, now.product, Form::transposed);
  multiply_blocks(now.product, Form::transposed, now.residual, Form::plain, slopes, -1, 1);
  if (now.penalty > 0) {
    multiply_blocks(now.basis, Form::plain, now.basis, Form::transposed, slopes, -now.penalty, 1);
    multiply_blocks(now.inverse, Form::transposed, now.inverse, Form::plain, slopes, now.penalty,
                    1);
  }
  return slopes;
}

// What screening needs of the vectors p, or of the vectors q: their squared lengths, those of their
// images under B, and their products with those.
struct Side {
  Vector lengths, images, overlaps;
};

Side side_of(const Matrix& vectors, const Matrix& images) {
  return {vectors.colwise().squaredNorm(), images.colwise().squaredNorm(),
          vectors.cwiseProduct(images).colwise().sum()};
}

// The best few partners of each q by the quadratic part of the error, best first.
std::vector<Offer> screen(const Matrix& slopes, const Side& p, const Side& q, double penalty) {
  constexpr std::size_t each = 2;
  std::vector<Offer> offers;
  for (std::int32_t j = 0; j < slopes.cols(); ++j) {
    std::array<Offer, each> best{};
    for (std::int32_t i = 0; i < slopes.rows(); ++i) {
      const double curvature = std::max(p.lengths[i] * q.images[j] + p.images[i] * q.lengths[j] -
                                            2 * p.overlaps[i] * q.overlaps[j],
                                        0.0) +
                               2 * penalty;
      const double gain = quadratic_gain(slopes(i, j), curvature);
      if (gain <= best[1].gain) continue;
      best[1] = {gain, i, j};
      if (gain > best[0].gain) std::swap(best[0], best[1]);
    }
    std::ranges::copy_if(best, std::back_inserter(offers),
                         [](const Offer& offer) { return offer.gain > 0; });
  }
  std::ranges::stable_sort(offers, std::greater(), &Offer::gain);
  return offers;
}

SparseVector entries_of(const Eigen::Ref<const Vector>& dense) {
  SparseVector entries;
  for (Index i = 0; i < dense.size(); ++i) {
    if (dense[i] != 0) entries.emplace_back(i, dense[i]);
  }
  return entries;
}

double undoing(const Factor& factor) {
  return factor.kind == Factor::Kind::scaling ? 1 / factor.a - 1 : -factor.a;
}

// Walks along the factors. `left` is the product of those that it has passed.
class Sweep {
 public:
  explicit Sweep(Approximation& approximation)
      : now_(approximation),
        left_(Matrix::Identity(now_.spectrum.size(), now_.spectrum.size())),
        dual_(left_) {}

  void polish(Factor& factor) {
    const Move move = move_for(factor);
    const double d = move.line.best(reach);
    now_.take(move, d);
    move_value(factor, d);
  }

  // Takes the factor out, and puts in the best of its old self and the first offers.
  void reselect(Factor& factor) {
    constexpr std::size_t tried = 8;
    now_.take(move_for(factor), undoing(factor));
    const Matrix slopes =
        product_of(left_, Form::transposed,
                   product_of(descent(now_), Form::plain, dual_, Form::plain), Form::plain);
    std::vector<Offer> offers =
        screen(slopes, side_of(left_, product_of(now_.product, Form::plain, left_, Form::plain)),
               side_of(dual_, product_of(now_.product, Form::transposed, dual_, Form::plain)),
               now_.penalty);
    offers.resize(std::min(tried, offers.size()));
    double best_d = factor.kind == Factor::Kind::scaling ? factor.a - 1 : factor.a;
    Move best = move_for(factor);
    factor = neutral(factor.first, factor.second);
    for (const Offer& offer : offers) {
      Move move = move_for(neutral(offer.first, offer.second));
      const double d = move.line.best(reach);
      if (move.line.at(d) >= best.line.at(best_d)) continue;
      best = std::move(move);
      best_d = d;
      factor = neutral(offer.first, offer.second);
    }
    now_.take(best, best_d);
    move_value(factor, best_d);
  }

  void pass(const Factor& factor) { append_factor(factor, left_, dual_); }

 private:
  [[nodiscard]] Move move_for(const Factor& factor) const {
    return now_.prepare(entries_of(left_.col(factor.first)), entries_of(dual_.col(factor.second)),
                        factor.kind == Factor::Kind::scaling);
  }

  Approximation& now_;
  Matrix left_;
  Matrix dual_;  // the transpose of its inverse
};

}  // namespace

Index grow(Approximation& approximation, Index count, double energy, std::vector<Factor>& factors) {
  const Matrix& product = approximation.product;
  const Vector ones = Vector::Ones(product.rows());
  const std::vector<Offer> offers =
      screen(descent(approximation), {ones, product.colwise().squaredNorm(), product.diagonal()},
             {ones, product.rowwise().squaredNorm(), product.diagonal()}, approximation.penalty);
  if (offers.empty()) return 0;
  double left = approximation.energy();
  const double rounding = least_gain * left;
  std::vector<Factor> added;
  for (const double bar :
       {least_share * offers[std::min(count, std::ssize(offers)) - 1].gain, 0.0}) {
    for (const Offer& offer : offers) {
      if (std::ssize(added) == count || offer.gain < bar || left <= energy) break;
      const Move move = approximation.prepare({{offer.first, 1}}, {{offer.second, 1}},
                                              offer.first == offer.second);
      const double d = move.line.best(reach);
      if (-move.line.at(d) <= std::max(bar, rounding)) continue;
      approximation.take(move, d);
      left += move.line.at(d);
      move_value(added.emplace_back(neutral(offer.first, offer.second)), d);
    }
    if (!added.empty()) break;
  }
  factors.insert(factors.begin(), added.rbegin(), added.rend());
  return std::ssize(added);
}

void polish(Approximation& approximation, bool reselect, std::vector<Factor>& factors) {
  Sweep sweep(approximation);
  for (Factor& factor : factors) {
    if (reselect) sweep.reselect(factor);
    sweep.polish(factor);
    sweep.pass(factor);
  }
}

}  // namespace fiedler::shears
