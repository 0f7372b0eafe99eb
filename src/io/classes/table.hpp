// Finds which rows of an input a table gives a class. docs/labels.md lists the rules.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>
#include "fiedler/types.hpp"
#include "io/table/cells.hpp"

namespace fiedler::io {

/// Whatever is not set is found from the content.
struct ClassFileOptions {
  std::optional<std::string> column{};  ///< of the names: its own name, or its number from 1
  std::optional<bool> header{};
  std::optional<Index> first_row{};       ///< the number, 0 or 1, that the file gives the first row
  Index likely_first_row = 0;             ///< taken, with a warning, if the content does not tell
  std::span<const std::string> nodes{};   ///< the names of the input's rows, if they have any
  std::optional<std::string> comments{};  ///< as in TableOptions
};

struct GivenClass {
  Index row;
  std::string_view name;  ///< as it is written, so it may still be a mark for none
};
using GivenClasses = std::vector<GivenClass>;

/// For an input with this many rows. The names point into the table.
GivenClasses find_classes(const Cells& table, Index rows, const ClassFileOptions& options,
                          std::vector<std::string>& warnings);

/// Turns a table that names `options.nodes` into one column with a row for each node. Returns
/// false, and leaves the table, if it is one column of classes already.
bool order_by_nodes(Cells& table, const ClassFileOptions& options,
                    std::vector<std::string>& warnings);

[[noreturn]] void refuse_unclear_column(Index width);

/// Such as "label".
bool is_class_title(std::string_view cell);

/// Empty, -1, or a mark such as NA.
bool is_no_label(std::string_view cell);

std::optional<double> number_in(std::string_view cell);

/// Also when it is written as 3.0 or 3e+00, as columns with gaps often are.
std::optional<Index> whole_number_in(std::string_view cell);

}  // namespace fiedler::io
