// The exact search among the rows of a sparse matrix, through the lists of rows that each column
// has. A query's inner products with all rows take one pass over the lists of its own columns.
#pragma once

#include "fiedler/neighbors.hpp"

namespace fiedler {

/// Without queries, each row lists the others.
Neighbors search_sparse_rows(const SparseMatrix& points, const SparseMatrix* queries, Index length,
                             Metric metric);

/// The rows with length 1. A row of zeros is refused by the name `what`.
SparseMatrix sparse_directions(const SparseMatrix& points, std::string_view what);

}  // namespace fiedler
