#include "core/uninterruptible.hpp"

#include <chrono>
#include <future>
#include <mutex>
#include <vector>

#include "core/progress.hpp"

namespace fiedler {

void run_aside(double nanoseconds, std::function<void()> work) {
  constexpr double noticeable_ns = 3e8;
  if (nanoseconds < noticeable_ns) return work();
  std::future<void> done =
      std::async(std::launch::async, [work = std::move(work), team = threads()] {
        set_threads(team);
        work();
      });
  try {
    while (done.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) checkpoint();
  } catch (...) {
    static std::mutex mutex;
    static std::vector<std::future<void>> abandoned;
    const std::scoped_lock lock(mutex);
    std::erase_if(abandoned, [](const std::future<void>& other) {
      return other.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
    abandoned.push_back(std::move(done));
    throw;
  }
  done.get();
}

}  // namespace fiedler
