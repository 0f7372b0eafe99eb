// Threads. Work is cut into a fixed number of parts, so that results never depend on timing.
#pragma once

#include <functional>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

struct Range {
  Index begin = 0;
  Index end = 0;
  [[nodiscard]] Index size() const { return end - begin; }
};

/// How many parts are worth making of work that takes this long on one thread.
int parts_for(double nanoseconds);

/// Long work is cut into several rounds, each with a part for every thread, so that a slow thread
/// holds up no other. The parts shrink from round to round, so that the threads end together.
int rounds_for(double nanoseconds);

/// Part `part` of [0, size). Cuts fall on cache lines of doubles.
Range share(Index size, int part, int parts);

/// The same cuts for all the parts and rounds that suit work of this length.
std::vector<Range> fine_shares(Index size, double nanoseconds);

/// Cuts items into consecutive parts, of about equal cost in each round. A part may be empty.
std::vector<Range> balanced_shares(const std::vector<double>& costs, int parts, int rounds = 1);

/// Runs work(0) to work(parts - 1) on the threads. The first exception cancels the other parts at
/// their next checkpoint, and is thrown again here.
void for_each_part(int parts, const std::function<void(int)>& work);

/// Runs `work` on the shares of [0, size).
void for_each_share(Index size, double nanoseconds_each, const std::function<void(Range)>& work);

/// Throws if another part of the enclosing for_each_part has failed.
void stop_if_cancelled();

}  // namespace fiedler
