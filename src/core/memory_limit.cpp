#include "core/memory_limit.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <string>

#include "core/check.hpp"

namespace fiedler {
namespace {

double machine_limit() {
  double limit =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  const auto obey = [&](const std::filesystem::path& file) {
    double bytes = 0;  // "max" is no number
    if (std::ifstream(file) >> bytes && bytes > 0) limit = std::min(limit, bytes);
  };
  if (const char* text = std::getenv("FIEDLER_MEMORY")) {
    double gigabytes = 0;
    const char* end = text + std::strlen(text);
    if (std::from_chars(text, end, gigabytes).ptr != end || !(gigabytes > 0 || text == end)) {
      refuse("FIEDLER_MEMORY is '{}'; it must be a number of gigabytes, such as 8", text);
    }
    if (gigabytes > 0) limit = std::min(limit, 1e9 * gigabytes);
  }
  obey("/sys/fs/cgroup/memory/memory.limit_in_bytes");
  obey("/sys/fs/cgroup/memory.max");
  // A job scheduler sets its limit on the process's own control group, or on one above.
  std::ifstream groups("/proc/self/cgroup");
  for (std::string entry; std::getline(groups, entry);) {
    if (!entry.starts_with("0::/")) continue;
    for (std::filesystem::path group = entry.substr(4); group.has_relative_path();
         group = group.parent_path()) {
      obey("/sys/fs/cgroup" / group / "memory.max");
    }
  }
  return limit;
}

}  // namespace

double memory_limit() {
  static const double of_machine = machine_limit();
  double limit = of_machine;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit own{}; getrlimit(resource, &own) == 0 && own.rlim_cur != RLIM_INFINITY) {
      limit = std::min(limit, static_cast<double>(own.rlim_cur));
    }
  }
  return limit;
}

}  // namespace fiedler
