// Lets the user stop waiting for a library call that has no checkpoints.
#pragma once

#include <functional>
#include <memory>
#include <type_traits>
#include <utility>

namespace fiedler {

/// Runs long work on a thread of its own, and waits at checkpoints. If one of those throws, the
/// work is left to end unseen, so it must own all that it touches. The process waits for it at
/// exit.
void run_aside(double nanoseconds, std::function<void()> work);

/// The same for work that may have a result.
template <class Work>
auto run_uninterruptible(double nanoseconds, Work work) {
  using Result = std::invoke_result_t<Work>;
  if constexpr (std::is_void_v<Result>) {
    run_aside(nanoseconds, std::move(work));
  } else {
    const auto result = std::make_shared<Result>();
    run_aside(nanoseconds, [result, work = std::move(work)] { *result = work(); });
    return std::move(*result);
  }
}

}  // namespace fiedler
