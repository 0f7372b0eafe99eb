// OpenBLAS maps a buffer for each thread before `main`, and would hang there under a tight
// `ulimit`. This runs before any library is set up, so it uses the C library alone.
#include <sched.h>
#include <sys/auxv.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "command.hpp"
#include "core/blas_buffers.hpp"

namespace fiedler::cli {
namespace {

void fit_threads_to_limit(int /*count*/, char** arguments, char** variables) {
  const double limit = address_limit();
  if (std::isinf(limit)) return;
  environ = variables;
  const char* text = std::getenv("OMP_NUM_THREADS");
  const int given = text == nullptr ? 0 : std::atoi(text);
  const int cores = static_cast<int>(sysconf(_SC_NPROCESSORS_CONF));
  const int team = given > 0 ? std::min(given, cores) : cores;
  if (team > threads_within(limit)) {
    cpu_set_t allowed{};
    sched_getaffinity(0, sizeof allowed, &allowed);
    std::array<char, 16> fewer{};
    std::snprintf(fewer.data(), fewer.size(), "%d",
                  std::clamp(CPU_COUNT(&allowed), 1, threads_within(limit)));
    // The C library resets `environ` when it is set up, so only a new start keeps the change.
    const auto* program = std::bit_cast<const char*>(getauxval(AT_EXECFN));
    if (setenv("OMP_NUM_THREADS", fewer.data(), 1) == 0) execv(program, arguments);
  }
  if (has_room_for_buffers(team)) return;
  dprintf(STDERR_FILENO,
          "fiedler: error: the limit on memory, %.3g GB, leaves no room to load OpenBLAS; raise "
          "`ulimit -v` or `ulimit -d`\n",
          limit / 1e9);
  _exit(static_cast<int>(Status::bad_input));
}

[[gnu::section(".preinit_array"), gnu::used]] constexpr auto before_libraries =
    &fit_threads_to_limit;

}  // namespace
}  // namespace fiedler::cli
