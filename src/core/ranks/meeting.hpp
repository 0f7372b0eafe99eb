// How an error on one rank reaches all.
//
// Every collective step opens with a meeting: one short reduction. A rank that has thrown goes to
// the next meeting too, with its error, whichever step the others are about to take. So no rank
// waits for ever, and no message is in flight while the stacks unwind.
#pragma once

#include <functional>
#include <optional>

#include "fiedler/ranks.hpp"
#include "fiedler/types.hpp"

namespace fiedler {

/// Throws the error of the lowest rank that has failed, or if the ranks name different steps.
void meet(const Ranks& ranks, Index step);

/// Runs `work`, and ends alike on all ranks. Each public function that may talk is wrapped in it.
void together(const Ranks& ranks, const std::function<void()>& work);

template <class Work>
auto made_together(const Ranks& ranks, const Work& make) {
  std::optional<decltype(make())> result;
  together(ranks, [&] { result.emplace(make()); });
  return std::move(*result);
}

/// Refuses several ranks for work that has no sharded form.
void check_one_rank(const Ranks& ranks, std::string_view what, std::string_view instead = {});

}  // namespace fiedler
