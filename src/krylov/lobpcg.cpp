#include "krylov/lobpcg.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <type_traits>
#include <utility>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/householder.hpp"
#include "core/huge_pages.hpp"
#include "core/progress.hpp"
#include "core/tall.hpp"
#include "krylov/residual_panels.hpp"

namespace fiedler {
namespace {

// Narrower blocks are bound by their products, not by dense work.
constexpr Index least_single_block = 24;

// Rounding W to single precision adds about 1e-15 |A| to its energy, which must stay below the
// values that are sought.
constexpr double most_single_condition = 1e11;

// A vector's noise along a missing eigenvector is below the tolerance about once in so many draws.
constexpr double noise_over_tol = 3000;

Matrix times_small(const ConstBlock& a, const ConstBlock& b) {
  return product_of(a, Form::plain, b, Form::plain);
}

Matrix overlap_small(const ConstBlock& a, const ConstBlock& b) {
  return product_of(a, Form::transposed, b, Form::plain);
}

// The vectors W - U C, where U is orthonormal and C = U' M W, as their Gram matrix shows them.
struct Remainder {
  Remainder(const ConstBlock& squares, const ConstBlock& overlaps)
      : scales((squares.diagonal().array() > 0).select(squares.diagonal().array().rsqrt(), 0)),
        shares(
            symmetric_spectrum(scales.asDiagonal() * (squares - overlap_small(overlaps, overlaps)) *
                               scales.asDiagonal())) {}

  // Y for which (W - U C) Y is orthonormal, from the `count` directions of which most remains. None
  // is magnified as if less than the share `least` of its squared length remained.
  [[nodiscard]] Matrix whitening(Index count, double least) const {
    return scales.asDiagonal() * shares.vectors.rightCols(count) *
           shares.values.tail(count).cwiseMax(least).cwiseSqrt().cwiseInverse().asDiagonal();
  }

  Vector scales;
  DenseSpectrum shares;
};

// The iteration with P and W in the precision of `Real`.
template <class Real>
class BlockIteration {
 public:
  BlockIteration(const LobpcgProblem& problem, const LobpcgOptions& options, Matrix& vectors,
                 LobpcgResult& result)
      : problem_(problem),
        options_(options),
        x_(vectors),
        result_(result),
        values_(result.values),
        steps_(vectors.rows(), 2 * size()),
        work_(vectors.rows(), size()),
        norms_(Vector::Zero(size())),
        measured_at_(size()) {
    prefer_huge_pages(steps_.data(), steps_.size());
    prefer_huge_pages(work_.data(), work_.size());
    if (!options.keeps_products) return;
    x_images_ = allocate(x_.rows(), size());
    step_images_.resize(x_.rows(), 2 * size());
  }

  LobpcgStop run() && {
    const Index patience = options_.patience / (single ? 2 : 1);
    double first = 0;
    double best = INFINITY;
    Index last_gain = result_.iterations;
    for (restart(); result_.iterations < options_.max_iterations;) {
      if (options_.semidefinite && values_[0] < -10 * options_.floor) return LobpcgStop::indefinite;
      if (single && options_.norm > most_single_condition * top()) return LobpcgStop::stalled;
      double miss = measure(true);
      if (miss <= 1 && skipped_) miss = measure(false);
      if (miss <= 1 && (fresh_ || is_orthonormal())) return LobpcgStop::converged;
      if (miss > 1) inside_ = completed(overlaps(x_, work_.leftCols(active())));
      if (miss <= 1 || (!fresh_ && has_drifted())) {
        restart();
        continue;
      }
      first = std::max(first, miss);
      if (options_.tol > 0) advance(1 - std::log(miss) / std::log(first));
      if (miss < best / 4) {
        best = miss;
        last_gain = result_.iterations;
      }
      if (result_.iterations - last_gain > patience || !std::isfinite(miss)) {
        return LobpcgStop::stalled;
      }
      if (result_.solves > options_.max_solves) {
        restart();
        return LobpcgStop::exhausted;
      }
      precondition();
      step();
      result_.single_iterations += single ? 1 : 0;
      if (++result_.iterations - last_gain == patience / 2 + 1) restart();
    }
    return LobpcgStop::exhausted;
  }

 private:
  static constexpr bool single = std::is_same_v<Real, float>;
  using Columns = Eigen::MatrixX<Real>;

  [[nodiscard]] Index size() const { return x_.cols(); }
  [[nodiscard]] double top() const { return values_[options_.count - 1]; }
  [[nodiscard]] double limit() const { return options_.limit(top()); }
  [[nodiscard]] Index active() const { return std::ssize(active_); }

