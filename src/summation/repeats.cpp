#include "summation/repeats.hpp"

#include <bit>
#include <cmath>

#include "core/parallel.hpp"
#include "summation/numbering.hpp"

namespace fiedler {
namespace {

struct RowHash {
  const View* points;
  std::span<const std::uint64_t> known{};  // of all rows, or of none

  std::uint64_t operator()(Index row) const {
    if (!known.empty()) return known[row];
    std::uint64_t hash = 0;
    // No value waits for the hash of the one before it. Adding 0 turns -0 into 0.
    for (std::uint64_t salt = 0; const double value : points->row(row)) {
      hash += mix_bits((salt += golden_step) + std::bit_cast<std::uint64_t>(value + 0.0));
    }
    return hash;
  }
};

struct RowsEqual {
  const View* points;
  bool operator()(Index first, Index second) const {
    return points->row(first) == points->row(second);
  }
};

using RowNumbering = Numbering<std::int32_t, RowHash, RowsEqual>;

// Among s sampled rows of n, a share f of repeats shows as about f s^2 / n collisions. With
// s = 10 sqrt(n), a share of 5% is rarely missed. The rows are drawn independently, since copies
// often stand next to each other.
bool sample_has_repeats(const View& points) {
  constexpr Index always_searched = 4096;
  const Index n = points.rows();
  if (n <= always_searched) return true;
  const auto count = static_cast<Index>(10 * std::sqrt(n));
  RowNumbering seen(count, {&points}, {&points});
  Random random(0);
  for (Index i = 0; i < count; ++i) {
    const auto row = static_cast<std::int32_t>(random.below(n));
    const std::int32_t number = seen.insert(row);
    if (seen.keys()[number] != row) return true;
  }
  return false;
}

}  // namespace

Ordering merge_equal_rows(const View& points) {
  // Long rows take longer to hash than to number, and threads can share that.
  constexpr Index long_row = 8;
  std::vector<std::uint64_t> hashes(points.cols() >= long_row ? points.rows() : 0);
  for_each_share(std::ssize(hashes), 3.0 * static_cast<double>(points.cols()), [&](Range rows) {
    for (Index row = rows.begin; row < rows.end; ++row) hashes[row] = RowHash{&points}(row);
  });
  RowNumbering distinct(points.rows() / 8, {&points, hashes}, {&points});
  Indices slots =
      distinct.insert_all(points.rows(), [](Index row) { return static_cast<std::int32_t>(row); });
  return {std::move(slots), std::ssize(distinct.keys())};
}

std::optional<Ordering> merge_repeats(const View& points) {
  if (!sample_has_repeats(points)) return std::nullopt;
  Ordering merged = merge_equal_rows(points);
  if (!merged.has_repeats()) return std::nullopt;
  return merged;
}

}  // namespace fiedler
