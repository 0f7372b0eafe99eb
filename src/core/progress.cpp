#include "core/progress.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

#include "core/parallel.hpp"

namespace fiedler {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds report_interval(50);

thread_local const Monitor::Callback* callback = nullptr;
thread_local Progress current;
thread_local Clock::time_point next_report;

}  // namespace

Monitor::Monitor(Callback on_progress)
    : callback_(std::move(on_progress)), outer_(std::exchange(callback, &callback_)) {
  next_report = {};
}

Monitor::~Monitor() { callback = outer_; }

Stage::Stage(std::string_view name) : outer_(std::exchange(current, {name, 0.0})) {
  threads();  // settles them before any library starts a team
}

Stage::~Stage() { current = outer_; }

void checkpoint() {
  stop_if_cancelled();
  if (callback == nullptr || !*callback) return;
  const auto now = Clock::now();
  if (now < next_report) return;
  next_report = now + report_interval;
  (*callback)(current);
}

void advance(double fraction) {
  current.fraction = std::clamp(fraction, current.fraction, 1.0);
  checkpoint();
}

}  // namespace fiedler
