#include "core/parallel.hpp"

#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <numeric>

#include "fiedler/error.hpp"
#include "fiedler/runtime.hpp"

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

// The share of the work that the first `done` parts hold. The rounds weigh rounds, ..., 2, 1.
double share_done(int done, int parts, int rounds) {
  const int left = rounds - done / parts;
  return 1 - left * (left + 1 - 2.0 * (done % parts) / parts) / (rounds * (rounds + 1));
}

}  // namespace

int parts_for(double nanoseconds) {
  return static_cast<int>(
      std::clamp(nanoseconds / shortest_part_ns, 1.0, static_cast<double>(threads())));
}

int rounds_for(double nanoseconds) {
  constexpr double shortest_round_ns = 300'000;
  constexpr double most_rounds = 8;
  const int parts = parts_for(nanoseconds);
  if (parts == 1) return 1;
  return static_cast<int>(std::clamp(nanoseconds / parts / shortest_round_ns, 1.0, most_rounds));
}

Range share(Index size, int part, int parts) {
  const Index lines = (size + 7) / 8;
  return {std::min(size, lines * part / parts * 8), std::min(size, lines * (part + 1) / parts * 8)};
}

std::vector<Range> fine_shares(Index size, double nanoseconds) {
  const int parts = parts_for(nanoseconds);
  const int rounds = rounds_for(nanoseconds);
  std::vector<Range> shares;
  Index begin = 0;
  for (int part = 1; part <= parts * rounds; ++part) {
    const double lines = std::ceil(static_cast<double>(size) * share_done(part, parts, rounds) / 8);
    shares.push_back({begin, std::min(size, 8 * static_cast<Index>(lines))});
    begin = shares.back().end;
  }
  return shares;
}

std::vector<Range> balanced_shares(const std::vector<double>& costs, int parts, int rounds) {
  const double total = std::accumulate(costs.begin(), costs.end(), 0.0);
  std::vector<Range> shares;
  Index item = 0;
  double done = 0;
  for (int part = 1; part <= parts * rounds; ++part) {
    const Index begin = item;
    const double goal = part < parts * rounds ? total * share_done(part, parts, rounds) : HUGE_VAL;
    while (item < std::ssize(costs) && done + costs[item] / 2 < goal) {
      done += costs[item++];
    }
    shares.push_back({begin, item});
  }
  return shares;
}

void for_each_part(int parts, const std::function<void(int)>& work) {
  const int team = cancelled != nullptr ? 1 : std::min(parts, threads());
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
  const std::vector<Range> shares = fine_shares(size, static_cast<double>(size) * nanoseconds_each);
  for_each_part(static_cast<int>(shares.size()), [&](int part) { work(shares[part]); });
}

void stop_if_cancelled() {
  if (cancelled != nullptr && *cancelled) throw Interrupted();
}

}  // namespace fiedler
