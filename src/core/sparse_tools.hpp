// Checking, scaling and reordering sparse matrices.
#pragma once

#include <string_view>
#include <vector>

#include "core/disjoint_sets.hpp"
#include "core/interval.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

/// Calls visit(column, a, b) for each entry that either matrix has in a row, from left to right.
template <class Visit>
void for_each_joint_entry(const SparseMatrix& first, const SparseMatrix& second, Index row,
                          const Visit& visit) {
  for (SparseMatrix::InnerIterator a(first, row), b(second, row); a || b;) {
    const Index column = !b || (a && a.col() < b.col()) ? a.col() : b.col();
    const bool in_first = a && a.col() == column;
    const bool in_second = b && b.col() == column;
    visit(column, in_first ? a.value() : 0.0, in_second ? b.value() : 0.0);
    if (in_first) ++a;
    if (in_second) ++b;
  }
}

/// At least one row, as many columns, and finite entries.
void check_square(const SparseMatrix& matrix, std::string_view what);

/// The mean of a square matrix and its transpose, without stored zeros. It refuses a matrix whose
/// mirrored entries differ by more than single precision explains, and ends that message with
/// `advice`.
SparseMatrix checked_symmetric(const SparseMatrix& matrix, std::string_view what,
                               std::string_view advice);

/// Their parts, for some consecutive rows of a matrix and the same rows of its transpose.
void check_finite_entries(const SparseMatrix& rows, Index first_row, std::string_view what);
SparseMatrix mean_with_mirror(const SparseMatrix& rows, const SparseMatrix& mirror, Index first_row,
                              std::string_view what, std::string_view advice);

/// The sets of rows that entries join, in either direction.
Partition connected_components(const SparseMatrix& matrix);

/// Appends to `order` the unmarked rows that a breadth-first search from `start` meets, up to
/// `most` of them, and marks them. Returns the sum over those rows of the size of their level.
double breadth_first(const SparseMatrix& matrix, std::int32_t start, Index most,
                     std::vector<char>& marked, Indices& order);

struct LocalityOrder {
  Indices rows;  ///< the old row at each new place

  /// The mean size of a row's level in a breadth-first search. In a mesh it is about the size of
  /// the largest separator.
  double front = 0;

  /// If the pattern is symmetric, the place in `rows` at which each component ends.
  Indices component_ends{};
};

/// An order in which rows that share entries lie close together. If the pattern is symmetric, each
/// component is contiguous.
LocalityOrder locality_order(const SparseMatrix& matrix);

/// The listed rows and columns, in that order.
SparseMatrix principal_submatrix(const SparseMatrix& matrix, const Indices& rows);

/// diag(diagonal) + diag(left) A diag(right), with every diagonal entry stored.
SparseMatrix scaled(const SparseMatrix& matrix, const Vector& diagonal, const Vector& left,
                    const Vector& right);

/// Of the entries that are not 0; infinite if there is none.
double least_magnitude(const SparseMatrix& matrix);

/// Gershgorin's bounds on the eigenvalues of a symmetric matrix.
Interval spectrum_bounds(const SparseMatrix& matrix);

}  // namespace fiedler
