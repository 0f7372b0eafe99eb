// Files of known labels, which give the class of some rows of an input by name. docs/labels.md
// lists the rules.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "fiedler/types.hpp"
#include "io/output.hpp"
#include "io/table/cells.hpp"

namespace fiedler::io {

/// Whatever is not set is found from the content.
struct ClassFileOptions {
  std::optional<std::string> column{};  ///< of the names: its own name, or its number from 1
  std::optional<bool> header{};
  std::optional<Index> first_row{};      ///< the number, 0 or 1, that the file gives the first row
  Index likely_first_row = 0;            ///< taken, with a warning, if the content does not tell
  std::span<const std::string> nodes{};  ///< the names of the input's rows, if they have any
};

struct NamedClasses {
  std::vector<std::string> names;  ///< sorted, by value if all are numbers
  Labels labels;                   ///< for each row a place in `names`, or -1
  std::vector<std::string> warnings;
};

/// For an input with this many rows. The path "-" stands for standard input.
NamedClasses read_classes(const std::filesystem::path& path, Index rows,
                          const ClassFileOptions& options = {});

/// The same from a file's bytes: a text table or an NPY array.
NamedClasses parse_classes(std::string bytes, Index rows, const ClassFileOptions& options = {});

/// Turns a table that names `options.nodes` into one column with a row for each node. Returns
/// false, and leaves the table, if it is one column of classes already.
bool order_by_nodes(Cells& table, const ClassFileOptions& options,
                    std::vector<std::string>& warnings);

/// Such as "label".
bool is_class_title(std::string_view cell);

/// The names as numbers, if each is the plain spelling of a whole one.
std::optional<Labels> class_numbers(const std::vector<std::string>& names);

/// A line for each label, with its name as a CSV field, or -1, after its node if there are any.
void write_classes(const Labels& labels, const std::vector<std::string>& names, Sink& sink,
                   std::span<const std::string> nodes = {}, const Ranks& ranks = {});

}  // namespace fiedler::io
