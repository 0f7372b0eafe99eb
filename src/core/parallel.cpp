#include "core/parallel.hpp"

#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <numeric>

#include "fiedler/error.hpp"

namespace fiedler {
namespace {

// Shorter parts lose more in waking a thread, and in moving data between caches, than they gain.
constexpr double shortest_part_ns = 50'000;

thread_local const std::atomic<bool>* cancelled = nullptr;

// A forked child has none of its parent's threads, and would wait for them for ever.
void release_threads_before_forks() {
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
}

}  // namespace

int parts_for(double nanoseconds) {
  return static_cast<int>(
      std::clamp(nanoseconds / shortest_part_ns, 1.0, static_cast<double>(omp_get_max_threads())));
}

int fine_parts_for(double nanoseconds) {
  constexpr double shortest_fine_part_ns = 300'000;
  constexpr double most_parts_a_thread = 8;
  const int team = parts_for(nanoseconds);
  if (team == 1) return 1;
  return team * static_cast<int>(std::clamp(nanoseconds / team / shortest_fine_part_ns, 1.0,
                                            most_parts_a_thread));
}

Range share(Index size, int part, int parts) {
  const Index lines = (size + 7) / 8;
  return {std::min(size, lines * part / parts * 8), std::min(size, lines * (part + 1) / parts * 8)};
}

std::vector<Range> balanced_shares(const std::vector<double>& costs, int parts) {
  const double total = std::accumulate(costs.begin(), costs.end(), 0.0);
  std::vector<Range> shares;
  Index item = 0;
  double done = 0;
  for (int part = 1; part <= parts; ++part) {
    const Index begin = item;
    while (item < std::ssize(costs) &&
           (part == parts || done + costs[item] / 2 < total * part / parts)) {
      done += costs[item++];
    }
    shares.push_back({begin, item});
  }
  return shares;
}

void for_each_part(int parts, const std::function<void(int)>& work) {
  const int team = cancelled != nullptr ? 1 : std::min(parts, omp_get_max_threads());
  if (team <= 1) {
    for (int part = 0; part < parts; ++part) work(part);
    return;
  }
  release_threads_before_forks();
  std::atomic<bool> failed = false;
  std::exception_ptr failure;
  std::atomic<int> next = 0;
#pragma omp parallel num_threads(team)
  {
    cancelled = &failed;
    try {
      // Each thread starts on its own part, whose data it may still have in cache. The other parts
      // go to whichever thread is free.
      const int started = omp_get_num_threads();
      for (int part = omp_get_thread_num(); part < parts && !failed; part = started + next++) {
        work(part);
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    cancelled = nullptr;
  }
  if (failure) std::rethrow_exception(failure);
}

void for_each_share(Index size, double nanoseconds_each, const std::function<void(Range)>& work) {
  const int parts = fine_parts_for(static_cast<double>(size) * nanoseconds_each);
  for_each_part(parts, [&](int part) { work(share(size, part, parts)); });
}

void stop_if_cancelled() {
  if (cancelled != nullptr && *cancelled) throw Interrupted();
}

}  // namespace fiedler
