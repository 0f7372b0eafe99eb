// Each point gets the cheapest arithmetic whose bound on the error of its weights keeps `tol`. That
// bound grows with the distance from the centre. A pair takes the better arithmetic of its two
// points, so an outlier slows only its own row and column. The plan is then measured on sampled
// rows, against the processor's exact sums.
#include "summation/pairs/on_card.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/dense.hpp"
#include "core/device.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/tall.hpp"
#include "fiedler/runtime.hpp"
#include "summation/pairs/direct.hpp"

namespace fiedler {
namespace {

using cuda::Arithmetic;
using cuda::largest_dropped_weight;

static_assert(static_cast<int>(cuda::Shape::matern52) == static_cast<int>(Kernel::matern52));

// Above this, products in double precision are faster than differences in single.
constexpr int most_dimensions_by_differences = 32;

// The measured error is an estimate, so it must reach this share of tol.
constexpr double accepted_card_error = 0.5;

constexpr Index rows_measured = 48;

cuda::SumProblem problem_of(const Cloud& cloud) {
  return {.points = card_input(cloud.points),
          .targets = {},
          .shape = static_cast<cuda::Shape>(cloud.profile->kernel()),
          .rate = 1 / (cloud.sigma * cloud.sigma),
          .height = cloud.profile->diagonal()};
}

class CardOperator final : public Operator {
 public:
  CardOperator(const cuda::Card& card, const cuda::SumProblem& problem)
      : size_(problem.points.rows), sum_(card.pair_sum(problem)) {}

  [[nodiscard]] Index size() const override { return size_; }

  void multiply(ConstBlock x, Block y) const override {
    sum_->multiply(card_input(x), card_output(y));
  }

  [[nodiscard]] Partition components(double reach) const {
    DisjointSets sets(size_);
    for (Index point = 0; const std::int32_t root : sum_->roots(reach)) sets.unite(root, point++);
    return std::move(sets).partition();
  }

 private:
  Index size_;
  std::unique_ptr<const cuda::PairSum> sum_;
};

// Rows drawn in proportion to their sizes, since errors are too. The squares of the values in those
// rows, times `weights`, estimate the sum of the squares in all.
struct WeightedRows {
  explicit WeightedRows(const Vector& sizes) {
    const double spacing = sizes.sum() / rows_measured;
    double passed = spacing / 2;
    for (std::int32_t row = 0; row < sizes.size(); ++row) {
      passed += sizes[row];
      if (!(passed >= spacing && sizes[row] > 0)) continue;
      passed = std::fmod(passed, spacing);
      rows.push_back(row);
      weights.push_back(std::max(1.0, spacing / sizes[row]));
    }
  }

  Indices rows;
  std::vector<double> weights;
};

class CardPlanner {
 public:
  CardPlanner(const Cloud& cloud, const Vector& masses, const Promise& promise)
      : cloud_(cloud),
        masses_(masses),
        promise_(promise),
        centre_(cloud.dimensions()),
        radii_(Vector::Zero(cloud.size())),
        arithmetics_(cloud.size(), Arithmetic::single_products) {
    const Matrix sample = pick_rows(cloud.points, sample_rows(cloud.size(), 255));
    for (Index axis = 0; axis < centre_.size(); ++axis) centre_[axis] = median(sample.col(axis));
    for_each_share(cloud.size(), cloud.dimensions(), [&](Range rows) {
      auto radii = radii_.segment(rows.begin, rows.size()).array();
      for (Index axis = 0; axis < centre_.size(); ++axis) {
        radii += (cloud.points.col(axis).segment(rows.begin, rows.size()).array() - centre_[axis])
                     .square();
      }
      radii = radii.sqrt() / cloud.sigma;
    });
  }

  PlannedSum plan(Indices& order) && {
    raise_all(Arithmetic::single_products);
    for (;;) {
      build();
      const Arithmetic cheapest = arithmetics_[order_.front()];
      result_.noise = result_.plan.error = 0;
      if (cheapest == Arithmetic::double_differences) break;
      const Matrix probes = make_probes();
      const Matrix sums = sum_->apply(probes);
      if (promise_.degrees && raise_faint_rows(sums.col(0))) continue;
      measure(probes, sums);
      if (result_.plan.error <= accepted_card_error * promise_.tol) {
        if (!promise_.degrees) result_.noise = std::max(result_.noise, worst_noise(probes, sums));
        break;
      }
      raise_all(next(cheapest));
    }
    report();
    order = std::move(order_);
    return std::move(result_);
  }

