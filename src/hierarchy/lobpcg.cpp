#include "hierarchy/lobpcg.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "core/progress.hpp"

namespace fiedler::hierarchy {
namespace {

// Y with Y' (G - C' C) Y = I. It leaves out the directions of which less than the share `least` of
// the squared length remains.
Matrix whitening(const ConstBlock& squares, const ConstBlock& overlaps, double least) {
  const Vector scales =
      (squares.diagonal().array() > 0).select(squares.diagonal().array().rsqrt(), 0);
  const Matrix rest = squares - transposed_product(overlaps, overlaps);
  const DenseSpectrum spectrum =
      symmetric_spectrum(scales.asDiagonal() * rest * scales.asDiagonal());
  const Index kept = (spectrum.values.array() > least).count();
  return scales.asDiagonal() * spectrum.vectors.rightCols(kept) *
         spectrum.values.tail(kept).cwiseSqrt().cwiseInverse().asDiagonal();
}

class Iteration {
 public:
  Iteration(const Level& level, LevelCycle& cycle, const Deflation& deflation, const Goal& goal,
            Panels& vectors)
      : level_(level),
        cycle_(cycle),
        deflation_(deflation),
        goal_(goal),
        panels_(vectors),
        x_panels_(std::ssize(vectors)),
        images_(vectors.size()) {
    panels_.resize(3 * x_panels_);
  }

  Refined run() && {
    restart();
    result_.ending = iterate();
    panels_.resize(x_panels_);
    return std::move(result_);
  }

 private:
  Ending iterate() {
    constexpr Index patience = 25;  // iterations in which the residuals must fall to a quarter
    constexpr double orthonormal = 1e-12;
    double first = 0;
    double best = INFINITY;
    for (Index last_gain = 0; result_.iterations < goal_.most_iterations; ++result_.iterations) {
      if (result_.values[0] < -10 * std::max(goal_.floor, level_.noise)) return Ending::indefinite;
      const double miss = precondition();
      if (active_.empty()) {
        if (fresh_ || (mass_gram(0, x_panels_) - Matrix::Identity(size(), size()))
                              .lpNorm<Eigen::Infinity>() <= orthonormal) {
          return Ending::converged;
        }
        restart();
        continue;
      }
      first = std::max(first, miss);
      if (goal_.tol > 0) advance(1 - std::log(miss) / std::log(first));
      if (miss < best / 4) {
        best = miss;
        last_gain = result_.iterations;
      }
      if (result_.iterations - last_gain > patience) return Ending::stalled;
      if (result_.solves > goal_.most_solves) return Ending::exhausted;
      step();
      if (drifted_ || result_.iterations - last_gain == patience / 2) restart();
    }
    return Ending::exhausted;
  }

  [[nodiscard]] Index size() const { return Panel::widest * x_panels_; }
  std::span<Panel> panels(Index first, Index count) {
    return std::span(panels_).subspan(first, count);
  }

  std::span<const Panel> images(const SparseProduct& matrix, std::span<const Panel> x) {
    for (std::size_t i = 0; i < x.size(); ++i) {
      images_[i].resize(level_.size(), Panel::widest);
      matrix.update(x[i], {}, images_[i]);
    }
    return std::span(images_).first(x.size());
  }

  // The inner products of all panels up to the last of these with M times these.
  Matrix mass_gram(Index first, Index count) {
    const std::span<const Panel> x = panels(first, count);
    return gram(panels(0, first + count),
                level_.mass_product ? images(*level_.mass_product, x) : x);
  }

  // The same, and that with A.
  std::pair<Matrix, Matrix> grams(Index first, Index count) {
    const std::span<const Panel> x = panels(first, count);
    const std::span<const Panel> all = panels(0, first + count);
    if (level_.mass_product) {
      return {mass_gram(first, count), gram(all, images(*level_.matrix_product, x))};
    }
    const Matrix both = gram(all, x, images(*level_.matrix_product, x));
    return {both.leftCols(Panel::widest * count), both.rightCols(Panel::widest * count)};
  }

  // Rayleigh-Ritz on X from true inner products. It forgets P.
  void restart() {
    for (Panel& panel : panels(0, x_panels_)) deflation_.apply(panel);
    const auto [mass, energy] = grams(0, x_panels_);
    DenseSpectrum ritz = pencil_spectrum(energy, mass);
    transform(panels(0, x_panels_), ritz.vectors, panels(0, x_panels_));
    result_.values = std::move(ritz.values);
    p_panels_ = 0;
    step_energy_.resize(0, 0);
    fresh_ = true;
    drifted_ = false;
  }

