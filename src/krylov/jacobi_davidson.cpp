#include "krylov/jacobi_davidson.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "core/sparse_algebra.hpp"
#include "core/sparse_product.hpp"
#include "core/tall.hpp"
#include "krylov/inexact_inverse.hpp"
#include "krylov/residual_panels.hpp"

namespace fiedler {
namespace {

// Early Ritz values are too high, and early vectors too rough for exact solves to pay. These were
// tuned on diffusion with high contrast. The last plan serves all later sweeps.
struct SweepPlan {
  double highest_share;    // of the block's last value, above which none is used in B
  double reduction;        // of an inner solve's residual
  double guard_reduction;  // the same beyond the wanted vectors
};
constexpr std::array<SweepPlan, 3> sweep_plans{
    {{0.7, 0.3, 0.3}, {0.98, 0.05, 0.3}, {0.98, 0.01, 1}}};

using LaneValues = Eigen::Array<double, Panel::widest, 1>;

// B, with a value of its own for each lane of a widest panel.
class LiftedPencil final : public PanelOperator {
 public:
  LiftedPencil(const LobpcgProblem& problem, const SmoothPatches& patches, double shift)
      : problem_(problem),
        labels_(patches.partition.labels),
        shift_(shift),
        weights_(weighted(patches.shape)),
        sums_(weighted_rows(patches.partition, weights_)),
        volumes_(patches.partition.count) {
    sums_.multiply(patches.shape, volumes_);
  }

  [[nodiscard]] Index size() const override { return weights_.size(); }

  // Makes Z for these vectors. False if the means over the patches miss much of one of them.
  bool lift(const Matrix& x) {
    constexpr double least_share = 0.5;
    Matrix sums = allocate(volumes_.size(), x.cols());
    sums_.multiply(x, sums);
    means_ = (volumes_.array() > 0).select(volumes_.cwiseInverse(), 0).asDiagonal() * sums;
    const DenseSpectrum shares = symmetric_spectrum(inner_products(means_, sums));
    if (!(shares.values[0] >= least_share)) return false;
    transform_columns(means_, shares.vectors * shares.values.cwiseInverse().asDiagonal());
    return true;
  }

  void update(const Panel& x, const Update& terms, Panel& y) const override {
    if (!terms.is_plain()) {
      auto image = pool_.borrow(x.rows(), x.width());
      update(x, {}, image);
      return combine(image, x, terms, y);
    }
    auto coarse = pool_.borrow(volumes_.size(), x.width());
    sums_.update(x, {}, coarse);
    auto lanes = Matrix::Map(coarse.data(), Panel::widest, coarse.rows());
    const Matrix parts = (values + shift_).matrix().asDiagonal() *
                         product_of(lanes, Form::plain, means_, Form::plain);
    multiply_blocks(parts, Form::plain, means_, Form::transposed, lanes);

    if (problem_.mass != nullptr) fiedler::update(*problem_.mass, x, {}, y);
    const double* weighted = problem_.mass != nullptr ? y.data() : x.data();
    for_each_share(size(), Panel::widest, [&, factors = values](Range rows) {
      for (Index row = rows.begin; row < rows.end; ++row) {
        LaneValues::Map(y.data() + row * Panel::widest) =
            weights_[row] * LaneValues::Map(coarse.data() + labels_[row] * Panel::widest) -
            factors * LaneValues::Map(weighted + row * Panel::widest);
      }
    });
    fiedler::update(problem_.matrix, x, {.output = 1}, y);
  }

  LaneValues values = LaneValues::Zero();

 private:
  [[nodiscard]] Vector weighted(const Vector& x) const {
    Vector image = x;
    if (problem_.mass != nullptr) problem_.mass->multiply(x, image);
    return image;
  }

  static SparseMatrix weighted_rows(const Partition& patches, const Vector& weights) {
    SparseMatrix rows = sparse_algebra::transposed(sparse_algebra::indicators(patches));
    sparse_algebra::scale_entries(rows, Vector::Ones(patches.count), weights);
    return rows;
  }

  const LobpcgProblem& problem_;
  const Indices& labels_;
  double shift_;
  Vector weights_;      // M times the shape
  SparseProduct sums_;  // of a vector times those weights, over each patch
  Vector volumes_;      // those sums for the shape
  Matrix means_;        // Z on each patch, over the weights
};

class Sweeps {
 public:
  Sweeps(const LobpcgProblem& problem, const LobpcgOptions& options, const SmoothPatches& patches,
         double shift, Matrix& vectors, LobpcgResult& result)
      : problem_(problem),
        options_(options),
        x_(vectors),
        result_(result),
        values_(result.values),
        lifted_(problem, patches, shift),
        preconditioner_(problem) {}

