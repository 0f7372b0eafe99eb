#include "summation/nfft/real_fft.hpp"

#include <fftw3.h>

#include <mutex>
#include <stdexcept>

namespace fiedler {
namespace {

// FFTW's planner is not thread-safe, and its own lock does nothing in the OpenMP build.
std::mutex planner_mutex;

std::unique_lock<std::mutex> start_planning(int threads) {
  std::unique_lock lock(planner_mutex);
  [[maybe_unused]] static const int started = fftw_init_threads();
  fftw_plan_with_nthreads(threads);
  return lock;
}

fftw_complex* as_spectrum(double* grid) { return reinterpret_cast<fftw_complex*>(grid); }

}  // namespace

RealFft::RealFft(const PerAxis<Index>& sizes, int threads)
    : row_length_(2 * (sizes[2] / 2 + 1)), doubles_(sizes[0] * sizes[1] * row_length_) {
  const PerAxis<int> n{static_cast<int>(sizes[0]), static_cast<int>(sizes[1]),
                       static_cast<int>(sizes[2])};
  const AlignedArray grid(doubles_);  // the planner looks at its alignment only
  {
    const auto lock = start_planning(threads);
    // Measured plans differ from run to run, and so would the last bits of the results.
    double* data = grid.data();
    forward_.reset(fftw_plan_dft_r2c(axes, n.data(), data, as_spectrum(data), FFTW_ESTIMATE));
    backward_.reset(fftw_plan_dft_c2r(axes, n.data(), as_spectrum(data), data, FFTW_ESTIMATE));
  }
  if (!forward_ || !backward_) throw std::runtime_error("FFTW could not plan a transform");
}

void RealFft::forward(double* grid) const {
  fftw_execute_dft_r2c(forward_.get(), grid, as_spectrum(grid));
}

void RealFft::backward(double* grid) const {
  fftw_execute_dft_c2r(backward_.get(), as_spectrum(grid), grid);
}

void RealFft::Destroy::operator()(fftw_plan_s* plan) const {
  const std::scoped_lock lock(planner_mutex);
  fftw_destroy_plan(plan);
}

void transform_even(const PerAxis<Index>& counts, double* values) {
  std::vector<int> n;
  for (const Index count : counts) {
    if (count > 1) n.push_back(static_cast<int>(count));
  }
  const std::vector<fftw_r2r_kind> kinds(n.size(), FFTW_REDFT00);
  auto lock = start_planning(1);
  // Whether the array happens to be aligned must not change the plan, and with it the last bits.
  fftw_plan plan = fftw_plan_r2r(static_cast<int>(n.size()), n.data(), values, values, kinds.data(),
                                 FFTW_ESTIMATE | FFTW_UNALIGNED);
  if (plan == nullptr) throw std::runtime_error("FFTW could not plan a transform");
  lock.unlock();
  fftw_execute(plan);
  lock.lock();
  fftw_destroy_plan(plan);
}

Index fast_fft_size(Index size) {
  Index best = 2;
  while (best < size) best *= 2;
  for (Index fives = 2; fives < best; fives *= 5) {
    for (Index odd = fives; odd < best; odd *= 3) {
      Index candidate = odd;
      while (candidate < size) candidate *= 2;
      best = std::min(best, candidate);
    }
  }
  return best;
}

}  // namespace fiedler
