#include "core/machine.hpp"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <fstream>
#include <string>

#include "core/blas_buffers.hpp"
#include "core/check.hpp"

namespace fiedler {
namespace {

double machine_limit() {
  double limit =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (const char* text = std::getenv("FIEDLER_MEMORY")) {
    double gigabytes = 0;
    const char* end = text + std::strlen(text);
    if (std::from_chars(text, end, gigabytes).ptr != end || !(gigabytes > 0 || text == end)) {
      refuse("FIEDLER_MEMORY is '{}'; it must be a number of gigabytes, such as 8", text);
    }
    if (gigabytes > 0) limit = std::min(limit, 1e9 * gigabytes);
  }
  return std::min(limit, GroupLimits().bytes);
}

}  // namespace

// A job scheduler sets its limits on the process's own group, or on one above. A container has its
// own group at the top.
GroupLimits::GroupLimits(const std::filesystem::path& root) : bytes(HUGE_VAL), cores(HUGE_VAL) {
  // No limit is written "max" or -1.
  const auto lower = [](double& limit, std::ifstream&& file, double unit = 1) {
    if (double value = 0; file >> value && value > 0) {
      file >> unit;  // cpu.max has its period beside the quota
      limit = std::min(limit, value / unit);
    }
  };
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, name; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, name);) {
    for (std::filesystem::path group = name;; group = group.parent_path()) {
      const auto folder = root / "sys/fs/cgroup" / controllers / group.relative_path();
      lower(bytes, std::ifstream(folder / "memory.max"));
      lower(bytes, std::ifstream(folder / "memory.limit_in_bytes"));
      lower(cores, std::ifstream(folder / "cpu.max"));
      if (double period = 0; std::ifstream(folder / "cpu.cfs_period_us") >> period) {
        lower(cores, std::ifstream(folder / "cpu.cfs_quota_us"), period);
      }
      if (!group.has_relative_path()) break;
    }
  }
}

double memory_limit() {
  static const double of_machine = machine_limit();
  return std::min(of_machine, std::max(address_limit() - reserved_bytes(), 0.0));
}

}  // namespace fiedler
