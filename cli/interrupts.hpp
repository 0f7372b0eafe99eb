// Ctrl-C and its kin end the process at once, by the same signal, and leave no temporary file.
#pragma once

#include <csignal>
#include <string>

namespace fiedler::cli {

/// Call once, on the main thread. The rest of this header is for that thread too.
void handle_signals();

void remove_on_signal(std::string path);

/// While it lives, a signal waits.
class SignalsDeferred {
 public:
  SignalsDeferred();
  SignalsDeferred(const SignalsDeferred&) = delete;
  SignalsDeferred& operator=(const SignalsDeferred&) = delete;
  ~SignalsDeferred();

 private:
  sigset_t outer_{};
};

}  // namespace fiedler::cli
