#include "fiedler/kernel_sum.hpp"

#include <mutex>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/tall.hpp"
#include "summation/pairs/direct.hpp"
#include "summation/planner.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 1> kernel_names{"gaussian"};
constexpr std::array<std::string_view, 5> method_names{"auto", "direct", "boxes", "nfft",
                                                       "neighbors"};

// Vectors that go through the operator together. It bounds the scratch space.
constexpr Index batch = 8;

// Each further plan is this much more accurate than the one before.
constexpr double tightening = 1e-3;

}  // namespace

std::string_view name(Kernel kernel) { return kernel_names.at(static_cast<std::size_t>(kernel)); }
std::string_view name(SumMethod method) {
  return method_names.at(static_cast<std::size_t>(method));
}
Kernel parse_kernel(std::string_view text) {
  return parse_name<Kernel>(text, kernel_names, "kernel");
}
SumMethod parse_sum_method(std::string_view text) {
  return parse_name<SumMethod>(text, method_names, "method");
}

// Separate targets are points with x = 0 that follow the sources.
//
// A plan's error is about noise |x|, whatever x is. If the sums of some x cancel, or the targets
// are far from the sources, that can exceed tol |y|. Such a vector goes to a tighter plan, which is
// made when it is first needed.
class KernelSum::Implementation {
 public:
  Implementation(std::shared_ptr<const Matrix> points, Index sources, double sigma,
                 const Promise& promise)
      : points_(std::move(points)), sources_(sources), sigma_(sigma), promise_(promise) {
    if (has_targets() && is_direct_cheaper()) {
      planned_.plan.description = "all pairs";
      planned_.plan.distinct_points = points_->rows();
    } else {
      planned_ = plan_sum(*points_, sigma, promise);
    }
  }

  [[nodiscard]] Index rows() const { return has_targets() ? points_->rows() - sources_ : sources_; }
  [[nodiscard]] Index cols() const { return sources_; }
  [[nodiscard]] const SumPlan& plan() const { return planned_.plan; }
  [[nodiscard]] double tol() const { return promise_.tol; }

  void multiply(const ConstBlock& x, Block y, double tol) const {
    if (has_targets() && plan().method == SumMethod::direct) {
      y = exact_sums(x);
      return;
    }
    for (Index first = 0; first < x.cols(); first += batch) {
      const Index count = std::min(batch, x.cols() - first);
      multiply_batch(x.middleCols(first, count), y.middleCols(first, count), tol);
    }
  }

 private:
  [[nodiscard]] bool has_targets() const { return points_->rows() > sources_; }

  [[nodiscard]] bool is_direct_cheaper() const {
    constexpr Index fast_point_in_pairs = 40;
    return promise_.method == SumMethod::direct ||
           (promise_.method == SumMethod::automatic &&
            rows() * cols() <= fast_point_in_pairs * points_->rows());
  }

  [[nodiscard]] Matrix exact_sums(const ConstBlock& x) const {
    return direct_sums({points_->bottomRows(rows()), sigma_}, {points_->topRows(sources_), sigma_},
                       x);
  }

  void multiply_batch(const ConstBlock& x, Block y, double tol) const {
    const Ordering& ordering = planned_.ordering;
    const auto scratch = scratch_.borrow(2 * ordering.slots() * x.cols());
    auto input = Matrix::Map(scratch.data(), ordering.slots(), x.cols());
    auto sums = Matrix::Map(scratch.data() + input.size(), ordering.slots(), x.cols());
    ordering.collapse(x, input);
    planned_.weights->multiply(input, sums);
    for_each_share(ordering.slots(), static_cast<double>(x.cols()), [&](Range slots) {
      sums.middleRows(slots.begin, slots.size()) += input.middleRows(slots.begin, slots.size());
    });
    ordering.expand(sums, y);
    if (planned_.noise == 0 || promise_.by_hand) return;

    // The errors spread over all points, and only the targets' share of them counts.
    const double share =
        std::sqrt(static_cast<double>(rows()) / static_cast<double>(points_->rows()));
    for (Index v = 0; v < x.cols(); ++v) {
      const double error = planned_.noise * share * vector_norm(x.col(v));
      if (error > tol * vector_norm(y.col(v))) improve(x.col(v), y.col(v), tol);
    }
  }

  void improve(const ConstBlock& x, Block y, double tol) const {
    if (promise_.tol > smallest_tolerance) {
      tighter().multiply(x, y, tol);
    } else if (has_targets()) {
      y = exact_sums(x);
    }
  }

  [[nodiscard]] const Implementation& tighter() const {
    const std::scoped_lock lock(tighter_mutex_);
    if (!tighter_) {
      Promise promise = promise_;
      promise.tol = std::max(promise.tol * tightening, smallest_tolerance);
      tighter_ = std::make_unique<Implementation>(points_, sources_, sigma_, promise);
    }
    return *tighter_;
  }

  std::shared_ptr<const Matrix> points_;
  Index sources_;
  double sigma_;
  Promise promise_;
  PlannedSum planned_;
  ScratchPool scratch_;
  mutable std::mutex tighter_mutex_;
  mutable std::unique_ptr<const Implementation> tighter_;
};

KernelSum::KernelSum(const View& sources, const KernelSumOptions& options) {
  check_points(sources, "sources");
  const double scale = unit_scale(options.sigma);
  const Promise promise = make_promise(options.tol, options.method, options.nfft, sources.cols());
  implementation_ =
      std::make_shared<Implementation>(std::make_shared<Matrix>(scaled_points(sources, scale)),
                                       sources.rows(), options.sigma * scale, promise);
}

KernelSum::KernelSum(const View& sources, const View& targets, const KernelSumOptions& options) {
  check_points(sources, "sources");
  check_points(targets, "targets");
  if (targets.cols() != sources.cols()) {
    refuse("targets has {} columns; it must have {}, as sources has", targets.cols(),
           sources.cols());
  }
  const double scale = unit_scale(options.sigma);
  const Promise promise = make_promise(options.tol, options.method, options.nfft, sources.cols());
  const auto points = std::make_shared<Matrix>(sources.rows() + targets.rows(), sources.cols());
  *points << scaled_points(sources, scale), scaled_points(targets, scale);
  implementation_ =
      std::make_shared<Implementation>(points, sources.rows(), options.sigma * scale, promise);
}

Index KernelSum::rows() const { return implementation_->rows(); }
Index KernelSum::cols() const { return implementation_->cols(); }
const SumPlan& KernelSum::plan() const { return implementation_->plan(); }

Matrix KernelSum::apply(const View& x) const {
  check_vectors(x, cols());
  Matrix y = allocate(rows(), x.cols());
  implementation_->multiply(Contiguous(x).block(), y, implementation_->tol());
  return y;
}

}  // namespace fiedler
