#include "fiedler/kernel_sum.hpp"

#include <mutex>

#include "core/check.hpp"
#include "core/tall.hpp"
#include "summation/additive_sum.hpp"
#include "summation/pairs/direct.hpp"

namespace fiedler {
namespace {

// Each further plan is this much more accurate than the one before.
constexpr double tightening = 1e-3;

// The sums of one term. Separate targets are points with x = 0 that follow the sources.
//
// A plan's error is about noise |x|, whatever x is. If the sums of some x cancel, or the targets
// are far from the sources, that can exceed tol |y|. Such a vector goes to a tighter plan, which is
// made when it is first needed.
class GuardedSum {
 public:
  GuardedSum(Term term, Index sources) : term_(std::move(term)), sources_(sources) {
    if (has_targets() && is_direct_cheaper()) {
      planned_.plan.description = "all pairs";
      planned_.plan.distinct_points = points();
    } else {
      planned_ = plan_sum(term_);
    }
  }

  [[nodiscard]] Index rows() const { return has_targets() ? points() - sources_ : sources_; }
  [[nodiscard]] const SumPlan& plan() const { return planned_.plan; }

  // `norms` are those of the columns of x.
  void multiply(const ConstBlock& x, const Vector& norms, const Block& y) const {
    multiply(x, norms, y, term_.promise.tol);
  }

 private:
  [[nodiscard]] Index points() const { return term_.points->rows(); }
  [[nodiscard]] bool has_targets() const { return points() > sources_; }

  // A fast sum's planning and one product, against the pairs.
  [[nodiscard]] bool is_direct_cheaper() const {
    const Index point_in_pairs = term_.profile.is_gaussian() ? 200 : 2000;
    const bool has_fast_method = term_.points->cols() <= axes;
    return term_.promise.method == SumMethod::direct ||
           (term_.promise.method == SumMethod::automatic &&
            (rows() * sources_ <= point_in_pairs * points() ||
             (!has_fast_method && 8 * rows() < sources_)));
  }

  [[nodiscard]] Matrix exact_sums(const ConstBlock& x) const {
    const Cloud cloud = term_.cloud();
    return direct_sums(PaddedCloud(cloud.with(cloud.points.bottomRows(rows()))),
                       PaddedCloud(cloud.with(cloud.points.topRows(sources_))), x);
  }

  void multiply(const ConstBlock& x, const Vector& norms, Block y, double tol) const {
    if (has_targets() && plan().method == SumMethod::direct) {
      y = exact_sums(x);
      return;
    }
    const double diagonal = term_.profile.diagonal();
    planned_.ordering.multiply(*planned_.weights, {diagonal, diagonal}, x, y, scratch_);
    if (planned_.noise == 0 || term_.promise.by_hand) return;

    // The errors spread over all points, and only the targets' share of them counts.
    const double share = std::sqrt(static_cast<double>(rows()) / static_cast<double>(points()));
    for (Index v = 0; v < x.cols(); ++v) {
      if (planned_.noise * share * norms[v] <= tol * vector_norm(y.col(v))) continue;
      if (term_.promise.tol > smallest_tolerance) {
        tighter().multiply(x.col(v), norms.segment(v, 1), y.col(v), tol);
      } else if (has_targets()) {
        y.col(v) = exact_sums(x.col(v));
      }
    }
  }

  [[nodiscard]] const GuardedSum& tighter() const {
    const std::scoped_lock lock(tighter_mutex_);
    if (!tighter_) {
      Term term = term_;
      term.promise.tol = std::max(term.promise.tol * tightening, smallest_tolerance);
      tighter_ = std::make_unique<GuardedSum>(std::move(term), sources_);
    }
    return *tighter_;
  }

  Term term_;
  Index sources_;
  PlannedSum planned_;
  ScratchPool scratch_;
  mutable std::mutex tighter_mutex_;
  mutable std::unique_ptr<const GuardedSum> tighter_;
};

}  // namespace

struct KernelSum::Implementation {
  Implementation(const View& source_points, const View* targets, const KernelSumOptions& options)
      : sources(source_points.rows()) {
    check_points(source_points, "sources");
    if (targets != nullptr) check_points(*targets, "targets");
    std::vector<SumPlan> plans;
    for (Term& term : make_terms(source_points, targets, options)) {
      terms.push_back(std::make_unique<GuardedSum>(std::move(term), sources));
      plans.push_back(terms.back()->plan());
    }
    plan = combined_plan(plans);
  }

  Index sources;
  std::vector<std::unique_ptr<const GuardedSum>> terms;
  SumPlan plan;
};

KernelSum::KernelSum(const View& sources, const KernelSumOptions& options)
    : implementation_(std::make_shared<Implementation>(sources, nullptr, options)) {}

KernelSum::KernelSum(const View& sources, const View& targets, const KernelSumOptions& options)
    : implementation_(std::make_shared<Implementation>(sources, &targets, options)) {}

Index KernelSum::rows() const { return implementation_->terms[0]->rows(); }
Index KernelSum::cols() const { return implementation_->sources; }
const SumPlan& KernelSum::plan() const { return implementation_->plan; }

Matrix KernelSum::apply(const View& x) const {
  const Contiguous input(x);
  const Vector norms =
      Vector::NullaryExpr(x.cols(), [&](Index v) { return vector_norm(input.block().col(v)); });
  // Finite norms spare the check its own pass.
  if (x.rows() != cols() || !norms.allFinite()) check_vectors(x, cols());
  Matrix y = allocate(rows(), x.cols());
  mean_of_products(std::ssize(implementation_->terms), y, [&](Index term, const Block& result) {
    implementation_->terms[term]->multiply(input.block(), norms, result);
  });
  return y;
}

}  // namespace fiedler
