#include "summation/nfft/fft.hpp"

#include <fftw3.h>

#include <mutex>
#include <stdexcept>

namespace fiedler {
namespace {

// FFTW's planner is not thread-safe.
std::mutex planner_mutex;

// Measured plans differ from run to run, and so would the last bits of the results.
constexpr unsigned repeatable = FFTW_ESTIMATE;

fftw_complex* as_complex(double* values) { return reinterpret_cast<fftw_complex*>(values); }

fftw_plan checked(fftw_plan plan) {
  if (plan == nullptr) throw std::runtime_error("FFTW could not plan a transform");
  return plan;
}

}  // namespace

FftBatch::FftBatch(Kind kind, Index size, Index count)
    : kind_(kind),
      count_(count),
      // One more line keeps the transforms of a batch in different cache sets.
      stride_(round_up(kind == Kind::forward || kind == Kind::backward ? 2 * size : size + 2) +
              line) {
  const AlignedArray arrays(2 * count * stride_);  // the planner looks at their alignment only
  double* in = arrays.data();
  double* out = in + count * stride_;
  const int n = static_cast<int>(size);
  const int many = static_cast<int>(count);
  const int reals = static_cast<int>(stride_);
  const unsigned flags = repeatable | FFTW_DESTROY_INPUT;
  const std::scoped_lock lock(planner_mutex);
  if (kind == Kind::real_to_complex) {
    plan_.reset(checked(fftw_plan_many_dft_r2c(1, &n, many, in, nullptr, 1, reals, as_complex(out),
                                               nullptr, 1, reals / 2, flags)));
  } else if (kind == Kind::complex_to_real) {
    plan_.reset(checked(fftw_plan_many_dft_c2r(1, &n, many, as_complex(in), nullptr, 1, reals / 2,
                                               out, nullptr, 1, reals, flags)));
  } else {
    plan_.reset(checked(fftw_plan_many_dft(
        1, &n, many, as_complex(in), nullptr, 1, reals / 2, as_complex(out), nullptr, 1, reals / 2,
        kind == Kind::forward ? FFTW_FORWARD : FFTW_BACKWARD, flags)));
  }
}

void FftBatch::run(double* input, double* output) const {
  if (kind_ == Kind::real_to_complex) {
    fftw_execute_dft_r2c(plan_.get(), input, as_complex(output));
  } else if (kind_ == Kind::complex_to_real) {
    fftw_execute_dft_c2r(plan_.get(), as_complex(input), output);
  } else {
    fftw_execute_dft(plan_.get(), as_complex(input), as_complex(output));
  }
}

void FftBatch::Destroy::operator()(fftw_plan_s* plan) const {
  const std::scoped_lock lock(planner_mutex);
  fftw_destroy_plan(plan);
}

void transform_even(const PerAxis<Index>& counts, double* values) {
  std::vector<int> n;
  for (const Index count : counts) {
    if (count > 1) n.push_back(static_cast<int>(count));
  }
  const std::vector<fftw_r2r_kind> kinds(n.size(), FFTW_REDFT00);
  std::unique_lock lock(planner_mutex);
  // Whether the array happens to be aligned must not change the plan.
  fftw_plan plan = checked(fftw_plan_r2r(static_cast<int>(n.size()), n.data(), values, values,
                                         kinds.data(), repeatable | FFTW_UNALIGNED));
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
