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
#pragma omp parallel for schedule(static, 1) num_threads(team)
  for (int part = 0; part < parts; ++part) {
    cancelled = &failed;
    try {
      if (!failed) work(part);
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    cancelled = nullptr;
  }
  if (failure) std::rethrow_exception(failure);
}

void for_each_share(Index size, double nanoseconds_each, const std::function<void(Range)>& work) {
  const int parts = parts_for(static_cast<double>(size) * nanoseconds_each);
  for_each_part(parts, [&](int part) { work(share(size, part, parts)); });
}

void stop_if_cancelled() {
  if (cancelled != nullptr && *cancelled) throw Interrupted();
}

}  // namespace fiedler
