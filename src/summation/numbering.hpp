// A hash table that numbers distinct keys in the order of their first appearance.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "core/memory.hpp"
#include "core/random.hpp"

namespace fiedler {

/// Hash maps a Key to 64 well-mixed bits, and Equal compares two.
template <class Key, class Hash, class Equal = std::equal_to<>>
class Numbering {
 public:
  static constexpr std::int32_t absent = -1;

  explicit Numbering(Index expected, Hash hash = {}, Equal equal = {})
      : table_(std::bit_ceil(static_cast<std::size_t>(2 * expected + 2)), absent),
        hash_(hash),
        equal_(equal) {}

  /// The key's number, which is new if the key is.
  std::int32_t insert(const Key& key) {
    std::int32_t& entry = table_[position(key)];
    if (entry != absent) return entry;
    const auto number = entry = static_cast<std::int32_t>(keys_.size());
    keys_.push_back(key);
    if (2 * keys_.size() > table_.size()) grow();
    return number;
  }

  [[nodiscard]] std::int32_t find(const Key& key) const { return table_[position(key)]; }
  [[nodiscard]] const std::vector<Key>& keys() const { return keys_; }

 private:
  [[nodiscard]] std::size_t position(const Key& key) const {
    const std::size_t mask = table_.size() - 1;
    std::size_t at = hash_(key) & mask;
    while (table_[at] != absent && !equal_(keys_[table_[at]], key)) at = (at + 1) & mask;
    return at;
  }

  void grow() {
    table_.assign(4 * table_.size(), absent);
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      table_[position(keys_[i])] = static_cast<std::int32_t>(i);
    }
  }

  Indices table_;
  std::vector<Key> keys_;
  Hash hash_;
  Equal equal_;
};

}  // namespace fiedler
