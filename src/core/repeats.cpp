#include "core/repeats.hpp"

#include <bit>
#include <cmath>

#include "core/numbering.hpp"
#include "core/parallel.hpp"

namespace fiedler {
namespace {

template <class Rows>
struct RowHash {
  const Rows* points;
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

template <class Rows>
struct RowsEqual {
  const Rows* points;
  bool operator()(Index first, Index second) const {
    return points->row(first) == points->row(second);
  }
};

template <class Rows>
using RowNumbering = Numbering<std::int32_t, RowHash<Rows>, RowsEqual<Rows>>;

// Among s sampled rows of n, a share f of repeats shows as about f s^2 / n collisions. With
// s = 10 sqrt(n), a share of 5% is rarely missed. The rows are drawn independently, since copies
// often stand next to each other.
bool sample_has_repeats(const View& points) {
  constexpr Index always_searched = 4096;
  const Index n = points.rows();
  if (n <= always_searched) return true;
  const auto count = static_cast<Index>(10 * std::sqrt(n));
  RowNumbering<View> seen(count, {&points}, {&points});
  Random random(0);
  for (Index i = 0; i < count; ++i) {
    const auto row = static_cast<std::int32_t>(random.below(n));
    const std::int32_t number = seen.insert(row);
    if (seen.keys()[number] != row) return true;
  }
  return false;
}

template <class Rows>
Ordering number_rows(const Rows& points) {
  // Long rows take longer to hash than to number, and threads can share that.
  constexpr Index long_row = 8;
  std::vector<std::uint64_t> hashes(points.cols() >= long_row ? points.rows() : 0);
  for_each_share(std::ssize(hashes), 3.0 * static_cast<double>(points.cols()), [&](Range rows) {
    for (Index row = rows.begin; row < rows.end; ++row) hashes[row] = RowHash<Rows>{&points}(row);
  });
  RowNumbering<Rows> distinct(points.rows() / 8, {&points, hashes}, {&points});
  Indices slots =
      distinct.insert_all(points.rows(), [](Index row) { return static_cast<std::int32_t>(row); });
  return {std::move(slots), std::ssize(distinct.keys())};
}

}  // namespace

Ordering merge_equal_rows(const View& points) { return number_rows(points); }

Ordering merge_equal_rows(const Points::Dense<float>& points) { return number_rows(points); }

std::optional<Ordering> merge_repeats(const View& points) {
  if (!sample_has_repeats(points)) return std::nullopt;
  Ordering merged = merge_equal_rows(points);
  if (!merged.has_repeats()) return std::nullopt;
  return merged;
}

}  // namespace fiedler
