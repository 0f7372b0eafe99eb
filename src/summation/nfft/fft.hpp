// Fourier transforms, on FFTW. None is normalized.
#pragma once

#include <memory>

#include "summation/cloud.hpp"

struct fftw_plan_s;

namespace fiedler {

/// `count` one-dimensional transforms between two arrays that start on cache lines. Each takes
/// stride() doubles, and a complex number is a pair of them. The input may be overwritten.
class FftBatch {
 public:
  enum class Kind { real_to_complex, complex_to_real, forward, backward };

  FftBatch(Kind kind, Index size, Index count);

  [[nodiscard]] Index stride() const { return stride_; }
  [[nodiscard]] Index doubles() const { return count_ * stride_; }
  void run(double* input, double* output) const;

 private:
  struct Destroy {
    void operator()(fftw_plan_s* plan) const;
  };
  Kind kind_;
  Index count_;
  Index stride_;
  std::unique_ptr<fftw_plan_s, Destroy> plan_;
};

/// The transform, in place, of a grid that is even on each axis and given up to half the period.
void transform_even(const PerAxis<Index>& counts, double* values);

/// The smallest even size from `size` on whose only prime factors are 2, 3 and 5.
Index fast_fft_size(Index size);

}  // namespace fiedler
