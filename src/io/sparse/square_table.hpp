// Dense tables and arrays as matrices, and telling them from edge lists and from points.
#pragma once

#include "io/sparse/edge_layout.hpp"
#include "io/sparse/readers.hpp"

namespace fiedler::io {

/// The points as the rows of a matrix. If that is square, the columns' names are its nodes.
void take_dense(const Input& dense, SparseInput& input);

/// Returns false if the table is to be read as an edge list.
bool read_square_table(const EdgeSurvey& survey, SparseInput& input);

/// For points that could as well be an edge list or a symmetric matrix.
void warn_if_like_a_graph(Input& input);

}  // namespace fiedler::io
