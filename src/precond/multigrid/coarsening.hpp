// The levels of smoothed aggregation, in double precision.
#pragma once

#include <deque>

#include "fiedler/sparse.hpp"

namespace fiedler::multigrid {

/// A level's matrix is in balanced form: its vector of low energy is constant.
struct Level {
  SparseMatrix matrix;  ///< with unsorted rows; empty on the finest level, which the caller holds

  /// The inverse roots of the rows' absolute sums, which scale the eigenvalues into [0, 1]. It is 0
  /// for an unknown that is a null vector by itself.
  Vector scales;

  SparseMatrix up;    ///< interpolates from the next level; it has no columns if there is none
  SparseMatrix down;  ///< its transpose
};

struct Levels {
  std::deque<Level> list;  ///< from fine to coarse

  /// If the last level is small, its pseudo-inverse is up * down.
  bool ends_exactly = false;

  /// An estimate from below for the finest matrix, scaled by its diagonal and without null vectors.
  double condition = 1;
};

/// For a compressed matrix in balanced form.
Levels coarsen(const SparseMatrix& finest);

}  // namespace fiedler::multigrid
