#include "core/sampling.hpp"

#include <algorithm>
#include <numeric>
#include "core/random.hpp"
#include "core/ranks/across.hpp"

namespace fiedler {

Indices all_rows(Index size) {
  Indices rows(size);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

Indices shuffled(Index size, std::uint64_t seed) {
  Indices order = all_rows(size);
  Random random(seed);
  for (Index i = size - 1; i > 0; --i) std::swap(order[i], order[random.below(i + 1)]);
  return order;
}

Indices sample_rows(Index size, Index count) {
  count = std::min(count, size);
  Random random(static_cast<std::uint64_t>(size));
  Indices rows(count);
  for (Index i = 0; i < count; ++i) {
    const Index begin = i * size / count;
    rows[i] = static_cast<std::int32_t>(begin + random.below((i + 1) * size / count - begin));
  }
  return rows;
}

RowSample::RowSample(const Ranks& shared_by, Index own_size, Index count) : ranks(shared_by) {
  const std::vector<Index> starts = across::starts(ranks, own_size);
  const auto begin = static_cast<std::int32_t>(starts[ranks.rank()]);
  numbers = sample_rows(starts.back(), count);
  for (const std::int32_t number : numbers) {
    if (number < begin) ++first;
    if (number >= begin && number - begin < own_size) rows.push_back(number - begin);
  }
}

Matrix RowSample::of(const View& shared) const {
  return across::stack(ranks, shared(rows, Eigen::all));
}

}  // namespace fiedler
