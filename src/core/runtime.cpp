#include "fiedler/runtime.hpp"

#include <cblas.h>
#include <hwy/targets.h>
#include <omp.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "core/blas_buffers.hpp"
#include "core/check.hpp"
#include "core/machine.hpp"

namespace fiedler {
namespace {

constexpr int most_threads = 1024;

thread_local bool count_is_chosen = false;
thread_local int count_with_buffers = 0;

// OpenBLAS would lower OpenMP's count to this in the middle of a job.
int blas_threads() {
  constexpr std::string_view key = "MAX_THREADS=";
  const char* found = std::strstr(openblas_get_config(), key.data());
  return found != nullptr ? std::atoi(found + key.size()) : most_threads;
}

// OpenMP's default counts the cores that the process may run on, but not the time that it gets.
void obey_quota() {
  static const double quota = std::ceil(GroupLimits().cores);
  const int count = omp_get_max_threads();
  if (std::getenv("OMP_NUM_THREADS") == nullptr && count == omp_get_num_procs() && quota < count) {
    omp_set_num_threads(static_cast<int>(quota));
  }
}

}  // namespace

std::string_view version() { return FIEDLER_VERSION; }

std::string_view instruction_set() {
  const auto best = hwy::SupportedAndGeneratedTargets().front();
  // Better targets have lower numbers, and all that are better than AVX3 extend it.
  return HWY_ARCH_X86 && best <= HWY_AVX3 ? "AVX-512" : hwy::TargetName(best);
}

// OpenBLAS's threads wait for each other, so a team that is smaller than it asked for never ends.
int threads() {
  static const int most = std::min(blas_threads(), omp_get_thread_limit());
  if (!std::exchange(count_is_chosen, true)) obey_quota();
  if (omp_get_max_threads() > most) omp_set_num_threads(most);
  if (omp_get_dynamic() != 0) omp_set_dynamic(0);
  if (omp_get_max_threads() > count_with_buffers) {
    reserve_blas_buffers();
    count_with_buffers = omp_get_max_threads();
  }
  return omp_get_max_threads();
}

void set_threads(int count) {
  check_range(count, 1, most_threads, "the number of threads");
  count_is_chosen = true;
  omp_set_num_threads(count);
}

}  // namespace fiedler
