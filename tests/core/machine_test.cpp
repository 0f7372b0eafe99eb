#include "core/machine.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <fstream>
#include <map>

namespace fiedler::testing {
namespace {

GroupLimits limits_with(const std::map<std::string, std::string>& files) {
  const auto root = std::filesystem::path(::testing::TempDir()) /
                    ::testing::UnitTest::GetInstance()->current_test_info()->name();
  for (const auto& [name, content] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << content << '\n';
  }
  const GroupLimits limits(root);
  std::filesystem::remove_all(root);
  return limits;
}

TEST(GroupLimits, VersionOneGivesTheTightestOfAJobsGroups) {
  const GroupLimits limits =
      limits_with({{"proc/self/cgroup", "4:memory:/slurm/job/step\n3:cpu,cpuacct:/slurm/job"},
                   {"sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712"},
                   {"sys/fs/cgroup/memory/slurm/job/memory.limit_in_bytes", "2000000000"},
                   {"sys/fs/cgroup/memory/slurm/job/step/memory.limit_in_bytes", "3000000000"},
                   {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1"},
                   {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000"},
                   {"sys/fs/cgroup/cpu,cpuacct/slurm/cpu.cfs_quota_us", "150000"},
                   {"sys/fs/cgroup/cpu,cpuacct/slurm/cpu.cfs_period_us", "100000"}});
  EXPECT_EQ(limits.bytes, 2e9);
  EXPECT_EQ(limits.cores, 1.5);
}

TEST(GroupLimits, VersionTwoGivesThoseOfAContainer) {
  const GroupLimits limits = limits_with({{"proc/self/cgroup", "0::/"},
                                          {"sys/fs/cgroup/memory.max", "500000000"},
                                          {"sys/fs/cgroup/cpu.max", "200000 50000"}});
  EXPECT_EQ(limits.bytes, 5e8);
  EXPECT_EQ(limits.cores, 4);
}

TEST(GroupLimits, MaxIsNoLimit) {
  const GroupLimits limits = limits_with({{"proc/self/cgroup", "0::/user"},
                                          {"sys/fs/cgroup/user/memory.max", "max"},
                                          {"sys/fs/cgroup/user/cpu.max", "max 100000"}});
  EXPECT_TRUE(std::isinf(limits.bytes) && std::isinf(limits.cores));
}

}  // namespace
}  // namespace fiedler::testing
