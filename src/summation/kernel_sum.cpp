#include "fiedler/kernel_sum.hpp"

#include <limits>
#include <utility>

#include "core/check.hpp"
#include "core/tall.hpp"
#include "summation/additive_sum.hpp"
#include "summation/guarded_sum.hpp"

namespace fiedler {
struct KernelSum::Implementation {
  Implementation(const View& source_points, const View* targets, const KernelSumOptions& options)
      : sources(source_points.rows()), tol(options.tol) {
    check_points(source_points, "sources");
    if (targets != nullptr) check_points(*targets, "targets");
    std::vector<SumPlan> plans;
    for (Term& term : make_terms(source_points, targets, options)) {
      terms.push_back(std::make_unique<GuardedSum>(std::move(term), sources));
      plans.push_back(terms.back()->plan());
    }
    plan = combined_plan(plans);
  }

  // y = the mean of the terms' sums, each with an error below `limit`. Returns the estimated
  // errors.
  [[nodiscard]] Vector multiply(const ConstBlock& x, const Vector& norms, const Block& y,
                                double limit) const {
    Matrix errors(std::ssize(terms), x.cols());
    mean_of_products(errors.rows(), y, [&](Index term, const Block& result) {
      errors.row(term) = terms[term]->multiply(x, norms, result, scratch, limit);
    });
    // The errors of a few windows may add up. Those of many are mostly independent.
    const Vector sums = errors.colwise().sum();
    return sums.cwiseMin(2 * column_norms(errors)) / static_cast<double>(errors.rows());
  }

  // Each term keeps tol relative to its own sums, but the terms may cancel in their mean. This
  // repeats a column until it keeps tol, or rounding stops its error from falling.
  void tighten(const ConstBlock& x, const Vector& norm, const Block& y, double error) const {
    for (double before = unlimited; error < before;) {
      const double allowed = tol * vector_norm(y.col(0));
      if (error <= allowed) return;
      before = std::exchange(error, multiply(x, norm, y, allowed / 2)[0]);
    }
  }

  static constexpr double unlimited = std::numeric_limits<double>::infinity();

  Index sources;
  double tol;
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
  const Implementation& sum = *implementation_;
  const Vector errors = sum.multiply(input.block(), norms, y, Implementation::unlimited);
  for (Index v = 0; sum.terms.size() > 1 && v < x.cols(); ++v) {
    sum.tighten(input.block().col(v), norms.segment(v, 1), y.col(v), errors[v]);
  }
  return y;
}

}  // namespace fiedler
