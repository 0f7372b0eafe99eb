// In-place Fourier transforms of a real grid, on FFTW.
#pragma once

#include <memory>

#include "summation/cloud.hpp"

struct fftw_plan_s;

namespace fiedler {

/// The grid is stored with z fastest. Each row along z is padded to hold its half spectrum, as
/// pairs of real and imaginary parts. Neither direction is normalized.
class RealFft {
 public:
  RealFft(const PerAxis<Index>& sizes, int threads);

  [[nodiscard]] Index row_length() const { return row_length_; }
  [[nodiscard]] Index doubles() const { return doubles_; }

  /// `grid` must start on a cache line.
  void forward(double* grid) const;
  void backward(double* grid) const;

 private:
  struct Destroy {
    void operator()(fftw_plan_s* plan) const;
  };
  Index row_length_;
  Index doubles_;
  std::unique_ptr<fftw_plan_s, Destroy> forward_, backward_;
};

/// The transform, in place, of a grid that is even on each axis and given up to half the period.
void transform_even(const PerAxis<Index>& counts, double* values);

/// The smallest even size from `size` on whose only prime factors are 2, 3 and 5.
Index fast_fft_size(Index size);

}  // namespace fiedler
