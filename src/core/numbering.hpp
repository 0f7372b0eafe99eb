// A hash table that numbers distinct keys in the order of their first appearance.
#pragma once

#include <hwy/cache_control.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

#include "core/huge_pages.hpp"
#include "core/memory.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"

namespace fiedler {

/// Hash maps a Key to 64 well-mixed bits, and Equal compares two.
template <class Key, class Hash, class Equal = std::equal_to<>>
class Numbering {
 public:
  static constexpr std::int32_t absent = -1;

  explicit Numbering(Index expected, Hash hash = {}, Equal equal = {})
      : hash_(hash), equal_(equal) {
    rehash(std::bit_ceil(static_cast<std::size_t>(2 * expected + 2)));
  }

  /// The key's number, which is new if the key is.
  std::int32_t insert(const Key& key) { return insert(key, short_hash(key)); }

  /// The numbers of key_at(0) to key_at(count - 1). Many misses of the cache are in flight at once.
  template <class KeyAt>
  Indices insert_all(Index count, const KeyAt& key_at) {
    constexpr Index batch = 32;
    Indices numbers(count);
    std::array<std::uint32_t, batch> hashes;
    for (Index first = 0; first < count; first += batch) {
      if (first % (batch << 13) == 0) checkpoint();
      const Index size = std::min(batch, count - first);
      for (Index i = 0; i < size; ++i) {
        hashes[i] = short_hash(key_at(first + i));
        hwy::Prefetch(&table_[hashes[i] & (table_.size() - 1)]);
      }
      for (Index i = 0; i < size; ++i) numbers[first + i] = insert(key_at(first + i), hashes[i]);
    }
    return numbers;
  }

  [[nodiscard]] std::int32_t find(const Key& key) const {
    return table_[position(key, short_hash(key))].number;
  }
  [[nodiscard]] const std::vector<Key>& keys() const { return keys_; }

 private:
  // With its hash at hand, a key is fetched only when it is almost surely the one.
  struct Entry {
    std::uint32_t hash = 0;
    std::int32_t number = absent;
  };

  [[nodiscard]] std::uint32_t short_hash(const Key& key) const {
    return static_cast<std::uint32_t>(hash_(key));
  }

  [[nodiscard]] std::size_t position(const Key& key, std::uint32_t hash) const {
    const std::size_t mask = table_.size() - 1;
    for (std::size_t at = hash & mask;; at = (at + 1) & mask) {
      const Entry entry = table_[at];
      if (entry.number == absent || (entry.hash == hash && equal_(keys_[entry.number], key)))
        return at;
    }
  }

  std::int32_t insert(const Key& key, std::uint32_t hash) {
    Entry& entry = table_[position(key, hash)];
    if (entry.number != absent) return entry.number;
    const auto number = static_cast<std::int32_t>(keys_.size());
    entry = {hash, number};
    keys_.push_back(key);
    if (2 * keys_.size() > table_.size()) rehash(2 * table_.size());
    return number;
  }

  void rehash(std::size_t size) {
    const std::vector<Entry> entries = std::exchange(table_, {});
    reserve_huge(table_, size);
    table_.resize(size);
    for (const Entry entry : entries) {
      if (entry.number == absent) continue;
      std::size_t at = entry.hash & (size - 1);
      while (table_[at].number != absent) at = (at + 1) & (size - 1);
      table_[at] = entry;
    }
  }

  std::vector<Entry> table_;
  std::vector<Key> keys_;
  Hash hash_;
  Equal equal_;
};

}  // namespace fiedler
