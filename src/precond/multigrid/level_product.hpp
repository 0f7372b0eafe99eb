// The sparse products of a multigrid cycle, in single or double precision.
//
// Rows go in slices whose entries are interleaved, as in core/sparse_product.hpp. Here a slice is
// eight consecutive rows, which are not sorted by length. That pads more, which meshes can afford,
// and lets the product with a single vector handle a slice in one SIMD register.
#pragma once

#include <memory>
#include <vector>

#include "core/panel.hpp"
#include "core/parallel.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler::multigrid {

inline constexpr Index slice_height = 8;

/// The terms of y = product A x + input x + extra addend, for panels whose rows are padded to whole
/// slices. `input` needs a square matrix. The addend may be y.
template <class Real>
struct Terms {
  double product = 1;
  double input = 0;
  double extra = 0;
  const Real* addend = nullptr;
};

template <class Real>
struct LevelProduct {
  LevelProduct() = default;

  /// diag(left) A diag(right) of a compressed matrix. Only a level's own matrix `has_diagonal`.
  LevelProduct(const SparseMatrix& matrix, const Vector& left, const Vector& right,
               bool has_diagonal);

  void apply(Index width, const Real* x, const Terms<Real>& terms, Real* y) const;

  [[nodiscard]] Index padded_rows() const { return (std::ssize(starts) - 1) * slice_height; }

  /// A forecast for one thread.
  [[nodiscard]] double nanoseconds(Index width) const;

  std::vector<Index> starts{0};  ///< of each slice in `columns` and `values`
  Eigen::VectorX<std::int32_t> columns;
  Eigen::VectorX<Real> values;
  Eigen::VectorX<Real> diagonal;

 private:
  void fill(Index slice, const SparseMatrix& matrix, const Vector& left, const Vector& right);
};

using Lanes = std::array<double, Panel::widest>;

/// The SIMD kernels, each for a range on one thread.
template <class Real>
struct Kernels {
  void (*multiply)(const LevelProduct<Real>& matrix, Range slices, Index width, const Real* x,
                   const Terms<Real>& terms, Real* y);

  /// The largest magnitude in each column of diag(scales) x.
  Lanes (*largest)(const double* scales, Range rows, Index width, const double* x);

  /// y = diag(scales) x diag(factors), into the cycle's precision and out of it.
  void (*enter)(const double* scales, const Lanes& factors, Range rows, Index width,
                const double* x, Real* y);
  void (*leave)(const double* scales, const Lanes& factors, Range rows, Index width, const Real* x,
                double* y);
};

/// Those for this processor.
template <class Real>
Kernels<Real> kernels();
template <>
Kernels<float> kernels();
template <>
Kernels<double> kernels();

}  // namespace fiedler::multigrid
