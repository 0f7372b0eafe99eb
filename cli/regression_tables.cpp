#include "regression_tables.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "console.hpp"
#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "inputs.hpp"
#include "io/columns.hpp"
#include "io/text.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

using Names = std::vector<std::string>;

/// Every column of the file, read or not, in order.
std::vector<Column> all_columns(const Input& input) {
  std::vector<Column> all = input.columns;
  all.insert(all.end(), input.left_out.begin(), input.left_out.end());
  std::ranges::sort(all, {}, &Column::number);
  return all;
}

bool has_names(const std::vector<Column>& columns) {
  return std::ranges::none_of(columns, &std::string::empty, &Column::name);
}

std::vector<Column> find_columns(const Input& input, const Names& wanted) {
  Input found;
  if (!wanted.empty()) io::choose_columns(all_columns(input), wanted, found);
  return found.columns;
}

/// The part of `input` with these columns.
Input cut(const Input& input, const std::vector<Column>& columns) {
  Input part;
  part.columns = columns;
  part.warnings = input.warnings;
  part.points.resize(input.points.rows(), std::ssize(columns));
  for (Index j = 0; j < part.points.cols(); ++j) {
    const auto found = std::ranges::find(input.columns, columns[j].number, &Column::number);
    if (found == input.columns.end()) {
      refuse("{} must hold numbers, and was left out: {}", io::describe(columns[j]),
             std::ranges::find(input.left_out, columns[j].number, &Column::number)->reason);
    }
    part.points.col(j) = input.points.col(found - input.columns.begin());
  }
  return part;
}

Input read_source(const ColumnSource& source, const Input& table, std::string_view what,
                  Names& warnings) {
  if (source.file.empty()) return cut(table, find_columns(table, source.columns));
  Input own = read_and_warn({source.file, {.columns = source.columns}});
  const Index rows = across::sum(world(), own.points.rows());
  const Index points = across::sum(world(), table.points.rows());
  if (rows != points) {
    refuse("{} has {} of {}; it must have {}, one for each point", source.file,
           io::counted(rows, "row"), what, points);
  }
  warnings.insert(warnings.end(), own.warnings.begin(), own.warnings.end());
  return own;
}

/// A name is matched as a name, even if it looks like a number.
std::vector<Column> match_names(const Input& input, const Names& names) {
  const std::vector<Column> all = all_columns(input);
  std::vector<Column> found;
  for (const std::string& name : names) {
    const auto is_alike = [&](const Column& column) {
      return io::lowercase(column.name) == io::lowercase(name);
    };
    auto match = std::ranges::find(all, name, &Column::name);
    if (match == all.end()) match = std::ranges::find_if(all, is_alike);
    if (match == all.end()) {
      refuse("the input has no column '{}', which the model was fitted on; --columns names others",
             io::printable(name));
    }
    if (std::ranges::count(all, match->name, &Column::name) > 1) {
      refuse("several columns are named '{}'; choose by number with --columns",
             io::printable(name));
    }
    found.push_back(*match);
  }
  return found;
}

Names numbers_of(const TableColumns& columns) {
  Names numbers;
  for (const Index number : columns.numbers) numbers.push_back(std::to_string(number));
  return numbers;
}

/// A column that the model does not use, such as the values, may well have gaps.
Input read_despite_gaps(const InputOptions& options, const Names& needed) {
  try {
    return read_and_warn(options);
  } catch (const InputError& error) {
    if (needed.empty() || !options.read.columns.empty() || options.path == "-") throw;
    InputOptions narrower = options;
    narrower.read.columns = needed;
    try {
      return read_and_warn(narrower);
    } catch (const InputError&) {
      throw error;
    }
  }
}

}  // namespace

TableColumns table_columns(const Input& table, const std::vector<Column>& chosen) {
  TableColumns columns;
  columns.width = std::ssize(all_columns(table));
  const bool named = has_names(chosen);
  for (const Column& column : chosen) {
    columns.numbers.push_back(column.number);
    if (named) columns.names.push_back(column.name);
  }
  return columns;
}

Training read_training(const InputOptions& input, const ColumnSource& values,
                       const ColumnSource& weights) {
  Names others;
  for (const ColumnSource* source : {&values, &weights}) {
    if (source->file.empty())
      others.insert(others.end(), source->columns.begin(), source->columns.end());
  }
  InputOptions all = input;
  if (!all.read.columns.empty())
    all.read.columns.insert(all.read.columns.end(), others.begin(), others.end());
  const Input table = read_and_warn(all);

  std::vector<Column> coordinates = table.columns;
  for (const Column& other : find_columns(table, others)) {
    std::erase_if(coordinates, [&](const Column& column) { return column.number == other.number; });
  }
  if (coordinates.empty()) refuse("no column is left for the points, beside the values");

  Training training;
  training.warnings = table.warnings;
  training.points = cut(table, coordinates).points;
  training.columns = table_columns(table, coordinates);
  training.values = read_source(values, table, "values", training.warnings);
  if (weights.is_given()) {
    const Matrix found = read_source(weights, table, "weights", training.warnings).points;
    if (found.cols() != 1) {
      refuse("there are {} columns of weights; choose one with --weights", found.cols());
    }
    training.weights = found;
  }
  return training;
}

Input read_targets(const InputOptions& input, const TableColumns& fitted, Index features) {
  Input table = read_despite_gaps(input, fitted.names);
  if (input.read.columns.empty()) {
    if (!fitted.names.empty() && has_names(table.columns)) {
      return cut(table, match_names(table, fitted.names));
    }
    if (!fitted.numbers.empty() && std::ssize(all_columns(table)) == fitted.width) {
      const Names numbers = numbers_of(fitted);
      if (fitted.width > features) {
        tell("note", fmt::format("using columns {}, as in the fit", fmt::join(numbers, ",")));
      }
      return cut(table, find_columns(table, numbers));
    }
  }
  if (table.points.cols() != features) {
    refuse("the input has {} of numbers, and the model takes {}; choose them with --columns",
           io::counted(table.points.cols(), "column"), features);
  }
  return table;
}

}  // namespace fiedler::cli
