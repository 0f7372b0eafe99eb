// Reading the files that a command is given, and speaking of them.
#pragma once

#include <string>
#include <variant>
#include <vector>
#include "core/check.hpp"
#include "io/saved.hpp"
#include "io/sparse/readers.hpp"
#include "options.hpp"

namespace fiedler::cli {

/// A path, or "standard input".
std::string input_name(const std::string& path);

/// These read this rank's share of the input, and tell the user of its warnings.
Input read_and_warn(const InputOptions& options);
io::AnyInput read_and_warn(const InputOptions& options, io::Purpose purpose);

/// Such as "a directed graph of 7 nodes and 12 arcs", or "a matrix of 5 × 5 with 8 entries".
/// All ranks call it together.
std::string describe(const SparseInput& input);

const std::vector<std::string>& warnings_of(const io::AnyInput& input);

/// Refuses a file that holds another kind, and says by `origin` where the right one comes from.
template <class Kind>
Kind load_as(const std::string& path, std::string_view origin, const Ranks& ranks = {}) {
  Saved saved = load(path, ranks);
  if (auto* found = std::get_if<Kind>(&saved)) return std::move(*found);
  refuse("{} holds {}; {}", path, io::describe(saved), origin);
}

void tell_picked_sigma(double sigma);

}  // namespace fiedler::cli
