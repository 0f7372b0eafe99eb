#include "fourier/rotations/steps.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "core/progress.hpp"

namespace fiedler::rotations {
namespace {

// Each row's best partner, in a tournament. A score changes only when one of its rows turns, and
// that row is then scanned. So a row whose partner has turned falls back to a bound on its other
// scores, and is scanned only if that comes first.
class Candidates {
 public:
  Candidates(WorkingMatrix& working, const Growth& growth)
      : working_(working),
        growth_(growth),
        leaves_(
            static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(working.diagonal().size())))),
        best_(leaves_),
        winners_(2 * leaves_) {
    for (Index node = 2 * leaves_ - 1; node > 0; --node) {
      winners_[node] =
          node >= leaves_ ? static_cast<std::int32_t>(node - leaves_) : winners_[2 * node];
    }
    for (Index row = 0; row < working.diagonal().size(); ++row) scan(row);
  }

  void scan(Index row) {
    const Vector& diagonal = working_.diagonal();
    const bool paper = growth_.score == GftScore::paper;
    constexpr double least_share = 0.3;  // a gap score is at least a tenth of the square
    Best best{0, 0, -1, working_.now()};
    for (const auto [column, time, value] : working_.offers(row, paper ? 0 : least_share)) {
      if (!paper && value * value <= best.others) continue;  // it bounds the other scores
      const double score = pair_score(growth_.score, value, diagonal[row] - diagonal[column],
                                      paper ? growth_.targets[row] - growth_.targets[column] : 0);
      best.others = std::max(best.others, std::min(score, best.score));
      if (score > best.score) best = {score, best.others, column, working_.now()};
    }
    best.others = std::max(best.others, std::pow(working_.withheld(), 2));
    enter(row, best);
  }

  // The second row is -1 if no pair is left.
  std::pair<std::int32_t, std::int32_t> top() {
    while (true) {
      const std::int32_t row = winners_[1];
      const Best best = best_[row];
      if (best.score == 0) return {row, -1};
      if (best.partner < 0) {
        scan(row);
      } else if (working_.turned_at(best.partner) > best.time) {
        enter(row, {std::min(best.others, best.score)});
      } else {
        return {row, best.partner};
      }
    }
  }

 private:
  struct Best {
    double score = 0;
    double others = 0;
    std::int32_t partner = -1;  // none if the score is only a bound
    std::int32_t time = 0;
  };

  void enter(Index row, const Best& best) {
    best_[row] = best;
    for (Index node = (leaves_ + row) / 2; node > 0; node /= 2) {
      const std::int32_t left = winners_[2 * node];
      const std::int32_t right = winners_[2 * node + 1];
      winners_[node] = best_[right].score > best_[left].score ? right : left;
    }
  }

  WorkingMatrix& working_;
  const Growth& growth_;
  Index leaves_;
  std::vector<Best> best_;
  Indices winners_;
};

// M <- M G on the factor's two columns.
template <class Columns>
void turn_columns(Columns&& matrix, const Factor& factor, const Block2& g) {
  const Vector first = matrix.col(factor.first);
  matrix.col(factor.first) = g.a11 * first + g.a21 * matrix.col(factor.second);
  matrix.col(factor.second) = g.a12 * first + g.a22 * matrix.col(factor.second);
}

void turn_dense(Matrix& matrix, const Factor& factor, const Block2& g) {
  turn_columns(matrix, factor, g);
  turn_columns(matrix.transpose(), factor, g);
}

// Dense symmetric A and B, and their product.
struct DensePair {
  Matrix a, b, product;

  [[nodiscard]] PairProblem problem(Index i, Index j) const {
    const Block2 p{a(i, i), a(i, j), a(i, j), a(j, j)};
    const Block2 q{b(i, i), b(i, j), b(i, j), b(j, j)};
    return {p,
            q,
            {product(i, i) - p.a11 * q.a11 - p.a12 * q.a21,
             product(i, j) - p.a11 * q.a12 - p.a12 * q.a22,
             product(j, i) - p.a21 * q.a11 - p.a22 * q.a21,
             product(j, j) - p.a21 * q.a12 - p.a22 * q.a22}};
  }

  // G' A G B = G' (A B + A (G - I) B), and A G' B G = (A B + A (G' - I) B) G.
  void turn(const Factor& factor, bool of_a) {
    const Block2 g = block_of(factor);
    const Block2 inner = of_a ? g : g.transposed();
    Matrix left(a.rows(), 2);
    Matrix right(a.rows(), 2);
    left << (inner.a11 - 1) * a.col(factor.first) + inner.a21 * a.col(factor.second),
        inner.a12 * a.col(factor.first) + (inner.a22 - 1) * a.col(factor.second);
    right << b.col(factor.first), b.col(factor.second);
    multiply_blocks(left, Form::plain, right, Form::transposed, product, 1, 1);
    of_a ? turn_columns(product.transpose(), factor, g) : turn_columns(product, factor, g);
    turn_dense(of_a ? a : b, factor, g);
  }
};

}  // namespace

