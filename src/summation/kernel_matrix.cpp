#include "summation/kernel_matrix.hpp"

#include <numeric>

#include "core/check.hpp"
#include "summation/additive_sum.hpp"

namespace fiedler {

struct KernelMatrix::Terms {
  explicit Terms(std::vector<Term> made) : terms(std::move(made)), sum(terms) {}
  std::vector<Term> terms;
  AdditiveSum sum;
};

KernelMatrix::KernelMatrix(const View& points, const KernelSumOptions& options,
                           const Ranks& ranks) {
  check_points(points, "points", ranks);
  terms_ = std::make_shared<Terms>(make_terms(points, nullptr, options, ranks));
}

Index KernelMatrix::size() const { return terms_->sum.size(); }
Ranks KernelMatrix::ranks() const { return terms_->sum.ranks(); }
void KernelMatrix::multiply(ConstBlock x, Block y) const { terms_->sum.multiply(x, y); }
const SumPlan& KernelMatrix::plan() const { return terms_->sum.plan(); }
double KernelMatrix::diagonal() const { return terms_->terms[0].profile.diagonal(); }
double KernelMatrix::noise() const { return terms_->sum.noise(); }

Matrix KernelMatrix::columns(const Indices& listed) const {
  return exact_columns(terms_->terms, size(), listed);
}

Matrix kernel_block(const View& targets, const View& sources, const KernelSumOptions& options) {
  const KernelSumOptions exact{.kernel = options.kernel,
                               .sigma = options.sigma,
                               .windows = options.windows,
                               .radial = options.radial};
  Indices listed(sources.rows());
  std::iota(listed.begin(), listed.end(), static_cast<std::int32_t>(targets.rows()));
  return exact_columns(make_terms(targets, &sources, exact), targets.rows(), listed);
}

}  // namespace fiedler
