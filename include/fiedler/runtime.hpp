// How the library runs: its version, threads, instruction set and device, and how to watch or
// stop it.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace fiedler {

std::string_view version();

/// The SIMD instruction set chosen for this processor, such as "AVX2".
std::string_view instruction_set();

/// The number of threads for work that the calling thread starts. The default is OMP_NUM_THREADS,
/// or else the cores that the affinity and the CPU quota allow. OMP_THREAD_LIMIT and the build of
/// OpenBLAS cap it.
int threads();
void set_threads(int count);

/// The names that `set_device` takes here: "cpu", then "cuda", "cuda:1" and so on for each card.
std::vector<std::string> devices();

/// The device of the whole program, which is "cpu" at first. With a card, the methods named "auto"
/// use it for neighbours, kernel sums and filters wherever they expect it to be faster.
std::string device();
void set_device(std::string_view name);

struct Progress {
  std::string_view stage;  ///< such as "planning", "eigenvectors" or "k-means"
  double fraction = 0;     ///< an estimate, from 0 to 1, of how much of the stage is done
};

/// While a Monitor lives, long work started by its thread calls `on_progress` on that thread about
/// twenty times a second. An exception from the callback stops the work and reaches the caller.
class Monitor {
 public:
  using Callback = std::function<void(const Progress&)>;

  explicit Monitor(Callback on_progress);
  ~Monitor();
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;

 private:
  Callback callback_;
  const Callback* outer_;
};

}  // namespace fiedler
