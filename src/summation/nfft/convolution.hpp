// Periodic convolution of a real grid with an even kernel, one axis at a time.
//
// The points occupy only a corner of the period, and the kernel only the lower modes. Rows that are
// zero or not needed are neither stored nor transformed, which saves about two thirds in 3-D. The
// last forward transform, the multiplier and the first backward one share one visit to the cache.
#pragma once

#include <optional>

#include "summation/nfft/fft.hpp"
#include "summation/nfft/spectrum.hpp"

namespace fiedler {

class Convolution {
 public:
  /// Input and output are the first `occupied` of the `sizes` grid points on each axis. The
  /// multiplier's highest modes must be below half the sizes.
  Convolution(const PerAxis<Index>& sizes, const PerAxis<Index>& occupied,
              KernelSpectrum multiplier);

  /// The grid is stored with z fastest. Padding must be finite on input, and is so on output.
  [[nodiscard]] Index row_stride() const { return row_stride_; }
  [[nodiscard]] Index plane_stride() const { return plane_stride_; }
  [[nodiscard]] Index doubles() const { return occupied_[0] * plane_stride_; }

  void apply(double* grid) const;

 private:
  struct Pair {
    FftBatch forward;
    FftBatch backward;
  };
  template <class Work>
  void for_each_batch(Index batches, const FftBatch& fft, const Work& work) const;
  [[nodiscard]] const double* multiplier_row(Index i, Index j) const;
  void transform_rows(double* grid, bool forward) const;
  void transform_planes(double* grid, bool forward) const;
  void convolve_first_axis(double* grid) const;

  PerAxis<Index> sizes_;
  PerAxis<Index> occupied_;
  KernelSpectrum multiplier_;
  Index modes_;  // kept along z
  Index row_stride_;
  Index plane_stride_;
  PerAxis<std::optional<Pair>> transforms_;
  ScratchPool scratch_;
};

}  // namespace fiedler
