// Numbers the nodes of an edge list as they come, and puts them in order at the end.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler::io {

struct NodeOrder {
  std::vector<std::string> names;     ///< ascending
  std::vector<std::int32_t> place{};  ///< in `names`, for each number that the table gave
  bool numbers = false;               ///< all the names are whole numbers
};

class NodeTable {
 public:
  /// Plain numbers below `direct` are looked up in an array, which grows to the largest of them.
  explicit NodeTable(std::size_t direct) : direct_(direct) {}

  /// The text must outlive the table.
  std::int32_t number(std::string_view spelling, Index line);

  /// If all nodes are whole numbers, 7 and 7.0 are one. Unless the user has `vouched` for the
  /// columns, it refuses what looks like damage: fractions, or a stray word among numbers.
  NodeOrder order(bool vouched, std::vector<std::string>& warnings) const;

  struct Spelling {
    std::string_view text;
    Index line;  ///< where it first stands
  };

 private:
  std::size_t direct_;
  std::vector<std::int32_t> by_value_;
  std::unordered_map<std::string_view, std::int32_t> by_text_;
  std::vector<Spelling> spellings_;
};

/// The name of a node that is a whole number: its digits as they stand, or else the plain form of
/// its value, as "7" for "7.0". Empty for any other.
std::string whole_name(std::string_view text);

}  // namespace fiedler::io
