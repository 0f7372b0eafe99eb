#include "hierarchy/level.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "core/tall.hpp"
#include "krylov/density.hpp"

namespace fiedler::hierarchy {
namespace {

// The two Jacobi steps of a smoother. Their polynomial is Chebyshev's on the upper spectrum.
std::array<double, 2> step_lengths(const Level& level) {
  constexpr double lowest = 0.2;  // as a part of the largest eigenvalue
  const double centre = level.jacobi_norm * (1 + lowest) / 2;
  const double offset = level.jacobi_norm * (1 - lowest) / 2 / std::numbers::sqrt2;
  return {1 / (centre + offset), 1 / (centre - offset)};
}

}  // namespace

void Level::prepare(const SparseMatrix* thin_matrix) {
  matrix_product.emplace(matrix);
  if (mass.rows() > 0) mass_product.emplace(mass);
  if (basis.rows() > 0) {
    up.emplace(basis);
    down.emplace(transposed(basis));
  }
  if (thin_matrix != nullptr) thin_product.emplace(*thin_matrix);
  inverse_diagonal = diagonal.cwiseInverse();
  typical_value = median(basis.rows() > 0  ? diagonal.cwiseQuotient(volumes)
                         : mass.rows() > 0 ? diagonal.cwiseQuotient(diagonal_of(mass))
                                           : diagonal);
  SparseMatrix rows = thin_matrix != nullptr ? *thin_matrix : matrix;
  scale_entries(rows, inverse_diagonal, Vector::Ones(size()));
  jacobi.emplace(rows);

  constexpr Index steps = 12;
  constexpr double margin = 1.08;  // for what so few steps miss
  const Vector roots = inverse_diagonal.cwiseSqrt();
  Panel scaled(size(), 1);
  const PanelMap symmetric(size(), [&](const Panel& x, Panel& y) {
    scale_rows(roots, x, scaled);
    thin().update(scaled, {}, y);
    scale_rows(roots, y, y);
  });
  jacobi_norm = margin * std::max(1.0, extreme_values(symmetric, 0, steps).high);
}

const Panel& Level::weigh(const Panel& x, Panel& scratch) const {
  if (!mass_product) return x;
  scratch.resize(x.rows(), x.width());
  mass_product->update(x, {}, scratch);
  return scratch;
}

const DenseSpectrum& Level::spectrum() const {
  const std::scoped_lock lock(mutex_);
  if (!spectrum_) {
    check_memory(40 * std::pow(static_cast<double>(size()), 2), "the dense eigensolver",
                 "ask for fewer eigenpairs");
    spectrum_ = mass_product
                    ? independent_spectrum(to_dense(matrix, size()), to_dense(mass, size()))
                    : symmetric_spectrum(to_dense(matrix, size()));
  }
  return *spectrum_;
}

Index first_within(const Levels& levels, Index first, Index size) {
  Index depth = std::min(first, std::ssize(levels) - 1);
  while (depth + 1 < std::ssize(levels) && levels[depth].size() > size) ++depth;
  return depth;
}

void remove_patch_parts(const Partition& patches, const Vector& directions, Panel& x) {
  const Index width = x.width();
  Vector squares = Vector::Zero(patches.count);
  Matrix parts = Matrix::Zero(width, patches.count);
  auto rows = Matrix::Map(x.data(), width, x.rows());
  for (Index i = 0; i < x.rows(); ++i) {
    squares[patches.labels[i]] += directions[i] * directions[i];
    parts.col(patches.labels[i]) += directions[i] * rows.col(i);
  }
  for (Index i = 0; i < x.rows(); ++i) {
    rows.col(i) -= directions[i] / squares[patches.labels[i]] * parts.col(patches.labels[i]);
  }
}

LevelCycle::LevelCycle(const Levels& levels, Index top, Index dense_size)
    : levels_(levels),
      top_(top),
      bottom_(first_within(levels, top, dense_size)),
      least_gap_(levels[top].noise),
      scratch_(levels.size()) {
  if (levels[bottom_].size() <= dense_size) spectrum_ = &levels[bottom_].spectrum();
}

void LevelCycle::update(const Panel& b, const Update& terms, Panel& x) const {
  if (terms.is_plain()) return apply(b, x);
  auto result = pool_.borrow(b.rows(), b.width());
  apply(b, result);
  combine(result, b, terms, x);
}

void LevelCycle::aim_at(const Vector& values, std::span<const Index> columns) {
  // A smaller gap would speed up the modes just above, if the bottom level resolved them exactly.
  constexpr double gap_share = 0.2;
  constexpr double most_excess = 2;
  constexpr double least_passed = 0.3;
  if (spectrum_ == nullptr) return;
  // The bottom level overestimates all eigenvalues by about one factor.
  const Index middle = std::min(values.size() - 1, spectrum_->values.size() / 3);
  const double noise = levels_[top_].noise;
  const double excess =
      std::clamp(spectrum_->values[middle] / std::max(values[middle], noise), 1.0, most_excess);
  shifts_.setZero();
  shifts_.head(std::ssize(columns)) = excess * values(columns);
  least_gap_ = std::max(noise, gap_share * excess * values[values.size() - 1]);
  passed_.setOnes();
  for (Index depth = top_; depth < bottom_; ++depth) {
    for (const double length : step_lengths(levels_[depth])) {
      passed_ *= (1 - length / levels_[depth].typical_value * shifts_).max(0).square();
    }
  }
  passed_ = passed_.max(least_passed);
}

void LevelCycle::solve_densely(const Panel& b, Panel& x) const {
  Matrix block(b.rows(), b.width());
  b.unpack(block);
  Matrix parts = inner_products(spectrum_->vectors, block);
  for (Index lane = 0; lane < b.width(); ++lane) {
    const auto plain = spectrum_->values.array().max(least_gap_).inverse();
    const auto shifted = (spectrum_->values.array() - shifts_[lane]).max(least_gap_).inverse();
    parts.col(lane).array() *= (plain - shifted) / passed_[lane] - plain;
  }
  block.setZero();
  subtract_product(spectrum_->vectors, parts, block);
  x.pack(block);
}

void LevelCycle::descend(Index depth, const Panel& b, Panel& x) const {
  if (depth == bottom_ && spectrum_ != nullptr) {
    solve_densely(b, x);
    return;
  }
  const Level& level = levels_[depth];
  const auto [first, second] = step_lengths(level);
  auto& [scaled, other, coarse_b, coarse_x] = scratch_[depth];
  for (Panel* panel : {&x, &scaled, &other}) panel->resize(b.rows(), b.width());

  // From x = 0, the two steps take one product.
  scale_rows(level.inverse_diagonal, b, scaled);
  level.jacobi->update(scaled, {-first * second, first + second}, x);
  if (depth < bottom_) {
    const Level& coarse = levels_[depth + 1];
    level.thin().update(x, {.product = -1, .extra = 1, .addend = &b}, other);
    coarse_b.resize(coarse.size(), b.width());
    coarse.down->update(other, {}, coarse_b);
    descend(depth + 1, coarse_b, coarse_x);
    coarse.up->update(coarse_x, {.output = 1}, x);
  }
  level.jacobi->update(x, {-first, 1, 0, first, &scaled}, other);
  level.jacobi->update(other, {-second, 1, 0, second, &scaled}, x);
  checkpoint();
}

}  // namespace fiedler::hierarchy