  LobpcgStop run() && {
    constexpr double least_gain = 4;  // of a sweep
    double first = 0;
    double best = INFINITY;
    for (int failures = 0; failures < 2; ++result_.iterations) {
      if (!lifted_.lift(x_)) break;
      const double miss = sweep();
      if (miss <= 1 && result_.iterations > 0 && orthonormal_) return LobpcgStop::converged;
      if (!rayleigh_ritz() || !std::isfinite(miss)) break;
      if (values_[0] < -10 * options_.floor) return LobpcgStop::indefinite;
      if (result_.solves > options_.max_solves) return LobpcgStop::exhausted;
      failures += least_gain * miss > best ? 1 : 0;
      best = std::min(best, miss);
      first = std::max(first, miss);
      if (miss > 1 && first > miss) advance(1 - std::log(miss) / std::log(first));
    }
    return LobpcgStop::stalled;
  }

 private:
  [[nodiscard]] double top() const { return values_[options_.count - 1]; }

  // Corrects each panel that has not converged, and at first those beyond the wanted ones. Returns
  // the worst wanted residual before that, over its limit.
  double sweep() {
    constexpr double aimed_share = 0.4;  // of the limit
    constexpr Index most_inner_iterations = 50;
    const SweepPlan& plan = sweep_plans[std::min(result_.iterations, std::ssize(sweep_plans) - 1)];
    const double limit = options_.limit(top());
    const Eigen::ArrayXd stresses = options_.stresses(top());
    const double highest = std::min(top(), plan.highest_share * values_[x_.cols() - 1]);
    InexactInverse inverse(
        lifted_, {.max_iterations = most_inner_iterations, .preconditioner = &preconditioner_},
        true);
    Panel input;
    Panel residual(x_.rows(), Panel::widest);
    Panel step(x_.rows(), Panel::widest);
    double worst = 0;
    for (Index first = 0; first < x_.cols(); first += Panel::widest) {
      const Index wanted = std::min(Panel::widest, options_.count - first);
      if (wanted <= 0 && (worst <= 1 || plan.guard_reduction == 1)) break;
      auto columns = x_.middleCols(first, Panel::widest);
      const Vector values = values_.segment(first, Panel::widest);
      load_lanes(columns, input);
      update(problem_.matrix, input, {}, residual);
      if (problem_.mass != nullptr) update(*problem_.mass, input, {}, step);
      const Matrix sums = form_residuals(input, problem_.mass != nullptr ? step : input, values,
                                         stresses, residual);
      double tol = plan.guard_reduction;
      if (wanted > 0) {
        const Vector squares = sums.col(0).cwiseQuotient(sums.col(1)).head(wanted);
        const double miss = std::sqrt(squares.maxCoeff<Eigen::PropagateNaN>()) / limit;
        if (std::isnan(miss)) return miss;
        worst = std::max(worst, miss);
        if (miss <= 1) continue;
        tol = std::max(plan.reduction, aimed_share / miss);
      }
      lifted_.values = values.array().min(highest).max(0);
      inverse.set_tolerance(tol);
      inverse.update(residual, {}, step);
      input.flat() -= step.flat();
      input.unpack(columns);
      checkpoint();
    }
    result_.solves += inverse.tally().columns + inverse.tally().iterations;
    return worst;
  }

  // False if the vectors have become too nearly dependent.
  bool rayleigh_ritz() {
    problem_.deflation.apply(x_);
    Matrix gram = projection(problem_.mass, x_);
    if (!gram.allFinite()) return false;
    const Vector squares = symmetric_spectrum(gram).values;
    const double condition = squares.maxCoeff() / squares[0];
    if (!(condition > 0 && condition < 1e10)) return false;
    DenseSpectrum ritz = independent_spectrum(projection(&problem_.matrix, x_), std::move(gram));
    transform_columns(x_, ritz.vectors);
    values_ = std::move(ritz.values);
    orthonormal_ = condition < 10;
    return true;
  }

  const LobpcgProblem& problem_;
  const LobpcgOptions& options_;
  Matrix& x_;
  LobpcgResult& result_;
  Vector& values_;
  LiftedPencil lifted_;
  DeflatedPreconditioner preconditioner_;
  bool orthonormal_ = false;  // to rounding, which one Rayleigh-Ritz step may not achieve
};

}  // namespace

LobpcgResult jacobi_davidson(const LobpcgProblem& problem, const LobpcgOptions& options,
                             const SmoothPatches& patches, double shift, Vector values,
                             Matrix& vectors) {
  LobpcgResult result{std::move(values)};
  result.stop = Sweeps(problem, options, patches, shift, vectors, result).run();
  return result;
}

}  // namespace fiedler
