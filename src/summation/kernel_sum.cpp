#include "fiedler/kernel_sum.hpp"

#include "core/check.hpp"
#include "core/tall.hpp"
#include "summation/additive_sum.hpp"
#include "summation/guarded_sum.hpp"

namespace fiedler {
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
  ScratchPool scratch;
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
  const Vector norms = column_norms(input.block());
  // Finite norms spare the check its own pass.
  if (x.rows() != cols() || !norms.allFinite()) check_vectors(x, cols());
  Matrix y = allocate(rows(), x.cols());
  mean_of_products(std::ssize(implementation_->terms), y, [&](Index term, const Block& result) {
    implementation_->terms[term]->multiply(input.block(), norms, result, implementation_->scratch);
  });
  return y;
}

}  // namespace fiedler
