// Checking and moving the rows of a square sparse matrix that ranks share. Each rank's matrix has
// its own rows, and a column for each row of all ranks.
#pragma once

#include <span>
#include <string_view>

#include "core/ranks/placement.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

/// The same rows of the transpose.
SparseMatrix transposed_rows(const Ranks& ranks, const SparseMatrix& rows);

/// These two are as in sparse_tools.hpp, for rows that ranks share. The first returns the number
/// of this rank's first row.
Index check_square(const Ranks& ranks, const SparseMatrix& rows, std::string_view what);
SparseMatrix checked_symmetric(const Ranks& ranks, const SparseMatrix& rows, std::string_view what,
                               std::string_view advice);

/// Moves each row to the rank owners[row], and numbers the columns as the rows then are. A rank
/// without owners keeps its rows.
Placement place_rows(const Ranks& ranks, std::span<const int> owners, SparseMatrix& rows);

/// The columns of other ranks in which a rank's rows have entries.
struct ForeignColumns {
  ForeignColumns(const Ranks& ranks, const SparseMatrix& rows);

  /// Of one of them in `columns`.
  [[nodiscard]] Index place(Index column) const;

  Index first_own;     ///< the column of the rank's first row
  Indices columns;     ///< ascending
  Indices asked_rows;  ///< the rank's rows that are foreign columns elsewhere, and where
  Indices askers;
};

}  // namespace fiedler
