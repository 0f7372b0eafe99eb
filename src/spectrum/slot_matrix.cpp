#include "spectrum/slot_matrix.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/panel_rows.hpp"
#include "core/ranks/row_space.hpp"
#include "core/ranks/sparse_shard.hpp"
#include "core/sparse_tools.hpp"
#include "graph/slot_laplacian.hpp"

namespace fiedler {
namespace {

// For each component, whether one of its slots has a term of its own. Empty if there are no terms.
std::vector<bool> grounded_components(const GraphCore& core, const SlotTerms& terms) {
  if (!terms.shifts && !terms.row_sums) return {};
  Vector marks = Vector::Zero(core.components.count);
  if (terms.shifts) marks += component_marks(core, *terms.shifts);
  if (terms.row_sums) marks += component_marks(core, *terms.row_sums);
  return {marks.begin(), marks.end()};
}

bool has_negative_weight(const GraphCore& core) {
  const auto has_one = [](const SparseMatrix& weights) { return (weights.coeffs() < 0).any(); };
  if (core.offers.entries) return has_one(*core.offers.entries);
  return core.space.any(has_one(core.offers.shard->inner) || has_one(core.offers.shard->outer));
}

}  // namespace

Vector component_marks(const GraphCore& core, const Vector& values) {
  Vector marks = Vector::Zero(core.components.count);
  for (Index slot = 0; slot < values.size(); ++slot) {
    if (values[slot] != 0) marks[core.components.labels[slot]] = 1;
  }
  return core.space.maxima(marks);
}

SlotMatrix::SlotMatrix(const GraphCore& core, const SolveOptions& options, SlotTerms terms)
    : core_(core),
      kind_(options.laplacian),
      terms_(std::move(terms)),
      null_space_(core, kind_, grounded_components(core, terms_)) {
  if (terms_.row_sums) {
    // A sum of doubles that should be 0 may be a few roundings below it.
    constexpr double slack = 64 * std::numeric_limits<double>::epsilon();
    dominant_ = !has_negative_weight(core) &&
                core.space.min_of(*terms_.row_sums + slack * core.outer_degrees) >= 0;
  }
  set_units(options);
  set_diagonals();
  set_sides();
}

void SlotMatrix::set_units(const SolveOptions& options) {
  const RowSpace& space = core_.space;
  if (kind_ == Laplacian::combinatorial) {
    double largest = space.max_of(core_.outer_degrees.cwiseAbs());
    if (terms_.diagonal) largest = std::max(largest, space.max_of(terms_.diagonal->cwiseAbs()));
    laplacian_unit_ = largest > 0 ? largest : 1;
  }
  const double low = terms_.shifts ? space.min_of(*terms_.shifts) : options.shift;
  const double high = terms_.shifts ? space.max_of(*terms_.shifts) : options.shift;
  const double scale = options.scale * laplacian_unit_;
  const double reach = SlotLaplacian::norm * std::abs(scale);
  const double size = std::max({-low, high, std::abs(scale)});
  const bool shift_rules = low > reach || high < -reach || scale == 0;
  unit_ = std::copysign(size > 0 ? std::ldexp(1.0, std::ilogb(size)) : 1,
                        shift_rules && size > 0 ? low + high : scale);
  shift_ = options.shift / unit_;
  least_shift_ = std::min(low / unit_, high / unit_);
  scale_ = scale / unit_;
}

void SlotMatrix::set_diagonals() {
  const Index n = core_.masses.size();
  const auto degrees = core_.degrees();
  centre_ = allocate_vector(n);
  if (kind_ == Laplacian::combinatorial) {
    centre_ = (terms_.diagonal ? *terms_.diagonal : core_.outer_degrees) / laplacian_unit_;
  } else {
    centre_ = (degrees > 0).select(core_.outer_degrees.array() / degrees, 0);
  }
  if (!is_definite() || !dominant_) {
    magnitudes_ = std::abs(shift_) + (scale_ * centre_).array().abs();
    if (terms_.shifts) *magnitudes_ += (*terms_.shifts / unit_).cwiseAbs();
  }
  centre_ = shift_ + scale_ * centre_.array();
  double shifts = std::abs(shift_) * static_cast<double>(n);
  if (terms_.shifts) {
    centre_ += *terms_.shifts / unit_;
    shifts += (*terms_.shifts / unit_).lpNorm<1>();
  }
  if (terms_.row_sums) shifts += std::abs(scale_ * (*terms_.row_sums / laplacian_unit_).sum());
  const double total = core_.space.sum(diagonal().sum());
  shift_share_ = total > 0 ? std::min(1.0, core_.space.sum(shifts) / total) : 1;
}

Vector SlotMatrix::link_factors() const {
  if (kind_ == Laplacian::combinatorial) return (core_.masses / laplacian_unit_).cwiseSqrt();
  return (core_.degrees() > 0).select((core_.masses.array() / core_.degrees()).sqrt(), 0);
}

// The random-walk form is D^-1/2 times the normalized one times D^1/2, unless an arc leads to a
// node of degree 0.
void SlotMatrix::set_sides() {
  // Beyond this, W x may leave the range of doubles although A x does not.
  constexpr int widest_exponent = 300;
  if (kind_ == Laplacian::combinatorial && core_.is_sparse() &&
      std::abs(std::ilogb(laplacian_unit_)) < widest_exponent) {
    factor_ = scale_ / laplacian_unit_;
  } else if (kind_ == Laplacian::random_walk) {
    right_ = core_.masses.cwiseSqrt();
    left_ = (core_.degrees() > 0).select(scale_ * right_.array() / core_.degrees(), 0);
  } else {
    right_ = link_factors();
    left_ = scale_ * right_;
  }
}

void SlotMatrix::multiply(ConstBlock x, Block y) const {
  if (right_.size() == 0) {
    core_.weights->multiply(x, y);
    return for_each_block_chunk(
        x, [&](const auto& part) { part(y) = part(centre_) * part(x) - factor_ * part(y); });
  }
  const auto scratch = scratch_.borrow(x.size());
  auto scaled = Matrix::Map(scratch.data(), x.rows(), x.cols());
  for_each_block_chunk(x, [&](const auto& part) { part(scaled) = part(right_) * part(x); });
  core_.weights->multiply(scaled, y);
  for_each_block_chunk(
      x, [&](const auto& part) { part(y) = part(centre_) * part(x) - part(left_) * part(y); });
}

void SlotMatrix::multiply(const Panel& x, Panel& y) const {
  if (right_.size() == 0) {
    update(*core_.weights, x, {}, y);
    return for_each_panel_chunk(
        x, [&](const auto& part) { part(y) = part(centre_) * part(x) - factor_ * part(y); });
  }
  auto scaled = panels_.borrow(x.rows(), x.width());
  for_each_panel_chunk(x, [&](const auto& part) { part(scaled) = part(right_) * part(x); });
  update(*core_.weights, scaled, {}, y);
  for_each_panel_chunk(
      x, [&](const auto& part) { part(y) = part(centre_) * part(x) - part(left_) * part(y); });
}

const SparseMatrix* SlotMatrix::own_weights() const {
  if (core_.offers.shard) return &core_.offers.shard->inner;
  return core_.offers.reversed ? nullptr : core_.offers.entries.get();
}

SparseMatrix SlotMatrix::own_block() const {
  if (right_.size() == 0) {
    return scaled(*own_weights(), diagonal(), Vector::Constant(size(), -std::abs(factor_)),
                  Vector::Ones(size()));
  }
  const Vector links = std::sqrt(std::abs(scale_)) * link_factors();
  return scaled(*own_weights(), diagonal(), -links, links);
}

// Row by row, because a faint node may have a huge entry that hardly enters any product.
double SlotMatrix::product_error(const ConstBlock& x) const {
  constexpr double roundings = 4 * std::numeric_limits<double>::epsilon();
  return roundings * core_.space.norm(Vector(diagonal().cwiseProduct(x.col(0))));
}

// A graph's entries off the diagonal have one sign, so a product with |x| gives their magnitudes.
// Those of a matrix may cancel, which excuses less.
double SlotMatrix::beyond_rounding(const ConstBlock& x, const ConstBlock& residual) const {
  constexpr double roundings = 250 * std::numeric_limits<double>::epsilon();
  const Vector sizes = x.col(0).cwiseAbs();
  Vector terms(size());
  multiply(sizes, terms);
  terms = (terms - centre_.cwiseProduct(sizes)).cwiseAbs() + diagonal().cwiseProduct(sizes);
  return core_.space.norm(Vector((residual.col(0).cwiseAbs() - roundings * terms).cwiseMax(0)));
}

// Such a vector has W v = -copy_weight v.
double SlotMatrix::contrast_value(Index slot) const {
  const double degree = core_.degrees()[slot];
  const double divisor = kind_ == Laplacian::combinatorial ? laplacian_unit_ : degree;
  return shift_ + (divisor > 0 ? scale_ * ((degree + core_.copy_weight) / divisor) : 0);
}

Matrix to_slots(const GraphCore& core, const ConstBlock& b) {
  Matrix sums = allocate(core.ordering.slots(), b.cols());
  core.ordering.collapse(b, sums);
  if (core.ordering.has_repeats()) sums.array().colwise() /= core.masses.array().sqrt();
  return sums;
}

Matrix to_nodes(const GraphCore& core, Matrix x) {
  if (core.ordering.has_repeats()) x.array().colwise() /= core.masses.array().sqrt();
  return core.ordering.expand(x);
}

}  // namespace fiedler
