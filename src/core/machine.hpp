// What this process may use of the machine.
#pragma once

#include <filesystem>

namespace fiedler {

/// The bytes that it may hold: the least of the machine's memory, its control groups' limits, its
/// own resource limits less OpenBLAS's buffers, and the gigabytes in FIEDLER_MEMORY. What others
/// use now does not count, so that choices made from it repeat.
double memory_limit();

/// The tightest limits of its control groups, of version 1 or 2. They are infinite if there are
/// none.
struct GroupLimits {
  explicit GroupLimits(const std::filesystem::path& root = "/");

  double bytes;
  double cores;
};

}  // namespace fiedler
