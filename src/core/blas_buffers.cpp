#include "core/blas_buffers.hpp"

#include <cblas.h>
#include <omp.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <vector>

#include "core/check.hpp"

// OpenBLAS exports these without a header. A buffer that is freed stays mapped for the next call.
extern "C" void* blas_memory_alloc(int position);
extern "C" void blas_memory_free(void* buffer);

namespace fiedler {
namespace {

// OpenBLAS keeps one for each thread of its team, and lends another to each thread that calls it.
constexpr int buffers_a_thread = 2;

std::atomic<int> mapped_buffers = 0;

}  // namespace

double address_limit() {
  double limit = HUGE_VAL;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit own{}; getrlimit(resource, &own) == 0 && own.rlim_cur != RLIM_INFINITY) {
      limit = std::min(limit, static_cast<double>(own.rlim_cur));
    }
  }
  return limit;
}

bool has_room_for_buffers(int count) {
  if (count <= 0) return true;
  constexpr std::size_t spare = 1 << 22;  // for what is allocated before they are
  const std::size_t bytes = count * blas_buffer_bytes + spare;
  void* trial = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return trial != MAP_FAILED && munmap(trial, bytes) == 0;
}

int threads_within(double limit) {
  return static_cast<int>(std::clamp(limit / 2 / buffers_a_thread / blas_buffer_bytes, 1.0, 1e6));
}

void reserve_blas_buffers() {
  const double limit = address_limit();
  if (std::isinf(limit)) return;
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  const int team = openblas_get_num_threads();
  const int mapped = std::max(mapped_buffers.load(), team);
  int count = std::min(omp_get_max_threads(), threads_within(limit));
  while (count > 0 && !has_room_for_buffers(buffers_a_thread * count - mapped)) --count;
  if (count == 0) {
    refuse(
        "the limit on memory, {:.3g} GB, leaves no room for the {:.3g} GB that OpenBLAS needs; "
        "raise `ulimit -v` or `ulimit -d`",
        limit / 1e9, buffers_a_thread * blas_buffer_bytes / 1e9);
  }
  if (team != count) openblas_set_num_threads(count);
  omp_set_num_threads(count);
  if (mapped < buffers_a_thread * count) {
    std::vector<void*> lent(count);
    for (void*& buffer : lent) buffer = blas_memory_alloc(0);
    std::ranges::for_each(lent, blas_memory_free);
  }
  mapped_buffers = std::max(mapped, buffers_a_thread * count);
}

double reserved_bytes() { return static_cast<double>(mapped_buffers * blas_buffer_bytes); }

}  // namespace fiedler
