// How long work tells the caller's Monitor where it stands, and gives it a chance to stop the work.
#pragma once

#include "fiedler/runtime.hpp"

namespace fiedler {

/// Names the work that this thread does while the Stage lives.
class Stage {
 public:
  explicit Stage(std::string_view name);
  ~Stage();
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;

 private:
  Progress outer_;
};

/// Calls the Monitor if it is due, and may throw. It costs about 30 ns, on any thread.
void checkpoint();

/// A checkpoint that also raises the fraction of the current stage that is done.
void advance(double fraction);

}  // namespace fiedler
