// Lists of rows: all of them, or an even sample.
#pragma once

#include "core/memory.hpp"
#include "fiedler/ranks.hpp"

namespace fiedler {

/// 0 to size - 1.
Indices all_rows(Index size);

/// The same in random order.
Indices shuffled(Index size, std::uint64_t seed);

/// `count` of `size` rows, spread evenly with jitter; all if count >= size.
Indices sample_rows(Index size, Index count);

/// The same among the rows of all ranks.
struct RowSample {
  RowSample(const Ranks& shared_by, Index own_size, Index count);

  /// The sampled rows of a matrix that the ranks share, on each of them.
  [[nodiscard]] Matrix of(const View& shared) const;

  Ranks ranks;
  Indices numbers;  ///< among the rows of all ranks
  Indices rows;     ///< those that this rank has, among its own
  Index first = 0;  ///< the place of the first of those in `numbers`
};

}  // namespace fiedler