 private:
  static Arithmetic next(Arithmetic arithmetic) {
    return static_cast<Arithmetic>(static_cast<int>(arithmetic) + 1);
  }

  [[nodiscard]] double bound(Index row, Arithmetic arithmetic) const {
    const auto shape = static_cast<cuda::Shape>(cloud_.profile->kernel());
    return cuda::weight_error(arithmetic, shape, cloud_.dimensions(), radii_[row]);
  }

  // To the first arithmetic from `least` on that suits the point.
  void raise(Index row, Arithmetic least) {
    const auto keeps_tol = [&](Arithmetic arithmetic) {
      return bound(row, arithmetic) <= promise_.tol;
    };
    Arithmetic& own = arithmetics_[row] = std::max(arithmetics_[row], least);
    while (!keeps_tol(own) ||
           (own == Arithmetic::single_differences &&
            cloud_.dimensions() > most_dimensions_by_differences && keeps_tol(next(own)))) {
      own = next(own);
    }
  }

  void raise_all(Arithmetic least) {
    for_each_share(cloud_.size(), 10, [&](Range rows) {
      for (Index row = rows.begin; row < rows.end; ++row) raise(row, least);
    });
  }

  // Those whose degrees would feel the weights that single precision drops. Returns whether any do.
  bool raise_faint_rows(const Vector& degrees) {
    const double least =
        masses_.sum() * cloud_.profile->diagonal() * largest_dropped_weight / promise_.tol;
    bool raised = false;
    for (Index slot = 0; slot < singles(); ++slot) {
      if (degrees[slot] >= least) continue;
      raise(order_[slot], Arithmetic::double_products);
      raised = true;
    }
    return raised;
  }

  [[nodiscard]] Index singles() const { return allowed_[1]; }

  void build() {
    order_.clear();
    for (int a = 0; a < cuda::arithmetics; ++a) {
      for (std::int32_t row = 0; row < cloud_.size(); ++row) {
        if (static_cast<int>(arithmetics_[row]) == a) order_.push_back(row);
      }
      if (a < std::ssize(allowed_)) allowed_.at(a) = std::ssize(order_);
    }
    ordered_ = PaddedCloud(cloud_, order_);
    sum_.reset();
    sum_ = make_sum(1);
  }

  // With each squared distance multiplied by `stretch`.
  [[nodiscard]] std::shared_ptr<CardOperator> make_sum(double stretch) const {
    cuda::SumProblem problem = problem_of(cloud_.with(ordered_.points.topRows(cloud_.size())));
    problem.rate *= stretch;
    problem.allowed = allowed_;
    problem.centre = centre_.data();
    return std::make_shared<CardOperator>(*promise_.card, problem);
  }

  // The masses, whose sums are the degrees, and a random vector of mean zero.
  [[nodiscard]] Matrix make_probes() const {
    Matrix probes = allocate(cloud_.size(), 2);
    gather_rows(masses_, order_, probes.col(0));
    Random random(0);
    for (auto row : probes.rowwise()) row[1] = (2 * random.uniform() - 1) * std::sqrt(row[0]);
    if (probes.rows() > 1) probes.col(1) -= probes.col(1).sum() / masses_.sum() * probes.col(0);
    return probes;
  }

  // The exact sums of some rows. A point's own term is never added, since it could drown the rest.
  [[nodiscard]] Matrix exact_rows(const Indices& rows, Matrix x) const {
    const Matrix points = pick_rows(ordered_.points, rows);
    const PaddedCloud sample(cloud_.with(points));
    Matrix among = kernel_columns(sample, sample);
    among.diagonal().setZero();
    const Matrix within = among * pick_rows(x, rows);
    x(rows, Eigen::all).setZero();
    return direct_sums(sample, ordered_, x) + within;
  }

