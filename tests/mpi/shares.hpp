// Each rank has all of a test's data, so that it can find the expected result by itself.
#pragma once

#include <gmock/gmock.h>

#include <algorithm>

#include "core/ranks/across.hpp"
#include "core/ranks/dealing.hpp"

namespace fiedler::testing {

const Ranks& world();

enum class Shares { uneven, first_empty };

class Sharded : public ::testing::TestWithParam<Shares> {
 protected:
  static Share share(Index n) {
    const auto start = [&](Index rank) {
      const Index count = world().count();
      return GetParam() == Shares::uneven ? n * rank * rank * rank / (count * count * count)
                                          : n * std::max<Index>(rank - 1, 0) / (count - 1);
    };
    return {start(world().rank()), start(world().rank() + 1) - start(world().rank())};
  }

  template <class Rows>
  static Rows own(const Rows& all) {
    const auto [first, count] = share(all.rows());
    return all.middleRows(first, count);
  }

  static Matrix whole(const Matrix& rows) { return across::stack(world(), rows); }

  static Labels whole_labels(const Labels& rows) {
    return whole(rows.cast<double>()).cast<Index>();
  }
};

inline auto all_shares() { return ::testing::Values(Shares::uneven, Shares::first_empty); }

}  // namespace fiedler::testing
