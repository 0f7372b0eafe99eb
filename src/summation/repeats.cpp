#include "summation/repeats.hpp"

#include <bit>
#include <cmath>

#include "core/progress.hpp"
#include "summation/cloud.hpp"
#include "summation/numbering.hpp"

namespace fiedler {
namespace {

struct RowHash {
  const Matrix* points;
  std::uint64_t operator()(Index row) const {
    std::uint64_t hash = 0;
    for (const double value : points->row(row)) {
      hash = mix_bits(hash ^ std::bit_cast<std::uint64_t>(value));
    }
    return hash;
  }
};

struct RowsEqual {
  const Matrix* points;
  bool operator()(Index first, Index second) const {
    return points->row(first) == points->row(second);
  }
};

using RowNumbering = Numbering<std::int32_t, RowHash, RowsEqual>;

// Among s sampled rows of n, a share f of repeats shows as about f s^2 / n collisions. With
// s = 10 sqrt(n), a share of 5% is rarely missed. The rows are drawn independently, since copies
// often stand next to each other.
bool sample_has_repeats(const Matrix& points) {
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

std::optional<Ordering> merge_repeats(const Matrix& points) {
  if (!sample_has_repeats(points)) return std::nullopt;
  const auto n = static_cast<std::int32_t>(points.rows());
  RowNumbering distinct(n / 8, {&points}, {&points});
  Indices slot_of_node(n);
  for (std::int32_t row = 0; row < n; ++row) {
    slot_of_node[row] = distinct.insert(row);
    if (row % (1 << 18) == 0) checkpoint();
  }
  if (std::ssize(distinct.keys()) == n) return std::nullopt;
  return Ordering(std::move(slot_of_node), std::ssize(distinct.keys()));
}

}  // namespace fiedler