  void measure(const Matrix& probes, const Matrix& sums) {
    const double diagonal = cloud_.profile->diagonal();
    Vector errors = Vector::Zero(2);
    if (const WeightedRows sample(sums.col(0)); !sample.rows.empty()) {
      const Vector roots = Vector::Map(sample.weights.data(), std::ssize(sample.rows)).cwiseSqrt();
      errors = column_norms(roots.asDiagonal() *
                            (exact_rows(sample.rows, probes) - pick_rows(sums, sample.rows)));
    }
    const Vector sizes = column_norms(sums + (promise_.degrees ? 0 : diagonal) * probes);
    result_.plan.error = errors.cwiseQuotient(sizes.cwiseMax(1e-300)).maxCoeff();
    result_.noise = errors[1] / vector_norm(probes.col(1)) / accepted_card_error;
  }

  // The errors differ widely between points, and a vector may lie on the worst of them alone. This
  // is the largest product of a point's error, which is at most half its bound, and its column's
  // norm.
  [[nodiscard]] double worst_noise(const Matrix& probes, const Matrix& sums) const {
    const double height = cloud_.profile->diagonal();
    // For a kernel that falls from 1, K(r)^2 <= K(sqrt(2) r) <= K(r). The other one varies little.
    Vector squares = sums.col(0) / height;
    if (cloud_.profile->kernel() == Kernel::multiquadric) {
      squares = 2 * squares.cwiseAbs2() / masses_.sum();
    } else if (singles() > 0) {
      squares = make_sum(2)->apply(probes.col(0)) / height;
    }
    double worst = 0;
    for (Index slot = 0; const std::int32_t row : order_) {
      const double norm = std::sqrt(squares[slot++] * masses_[row]);
      worst = std::max(worst, bound(row, arithmetics_[row]) / 2 * norm);
    }
    return height * (worst + largest_dropped_weight * static_cast<double>(singles()));
  }

  void report() {
    result_.weights = sum_;
    if (promise_.degrees) {
      // No two points are farther apart than twice the largest radius.
      const double reach = cloud_.profile->reach(underflow_decay);
      result_.components = 4.001 * std::pow(radii_.maxCoeff(), 2) < reach
                               ? Partition{Indices(cloud_.size()), 1}
                               : sum_->components(reach);
    }
    const Index doubles = cloud_.size() - singles();
    result_.best_block = 8;
    result_.plan.method = SumMethod::cuda;
    result_.plan.description =
        fmt::format("all pairs on the {}, in {} precision", promise_.card->name(),
                    singles() > 0 ? "single" : "double");
    if (singles() > 0 && doubles > 0) {
      result_.plan.description +=
          fmt::format("; {} point{} in double", doubles, doubles > 1 ? "s" : "");
    }
  }

  const Cloud& cloud_;
  const Vector& masses_;
  const Promise& promise_;
  Vector centre_;
  Vector radii_;  // in units of sigma
  std::vector<Arithmetic> arithmetics_;

  Indices order_;
  decltype(cuda::SumProblem::allowed) allowed_{};
  PaddedCloud ordered_;
  std::shared_ptr<CardOperator> sum_;
  PlannedSum result_;
};

}  // namespace

bool allows_single_precision(double tol) {
  return cuda::weight_error(Arithmetic::single_products, cuda::Shape::gaussian, 1, 0) <= tol;
}

// For an H100: from bench/cuda_module.cpp in 10-D, and from the bandwidth of its L2 cache above
// that.
double card_cost(double pairs, Index points, Index dimensions, double tol) {
  constexpr double launches_ns = 100'000;
  constexpr double transfer_ns = 2;
  const auto axes_count = static_cast<double>(dimensions);
  const double pair_ns =
      allows_single_precision(tol / 10) ? 4e-4 + 5e-5 * axes_count : 2e-3 + 6e-5 * axes_count;
  return threads() * (launches_ns + transfer_ns * static_cast<double>(points) + pair_ns * pairs);
}

PlannedSum plan_on_card(const Cloud& cloud, const Vector& masses, const Promise& promise,
                        Indices& order) {
  return CardPlanner(cloud, masses, promise).plan(order);
}

std::unique_ptr<const cuda::PairSum> target_sums_on_card(const cuda::Card& card, const Cloud& cloud,
                                                         Index sources) {
  cuda::SumProblem problem = problem_of(cloud);
  problem.points = card_input(cloud.points.topRows(sources));
  problem.targets = card_input(cloud.points.bottomRows(cloud.size() - sources));
  return card.pair_sum(problem);
}

}  // namespace fiedler