  [[nodiscard]] Matrix completed(Matrix products) const {
    problem_.matrix.complete_inner_products(products);
    return products;
  }

  // V' W over this rank's rows.
  template <class Left>
  static Matrix overlaps(const Left& v, const Eigen::Ref<const Columns>& w) {
    if constexpr (!single) {
      return inner_products(v, w);
    } else if constexpr (std::is_same_v<Left, Matrix>) {
      return float_inner_products(v, w);
    } else {
      return float_inner_products(ConstFloatBlock(v), w);
    }
  }

  [[nodiscard]] Matrix projected(const Operator* op) const { return completed(projection(op, x_)); }

  [[nodiscard]] bool is_orthonormal() const {
    const Matrix error = projected(problem_.mass) - Matrix::Identity(size(), size());
    return error.lpNorm<Eigen::Infinity>() <= 1e-12;
  }

  // Whether rounding has left X too far from orthonormal Ritz vectors. In single precision that is
  // so once much of a residual lies in the span of X, which the steps would magnify.
  [[nodiscard]] bool has_drifted() const {
    if (!single) return drift_ > 1e-10;
    constexpr double most_share = 0.2;
    const double stress = options_.row_floors.size() > 0 ? options_.stresses(top()).maxCoeff() : 1;
    return stress * inside_.colwise().norm().maxCoeff() > most_share;
  }

  // Rayleigh-Ritz on X from true inner products. It forgets P.
  void restart() {
    problem_.deflation.apply(x_);
    if (options_.keeps_products) problem_.matrix.multiply(x_, x_images_);
    DenseSpectrum ritz =
        independent_spectrum(options_.keeps_products ? completed(inner_products(x_, x_images_))
                                                     : projected(&problem_.matrix),
                             projected(problem_.mass));
    transform_columns(x_, ritz.vectors);
    if (options_.keeps_products) transform_columns(x_images_, ritz.vectors);
    values_ = std::move(ritz.values);
    step_energy_.resize(0, 0);
    measured_at_.setConstant(INFINITY);
    fresh_ = true;
  }

  // Lists the vectors that have not converged, and puts their residuals in `work_`. Returns the
  // worst wanted residual over its limit. `skips` trusts vectors that have converged before.
  double measure(bool skips) {
    const Eigen::ArrayXd factors = options_.stresses(top());
    active_.clear();
    skipped_ = false;
    drift_ = 0;
    for (Index first = 0; first < size(); first += Panel::widest) {
      const Index count = std::min(Panel::widest, size() - first);
      const auto values = values_.segment(first, count);
      auto norms = norms_.segment(first, count);
      if (skips && norms.maxCoeff() <= limit() &&
          (values - measured_at_.segment(first, count)).cwiseAbs().maxCoeff() <= limit()) {
        skipped_ = true;
        continue;
      }
      load_lanes(x_.middleCols(first, count), input_);
      image_.resize(x_.rows(), count);
      if (options_.keeps_products) {
        load_lanes(x_images_.middleCols(first, count), image_);
      } else {
        update(problem_.matrix, input_, {}, image_);
      }
      if (problem_.mass != nullptr) {
        weighted_.resize(x_.rows(), count);
        update(*problem_.mass, input_, {}, weighted_);
      }
      const Matrix sums = completed(form_residuals(
          input_, problem_.mass != nullptr ? weighted_ : input_, values, factors, image_));
      drift_ = std::max(drift_, (sums.col(2).array() - 1).abs().maxCoeff());
      norms = sums.col(0).cwiseQuotient(sums.col(1)).cwiseSqrt();
      measured_at_.segment(first, count) = values;
      for (Index lane = 0; lane < count; ++lane) {
        if (!(norms[lane] <= limit())) active_.push_back(first + lane);
      }
      const auto from = std::ranges::lower_bound(active_, first);
      std::vector<Index> lanes(from, active_.end());
      for (Index& lane : lanes) lane -= first;
      store_lanes(image_, lanes, norms.cwiseInverse(),
                  work_.middleCols(from - active_.begin(), std::ssize(lanes)));
    }
    return norms_.head(options_.count).template maxCoeff<Eigen::PropagateNaN>() / limit();
  }

  // to = factor B from, deflated. start(first, count) is called before each panel of columns.
  template <class Start>
  void map_panels(const Operator& op, const Eigen::Ref<const Columns>& from, double factor,
                  Eigen::Ref<Columns> to, const Deflation& deflation, const Start& start) {
    for (Index first = 0; first < from.cols(); first += Panel::widest) {
      const Index count = std::min(Panel::widest, from.cols() - first);
      std::vector<Index> lanes(count);
      std::iota(lanes.begin(), lanes.end(), 0);
      start(first, count);
      load_lanes(from.middleCols(first, count), input_);
      image_.resize(x_.rows(), count);
      update(op, input_, {}, image_);
      deflation.apply(image_);
      store_lanes(image_, lanes, Vector::Constant(count, factor), to.middleCols(first, count));
      checkpoint();
    }
  }

