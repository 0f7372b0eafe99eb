// Files of labels, which give the class of some rows of an input by name.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "fiedler/types.hpp"
#include "io/classes/table.hpp"
#include "io/output.hpp"

namespace fiedler::io {

struct NamedClasses {
  std::vector<std::string> names;  ///< sorted, by value if all are numbers
  Labels labels;                   ///< for each of this rank's rows a place in `names`, or -1
  std::vector<std::string> warnings;
};

/// For an input with this many rows, of which each rank has its even share. Each reads its own part
/// of an NPY file of one column. The first reads any other file, and sends on the labels that it
/// gives. The path "-" stands for standard input.
NamedClasses read_classes(const std::filesystem::path& path, Index rows,
                          const ClassFileOptions& options = {}, const Ranks& ranks = {});

/// The same from a file's bytes: a text table or an NPY array.
NamedClasses parse_classes(std::string bytes, Index rows, const ClassFileOptions& options = {});

/// The names as numbers, if each is the plain spelling of a whole one.
std::optional<Labels> class_numbers(const std::vector<std::string>& names);

/// A line for each label, with its name as a CSV field, or -1, after its node if there are any.
void write_classes(const Labels& labels, const std::vector<std::string>& names, Sink& sink,
                   std::span<const std::string> nodes = {}, const Ranks& ranks = {});

}  // namespace fiedler::io
