// The choice of columns by name, number or range, which every format shares.
#pragma once

#include <string>
#include <vector>

#include "fiedler/io.hpp"

namespace fiedler::io {

/// `count` columns without names.
std::vector<Column> numbered_columns(Index count);

/// "column 2 (height)", or "column 2" if it has no name.
std::string describe(const Column& column);

/// Sorts the file's columns into `input.columns` and `input.left_out`. If `wanted` is empty, those
/// with a reason are left out, with a warning.
void choose_columns(std::vector<Column> all, const std::vector<std::string>& wanted, Input& input);

/// As choose_columns, and cuts `input.points`, which holds all the columns, down to those chosen.
void keep_columns(std::vector<Column> all, const std::vector<std::string>& wanted, Input& input);

}  // namespace fiedler::io
