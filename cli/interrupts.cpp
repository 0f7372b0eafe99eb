#include "interrupts.hpp"

#include <pthread.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <tuple>

#include "console.hpp"

namespace fiedler::cli {
namespace {

constexpr std::array stopping_signals{SIGINT, SIGTERM, SIGHUP, SIGPIPE};

/// A list that only grows and is never freed, so that the handler may walk it at any time.
struct Temporary {
  std::string path;
  const Temporary* next;
};
std::atomic<const Temporary*> temporaries = nullptr;
pthread_t main_thread;

extern "C" void stop(int signal) {
  // The main thread writes all files. With the handler on it, none can appear behind its back.
  if (pthread_equal(pthread_self(), main_thread) == 0) {
    pthread_kill(main_thread, signal);
    return;
  }
  for (const Temporary* file = temporaries; file != nullptr; file = file->next) {
    unlink(file->path.c_str());
  }
  ProgressLine::erase();
  std::ignore = std::signal(signal, SIG_DFL);
  std::ignore = std::raise(signal);
}

}  // namespace

void handle_signals() {
  main_thread = pthread_self();
  for (const int signal : stopping_signals) {
    // One that the caller ignores, as nohup does, stays ignored.
    if (std::signal(signal, stop) == SIG_IGN) std::ignore = std::signal(signal, SIG_IGN);
  }
  // A file over the size limit is then a failed write like any other.
  std::ignore = std::signal(SIGXFSZ, SIG_IGN);
}

void remove_on_signal(std::string path) {
  temporaries = new Temporary{std::move(path), temporaries};
}

SignalsDeferred::SignalsDeferred() {
  sigset_t deferred;
  sigemptyset(&deferred);
  for (const int signal : stopping_signals) sigaddset(&deferred, signal);
  pthread_sigmask(SIG_BLOCK, &deferred, &outer_);
}

SignalsDeferred::~SignalsDeferred() { pthread_sigmask(SIG_SETMASK, &outer_, nullptr); }

}  // namespace fiedler::cli
