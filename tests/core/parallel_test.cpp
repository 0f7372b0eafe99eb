// Sharing out work, and stopping it.
#include "core/parallel.hpp"

#include "core/progress.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

TEST(Parallel, SharesCoverEveryItemOnce) {
  const ScopedThreads three(3);
  for (const Index size : {0, 1, 17, 100'003}) {
    std::vector<int> visits(size);
    for_each_share(size, 1e6, [&](Range range) {
      for (Index i = range.begin; i < range.end; ++i) ++visits[i];
    });
    EXPECT_THAT(visits, ::testing::Each(1));
  }
}

TEST(Parallel, BalancedSharesFollowTheCosts) {
  const std::vector<Range> shares = balanced_shares({4, 1, 1, 1, 1}, 2);
  EXPECT_EQ(shares[0].end, 1);
  EXPECT_EQ(shares[1].begin, 1);
  EXPECT_EQ(shares[1].end, 5);
}

TEST(Parallel, PartsShrinkFromRoundToRound) {
  std::vector<Index> sizes;
  for (const Range range : balanced_shares(std::vector(120, 1.0), 2, 3))
    sizes.push_back(range.size());
  EXPECT_THAT(sizes, ::testing::ElementsAre(30, 30, 20, 20, 10, 10));
}

TEST(Parallel, AMonitorsExceptionStopsEveryPart) {
  const ScopedThreads two(2);
  const Monitor monitor([](const Progress&) { throw InputError("asked to stop"); });
  const auto endless = [] {
    for_each_part(2, [](int) {
      for (;;) checkpoint();
    });
  };
  EXPECT_THAT(endless, is_refused("asked to stop"));
}

TEST(Progress, AMonitorSeesTheInnermostStage) {
  std::string stage;
  double fraction = 0;
  const Monitor monitor([&](const Progress& progress) {
    stage = progress.stage;
    fraction = progress.fraction;
  });
  const Stage outer("outer");
  const Stage inner("inner");
  advance(0.25);
  EXPECT_EQ(stage, "inner");
  EXPECT_EQ(fraction, 0.25);
}

}  // namespace
}  // namespace fiedler::testing