  // Returns what `to` must be multiplied by to give B from.
  double multiply(const Operator& op, double norm, const Eigen::Ref<const Columns>& from,
                  Eigen::Ref<Columns> to) {
    if constexpr (single) {
      map_panels(op, from, 1 / norm, to, {}, [](Index, Index) {});
      return norm;
    } else {
      op.multiply(from, to);
      return 1;
    }
  }

  void precondition() {
    map_panels(problem_.preconditioner, work_.leftCols(active()), options_.norm,
               steps_.middleCols(step_energy_.rows(), active()), problem_.deflation,
               [&](Index first, Index count) {
                 if (problem_.aim) problem_.aim(values_, std::span(active_).subspan(first, count));
               });
    result_.solves += active();
  }

  // [X, P, W]' M W.
  Matrix mass_products() {
    const Index p = step_energy_.rows();
    auto w = steps_.middleCols(p, active());
    if (problem_.mass != nullptr) multiply(*problem_.mass, 1, w, work_.leftCols(active()));
    const auto weighted = problem_.mass != nullptr ? work_.middleCols(0, active()) : w;
    Matrix products(size() + p + active(), active());
    products << overlaps(x_, weighted), overlaps(steps_.leftCols(p + active()), weighted);
    return completed(std::move(products));
  }

  // Coefficients over [X, P, W], from those over [X, P, (W - [X, P] C) Y].
  static Matrix expand(const ConstBlock& c, const Matrix& y, const Matrix& z) {
    Matrix full(c.rows() + c.cols(), z.cols());
    full.bottomRows(c.cols()) = times_small(y, z.bottomRows(y.cols()));
    full.topRows(c.rows()) = z.topRows(c.rows()) - times_small(c, full.bottomRows(c.cols()));
    return full;
  }

  // Replaces W by (W - [X, P] C) Y.
  void orthogonalize(const ConstBlock& c, const Matrix& y) {
    Matrix choice = Matrix::Zero(c.rows() + active(), active());
    choice.bottomRows(active()).setIdentity();
    const Index p = step_energy_.rows();
    auto w = steps_.middleCols(p, active());
    recombine(x_, steps_.leftCols(p + active()), expand(c, y, choice), w);
    if (problem_.deflation.count() == 0) return;
    for (Index first = 0; first < active(); first += Panel::widest) {
      auto columns = w.middleCols(first, std::min(Panel::widest, active() - first));
      Matrix deflated = columns.template cast<double>();
      problem_.deflation.apply(deflated);
      columns = deflated.cast<Real>();
    }
  }

  // Rayleigh-Ritz on the orthonormal basis [U, (W - U C) Y], where U = [X, P].
  void step() {
    // Less of W would magnify the rounding in its inner products, and then be lost in it.
    constexpr double safe_share = single ? 1e-3 : 1e-4;
    constexpr double lost_share = single ? 1e-6 : 1e-13;
    const Index m = size();
    const Index p = step_energy_.rows();
    const Index u = m + p;
    const Index w = active();

    // X' A (W - U C) is R' (W - U C), in which nothing cancels. It is negligible where R has
    // converged. R' U is only rounding error, but leaving it out would magnify that in each step.
    Matrix with_all(w, u + w);
    with_all << inside_.transpose(), completed(overlaps(work_.leftCols(w), steps_.leftCols(p + w)));
    with_all = norms_(active_).asDiagonal() * with_all;
    const auto with_u = with_all.leftCols(u);
    Matrix with_w = with_all.rightCols(w);
    Matrix mass = mass_products();
    Remainder rest(mass.bottomRows(w), mass.topRows(u));
    if (rest.shares.values[0] <= safe_share) {
      const Matrix y = rest.whitening(w, lost_share);
      orthogonalize(mass.topRows(u), y);
      with_w = times_small(with_w - times_small(with_u, mass.topRows(u)), y);
      mass = mass_products();
      rest = Remainder(mass.bottomRows(w), mass.topRows(u));
    }
    const Index added = (rest.shares.values.array() > safe_share).count();
    const Matrix y = rest.whitening(added, safe_share);
    const auto c = mass.topRows(u);

    auto images = options_.keeps_products ? step_images_.middleCols(p, w) : work_.middleCols(0, w);
    const double unit = multiply(problem_.matrix, options_.norm, steps_.middleCols(p, w), images);
    const Matrix energy = unit * completed(overlaps(steps_.leftCols(p + w), images));
    Matrix small = Matrix::Zero(u + added, u + added);
    small.diagonal().head(m) = values_;
    small.block(m, m, p, p) = step_energy_;
    const Matrix along = times_small(small.topLeftCorner(u, u), c);
    Matrix coupling = Matrix::Zero(u, w);  // U' A (W - U C)
    coupling(active_, Eigen::all) = with_w - times_small(with_u, c);
    coupling.bottomRows(p) = energy.topRows(p) - along.bottomRows(p);
    const Matrix own =
        energy.bottomRows(w) - overlap_small(c, coupling) - overlap_small(coupling + along, c);
    small.bottomLeftCorner(added, u) = times_small(coupling, y).transpose();
    small.bottomRightCorner(added, added) = overlap_small(y, times_small(own, y));
    const DenseSpectrum ritz = symmetric_spectrum(std::move(small));

    // The next P spans what the old active vectors have outside the new X.
    const Index next = std::min(w, p + added);
    const auto others = ritz.vectors.rightCols(p + added);
    Matrix steps = others(std::span(active_).first(next), Eigen::all).transpose();
    if (next > 0) steps = Householder(std::move(steps)).combine(Matrix::Identity(next, next));
    Matrix z(u + added, m + next);
    z.leftCols(m) = ritz.vectors.leftCols(m);
    z.rightCols(next) = times_small(others, steps);
    z = expand(c, y, z);
    recombine(x_, steps_.leftCols(p + w), z, steps_.leftCols(next));
    if (options_.keeps_products) {
      recombine(x_images_, step_images_.leftCols(p + w), z, step_images_.leftCols(next));
    }
    values_ = ritz.values.head(m);
    step_energy_ = overlap_small(steps, ritz.values.tail(p + added).asDiagonal() * steps);
    fresh_ = false;
  }

