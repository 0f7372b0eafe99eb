#include "spectrum/difference_form.hpp"

#include <cmath>
#include <utility>

#include "core/parallel.hpp"

namespace fiedler {

DifferenceForm::DifferenceForm(const SlotMatrix& system, long double scale)
    : system_(system),
      core_(system.core()),
      shift_(system.shift()),
      scale_(scale),
      roots_(WideVector::Ones(core_.offers.entries->rows())),
      divisors_(roots_),
      inverse_roots_(roots_) {
  const Laplacian kind = system.kind();
  for (Index i = 0; kind != Laplacian::combinatorial && i < roots_.size(); ++i) {
    long double degree = 0;
    for (SparseMatrix::InnerIterator arc(*core_.offers.entries, i); arc; ++arc)
      degree += arc.value();
    if (degree > 0) divisors_[i] = degree;
    if (kind == Laplacian::random_walk) continue;
    divisors_[i] = roots_[i] = std::sqrt(divisors_[i]);
    inverse_roots_[i] = degree > 0 ? 1 / roots_[i] : 0;
  }
  volumes_ = null_sums(roots_);
  volumes_ = (volumes_.array() > 0).select(volumes_, 1);
}

WideVector DifferenceForm::null_sums(const WideVector& x) const {
  const Indices& labels = core_.components.labels;
  WideVector sums = WideVector::Zero(core_.components.count);
  for (Index i = 0; i < x.size(); ++i) sums[labels[i]] += divisors_[i] * x[i];
  for (Index label = 0; label < sums.size(); ++label) {
    if (system_.null_space().is_grounded(label)) sums[label] = 0;
  }
  return sums(labels);
}

WideVector DifferenceForm::null_part(const WideVector& x) const {
  if (core_.offers.reversed) return WideVector::Zero(x.size());
  return null_sums(x).cwiseQuotient(volumes_).cwiseProduct(roots_);
}

WideVector DifferenceForm::split_null_part(WideVector& b, double share) const {
  WideVector part = null_part(b);
  if (shift_ == 0 && !core_.offers.reversed) {
    const WideVector shares = null_sums(b).cwiseQuotient(null_sums(b.cwiseAbs()));
    part = (shares.array().abs() <= share).select(shares.cwiseProduct(b.cwiseAbs()), part);
  }
  b -= part;
  if (shift_ == 0) return WideVector::Zero(b.size());
  return part / shift_;
}

WideVector DifferenceForm::subtract_product(const WideVector& x, WideVector& residual) const {
  constexpr double arc_ns = 3;
  // A smaller sum, rounded to a double, errs no more than the diagonal's product does here.
  constexpr double balanced_row = 0x1p-11;
  const SlotTerms& terms = system_.terms();
  const SparseMatrix& weights = *core_.offers.entries;
  const WideVector y = x.cwiseProduct(inverse_roots_);
  WideVector magnitudes(x.size());
  const double row_ns =
      arc_ns * (1 + static_cast<double>(weights.nonZeros()) / static_cast<double>(x.size()));
  for_each_share(x.size(), row_ns, [&](Range rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      const bool plain =
          terms.row_sums && terms.diagonal &&
          std::abs((*terms.row_sums)[i]) > balanced_row * std::abs((*terms.diagonal)[i]);
      const std::optional<Vector>& own_factors = plain ? terms.diagonal : terms.row_sums;
      long double sum = own_factors ? (*own_factors)[i] * y[i] : 0;
      long double magnitude = std::abs(sum);
      const long double centre = plain ? 0 : y[i];
      for (SparseMatrix::InnerIterator arc(weights, i); arc; ++arc) {
        const long double term = arc.value() * (centre - y[arc.col()]);
        sum += term;
        magnitude += std::abs(term);
      }
      const long double factor = scale_ / divisors_[i];
      const long double own = shift_at(i) * x[i];
      magnitudes[i] = std::abs(residual[i]) + std::abs(own) + std::abs(factor) * magnitude;
      residual[i] -= own + factor * sum;
    }
  });
  return magnitudes;
}

double DifferenceForm::subtract(WideVector& x, WideVector& residual) const {
  x -= null_part(x);
  const WideVector magnitudes = subtract_product(x, residual);
  auto error = static_cast<double>(2 * wide_epsilon * magnitudes.norm());
  if (core_.offers.reversed) return error;
  // The residual's null part is rounding error, so it comes out of the rows that made it.
  const WideVector totals = null_sums(magnitudes);
  const WideVector stray =
      (totals.array() > 0)
          .select(null_sums(residual).cwiseQuotient(totals).cwiseProduct(magnitudes), 0);
  residual -= stray;
  return error + static_cast<double>(stray.norm());
}

double DifferenceForm::residual_norm(const ConstBlock& x, const ConstBlock& b) const {
  WideVector residual = b.col(0).cast<long double>();
  subtract_product(x.col(0).cast<long double>(), residual);
  return static_cast<double>(residual.norm());
}

bool DifferenceForm::factor(double budget) {
  if (std::exchange(tried_, true)) return elimination_.has_value();
  WideVector ground = divisors_.cwiseProduct(roots_);
  for (Index i = 0; i < ground.size(); ++i) ground[i] *= shift_at(i) / scale_;
  if (const auto& sums = system_.terms().row_sums) ground += sums->cast<long double>();
  SparseMatrix weights = *core_.offers.entries;
  weights.prune([&](Index from, Index to, double weight) {
    if (inverse_roots_[to] == 0) ground[from] += weight;
    return inverse_roots_[to] != 0;
  });
  elimination_ = Elimination::of(weights, ground, budget);
  return elimination_.has_value();
}

WideVector DifferenceForm::solve(const WideVector& b) const {
  return elimination_->solve(b.cwiseProduct(divisors_) / scale_).cwiseProduct(roots_);
}

}  // namespace fiedler