  // Makes W for the panels that still need it. Returns the worst residual over its limit.
  double precondition() {
    constexpr double most_drift = 1e-10;
    const double limit = std::max(goal_.floor, goal_.tol * result_.values[goal_.count - 1]);
    const Eigen::ArrayXd stresses =
        limit / goal_.row_floors.max(goal_.tol * result_.values[goal_.count - 1]).min(limit);
    const auto stressed_squares = [&](const Panel& r) {
      if (stresses.size() == 0) return dots(r, r);
      Lanes sum = Lanes::Zero();
      for (Index row = 0; row < stresses.size(); ++row) {
        sum += (stresses[row] * Lanes::Map(r.data() + row * Panel::widest)).square();
      }
      return sum;
    };
    double worst = 0;
    active_.clear();
    Panel& residual = images_[0];
    residual.resize(level_.size(), Panel::widest);
    for (Index p = 0; p < x_panels_; ++p) {
      const Panel& x = panels_[p];
      const Panel& weighted = level_.weigh(x, scratch_);
      level_.matrix_product->update(x, {}, residual);
      blend(Lanes::Ones(), residual,
            -result_.values.segment<Panel::widest>(p * Panel::widest).array(), weighted);
      const Lanes squares = dots(weighted, weighted);
      const Lanes lengths = &weighted == &x ? squares : dots(x, weighted);
      drifted_ = drifted_ || (lengths - 1).abs().maxCoeff() > most_drift;
      const Lanes norms = (stressed_squares(residual) / squares).sqrt();
      const Index wanted = std::clamp<Index>(goal_.count - p * Panel::widest, 0, Panel::widest);
      const double largest = wanted == 0 ? 0 : norms.head(wanted).maxCoeff();
      worst = std::max(worst, largest);
      if ((wanted == Panel::widest ? largest : worst) <= limit) continue;
      Panel& w = panels_[x_panels_ + p_panels_ + std::ssize(active_)];
      cycle_.aim_at(result_.values, p * Panel::widest);
      cycle_.apply(residual, w);
      deflation_.apply(w);
      active_.push_back(p);
      result_.solves += Panel::widest;
    }
    return worst / limit;
  }

  // Rayleigh-Ritz on the orthonormal basis [U, (W - U C) Y], where U = [X, P].
  void step() {
    constexpr double safe_share = 1e-4;  // less of W would magnify the rounding in its products
    constexpr double lost_share = 1e-13;
    const Index first = x_panels_ + p_panels_;
    const Index count = std::ssize(active_);
    const Index m = size();
    const Index u = m + step_energy_.rows();
    const Index w = Panel::widest * count;
    // Coefficients over all panels, from those over the basis.
    const auto expand = [&](const ConstBlock& c, const Matrix& y, const Matrix& z) {
      Matrix full = Matrix::Zero(Panel::widest * first + w, z.cols());
      full.bottomRows(w) = product(y, z.bottomRows(y.cols()));
      full.topRows(u) = z.topRows(u) - product(c, full.bottomRows(w));
      return full;
    };

    auto [mass, energy] = grams(first, count);
    Matrix y = whitening(mass.bottomRows(w), mass.topRows(u), safe_share);
    if (y.cols() < w) {
      y = whitening(mass.bottomRows(w), mass.topRows(u), lost_share);
      Matrix choice = Matrix::Zero(u + y.cols(), w);
      choice.bottomLeftCorner(y.cols(), y.cols()).setIdentity();
      transform(panels(0, first + count), expand(mass.topRows(u), y, choice), panels(first, count));
      for (Panel& panel : panels(first, count)) deflation_.apply(panel);
      std::tie(mass, energy) = grams(first, count);
      y = whitening(mass.bottomRows(w), mass.topRows(u), safe_share);
    }
    const auto c = mass.topRows(u);
    const Index added = y.cols();
    Matrix small = Matrix::Zero(u + added, u + added);
    small.diagonal().head(m) = result_.values;
    small.block(m, m, u - m, u - m) = step_energy_;
    const Matrix coupling = energy.topRows(u) - product(small.topLeftCorner(u, u), c);
    const Matrix own = energy.bottomRows(w) - transposed_product(c, coupling) -
                       transposed_product(energy.topRows(u), c);
    small.bottomLeftCorner(added, u) = product(coupling, y).transpose();
    small.bottomRightCorner(added, added) = transposed_product(y, product(own, y));
    const DenseSpectrum ritz = symmetric_spectrum(std::move(small));

    // The next P spans what the old active vectors have outside the new X.
    const Index rest = u + added - m;
    const auto others = ritz.vectors.rightCols(rest);
    Matrix steps(rest, w);
    for (Index i = 0; i < count; ++i) {
      steps.middleCols(i * Panel::widest, Panel::widest) =
          others.middleRows(active_[i] * Panel::widest, Panel::widest).transpose();
    }
    steps = orthonormal_basis(steps.leftCols(std::min(w, rest)));
    Matrix z = Matrix::Zero(u + added, m + w);
    z.leftCols(m) = ritz.vectors.leftCols(m);
    z.middleCols(m, steps.cols()) = product(others, steps);
    transform(panels(0, first + count), expand(c, y, z), panels(0, x_panels_ + count));
    result_.values = ritz.values.head(m);
    step_energy_ = transposed_product(steps, ritz.values.tail(rest).asDiagonal() * steps);
    p_panels_ = count;
    fresh_ = false;
  }

  const Level& level_;
  LevelCycle& cycle_;
  const Deflation& deflation_;
  const Goal& goal_;
  Panels& panels_;  // X, then P padded with zeros, then W
  Index x_panels_;
  Index p_panels_ = 0;
  std::vector<Index> active_;  // the panels of X that have one in W
  Matrix step_energy_;         // P' A P
  Panels images_;
  Panel scratch_;
  bool fresh_ = false;
  bool drifted_ = false;
  Refined result_;
};

}  // namespace

Deflation::Deflation(const SparseMatrix& rows, const SparseMatrix* mass) {
  if (rows.rows() == 0) return;
  parts_.emplace(mass != nullptr ? multiply(rows, *mass) : rows);
  vectors_.emplace(transposed(rows));
}

void Deflation::apply(Panel& x) const {
  if (!parts_) return;
  Panel parts(count(), x.width());
  parts_->update(x, {}, parts);
  vectors_->update(parts, {.product = -1, .output = 1}, x);
}

Refined lobpcg(const Level& level, LevelCycle& cycle, const Deflation& deflation, const Goal& goal,
               Panels& vectors) {
  return Iteration(level, cycle, deflation, goal, vectors).run();
}

}  // namespace fiedler::hierarchy