double grow(WorkingMatrix& working, Growth growth, std::vector<Factor>& factors) {
  Candidates candidates(working, growth);
  const double memory = 4 / (4 + static_cast<double>(working.diagonal().size()));
  double gain = 0;
  // Each rotation takes its entry out of the energy. The sum is renewed before it cancels.
  double renewed = growth.energy > 0 ? working.kept_energy() + working.dropped() : INFINITY;
  for (double energy = renewed; std::ssize(factors) < growth.count && energy > growth.energy;) {
    const auto [first, second] = candidates.top();
    if (second < 0) break;
    const Block2 block = working.load(first, second);
    const bool paper = growth.score == GftScore::paper;
    const double order = paper ? growth.targets[first] - growth.targets[second] : 0;
    working.turn(block_of(factors.emplace_back(diagonalizing(first, second, block, order))));
    for (const std::int32_t row : {first, second}) {
      if (paper && growth.refresh) growth.targets[row] = working.diagonal()[row];
    }
    candidates.scan(first);
    candidates.scan(second);
    const double removed = 2 * block.a12 * block.a12;
    gain += (gain == 0 ? 1 : memory) * (removed - gain);
    energy -= removed;
    if (energy < 1e-6 * renewed) energy = renewed = working.kept_energy() + working.dropped();
  }
  return gain;
}

// Factor k lies between A turned by those before it, and B, the spectrum turned by those after it.
void polish(WorkingMatrix& working, const Vector& spectrum, Storage storage, double price,
            std::vector<Factor>& factors) {
  SparseMatrix diagonal(spectrum.size(), spectrum.size());
  diagonal.setIdentity();
  diagonal.coeffs() = spectrum;
  const std::unique_ptr<WorkingMatrix> held = make_working(diagonal, storage);
  WorkingMatrix& rest = *held;
  for (Index k = std::ssize(factors) - 1; k >= 0; --k) {
    rest.load(factors[k].first, factors[k].second);
    rest.turn(block_of(factors[k]).transposed());
  }
  std::size_t kept = 0;
  for (const Factor factor : factors) {
    // The rows in hand still hold this factor, so it is taken out of them and of their products.
    const Block2 old = block_of(factor);
    const Block2 a = working.load(factor.first, factor.second);
    const Block2 b = conjugated(rest.load(factor.first, factor.second), old);
    const Block2 z = working.times(rest);
    const PairProblem problem{
        a,
        b,
        {z.a11 * old.a11 + z.a12 * old.a21, z.a11 * old.a12 + z.a12 * old.a22,
         z.a21 * old.a11 + z.a22 * old.a21, z.a21 * old.a12 + z.a22 * old.a22}};
    const Factor best = problem.best(factor.first, factor.second);
    const bool idle =
        price > 0 && 2 * (problem.value(block_of(best)) - problem.value(no_turn)) < price;
    if (!idle) factors[kept++] = best;
    rest.turn(old);
    working.turn(idle ? no_turn : block_of(best));
  }
  factors.resize(kept);
}

void reselect(const SparseMatrix& matrix, const Partition& components, const Vector& spectrum,
              std::vector<Factor>& factors) {
  const auto n = static_cast<std::int32_t>(matrix.rows());
  check_memory(24 * std::pow(n, 2), "reselect", "leave it off");
  DensePair pair{matrix, spectrum.asDiagonal(), Matrix(n, n)};
  for (Index k = std::ssize(factors) - 1; k >= 0; --k) {
    turn_dense(pair.b, factors[k], block_of(factors[k]).transposed());
  }
  multiply_blocks(pair.a, Form::plain, pair.b, Form::plain, pair.product);
  for (Factor& factor : factors) {
    pair.turn(factor, false);
    double best_gain = -INFINITY;
    const auto offer = [&](std::int32_t i, std::int32_t j) {
      const PairProblem problem = pair.problem(i, j);
      if (problem.gain_bound() <= best_gain) return;
      const Factor best = problem.best(i, j);
      const double gain = problem.value(block_of(best)) - problem.value(no_turn);
      if (gain <= best_gain) return;
      best_gain = gain;
      factor = best;
    };
    offer(factor.first, factor.second);
    for (std::int32_t j = 0; j < n; ++j) {
      for (std::int32_t i = 0; i < j; ++i) {
        if (components.labels[i] == components.labels[j]) offer(i, j);
      }
    }
    pair.turn(factor, true);
    checkpoint();
  }
}

}  // namespace fiedler::rotations