  const LobpcgProblem& problem_;
  const LobpcgOptions& options_;
  Matrix& x_;
  LobpcgResult& result_;
  Vector& values_;
  Columns steps_;  // P, then W
  Columns work_;   // the residuals over their norms, then M W, then A W
  Matrix x_images_;
  Columns step_images_;
  Matrix step_energy_;         // P' A P
  std::vector<Index> active_;  // the columns of X that have one in W
  Vector norms_;               // of the residuals
  Vector measured_at_;         // the values that those were measured with
  Matrix inside_;              // X' times the residuals over their norms
  Panel input_, image_, weighted_;
  double drift_ = 0;  // of the squared lengths of X
  bool fresh_ = false;
  bool skipped_ = false;
};

}  // namespace

double LobpcgOptions::limit(double top) const { return std::max(floor, tol * top); }

Eigen::ArrayXd LobpcgOptions::stresses(double top) const {
  return limit(top) / row_floors.max(tol * top).min(limit(top));
}

Matrix projection(const Operator* op, const Matrix& x) {
  constexpr Index batch = 24;
  const Index size = x.cols();
  Matrix lower = Matrix::Zero(size, size);
  Matrix images = allocate(x.rows(), op == nullptr ? 0 : std::min(batch, size));
  for (Index first = 0; first < size; first += batch) {
    const Index count = std::min(batch, size - first);
    const ConstBlock columns = x.middleCols(first, count);
    if (op != nullptr) op->multiply(columns, images.leftCols(count));
    lower.block(first, first, size - first, count) = inner_products(
        x.rightCols(size - first), op == nullptr ? columns : ConstBlock(images.leftCols(count)));
  }
  return lower.triangularView<Eigen::Lower>();
}

LobpcgResult lobpcg(const LobpcgProblem& problem, const LobpcgOptions& options, Matrix& vectors) {
  LobpcgResult result;
  if (vectors.cols() >= least_single_block && !options.keeps_products) {
    result.stop = BlockIteration<float>(problem, options, vectors, result).run();
    if (result.stop <= LobpcgStop::exhausted) return result;
  }
  result.stop = BlockIteration<double>(problem, options, vectors, result).run();
  return result;
}

double start_noise(double tol, Index rows) {
  const double root = std::sqrt(static_cast<double>(rows));
  return std::clamp(noise_over_tol * tol * root, 1e-3, 1.0) / root;
}

double revealing_tolerance(double tol, Index rows) {
  return std::min(tol, 1 / (noise_over_tol * std::sqrt(static_cast<double>(rows))));
}

double lobpcg_bytes(Index rows, Index vectors, bool keeps_products) {
  const Index blocks = keeps_products ? 7 : 4;
  return 8 * static_cast<double>(rows) * static_cast<double>(blocks * vectors + 5 * Panel::widest);
}

}  // namespace fiedler
