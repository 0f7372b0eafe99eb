// Which columns of which files are a regression's points, values and weights.
#pragma once

#include <string>
#include <vector>

#include "fiedler/regress.hpp"
#include "options.hpp"

namespace fiedler::cli {

/// Columns of the input, or of a file of their own.
struct ColumnSource {
  std::vector<std::string> columns;
  std::string file;  ///< empty for the input; without `columns`, all its columns of numbers count

  [[nodiscard]] bool is_given() const { return !columns.empty() || !file.empty(); }
};

struct Training {
  Matrix points;
  TableColumns columns;
  Input values;
  Vector weights;
  std::vector<std::string> warnings;
};

/// Where `chosen` stand in a table.
TableColumns table_columns(const Input& table, const std::vector<Column>& chosen);

/// Without --columns, the points are all columns of numbers that are neither values nor weights.
Training read_training(const InputOptions& input, const ColumnSource& values,
                       const ColumnSource& weights);

/// Without --columns, the model's columns are found by name if both sides have names, and else by
/// their places.
Input read_targets(const InputOptions& input, const TableColumns& fitted, Index features);

}  // namespace fiedler::cli
