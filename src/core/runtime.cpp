#include "fiedler/runtime.hpp"

#include <hwy/targets.h>
#include <omp.h>

#include "core/check.hpp"

namespace fiedler {

std::string_view version() { return FIEDLER_VERSION; }

std::string_view instruction_set() {
  const auto best = hwy::SupportedAndGeneratedTargets().front();
  return best == HWY_AVX3 ? "AVX-512" : hwy::TargetName(best);
}

int threads() { return omp_get_max_threads(); }

void set_threads(int count) {
  constexpr int most_threads = 1024;
  check_range(count, 1, most_threads, "the number of threads");
  omp_set_num_threads(count);
}

}  // namespace fiedler
