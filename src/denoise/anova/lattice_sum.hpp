// Gaussian sums over the windows of an image with at most 256 levels.
//
// The kernel of one axis is then a small matrix Phi Phi' of low rank. For a window's levels a, b
// and c, a sum forms the core sum_i x_i Phi[a_i] (x) Phi[b_i] (x) Phi[c_i], and reads it back the
// same way. Pixels that share a and b form a run, and within a run only Phi[c] is summed.
//
// All features are shifts of one plane. So that plane's places, sorted by level once, give the
// pixels of every window in the order of a, and the windows of one level read the same few lines.
#pragma once

#include "core/parallel.hpp"
#include "denoise/anova/patches.hpp"

namespace fiedler::anova {

class LatticeSum {
 public:
  static double bytes(Index pixels, Index windows, Index rank);

  /// Phi', for as many rows as `tol` needs: a multiple of 4.
  static Matrix factor_for(const Vector& levels, double sigma, double tol);

  /// The patches must have levels, and outlive it.
  LatticeSum(const Patches& patches, const Windows& windows, const Matrix& factor);

  /// y += K x, for the sum K of the kernels of these windows, with their diagonals.
  void add_product(Range windows, const double* x, double* y) const;

  struct Run {
    std::uint16_t second;  ///< the level b
    std::uint16_t end;     ///< among the members
  };

  /// One window's work on some places of one level a.
  struct Batch {
    std::span<const std::int32_t> places;
    double* values;  ///< of the pixels, by place
    std::span<const Run> runs;
    const std::uint16_t* members;  ///< run by run, as positions in `places`
    const std::uint8_t* thirds;    ///< beside those: the level c
    const double* factor;          ///< Phi, row by row
    Index rank;
    Index stride;    ///< of the rows of `factor`, `slice` and `rows`, which end in zeros
    double* slice;   ///< of the core at a: `rank` rows along c
    double* packed;  ///< scratch for a value of each place,
    double* rows;    ///< and for a row of each run and one more
  };

 private:
  // From the place of a window's feature a, the steps to its pixel and to its other features. A
  // mask of 0 stands for a feature that it lacks.
  struct Steps {
    std::int32_t pixel, second, third;
    std::uint8_t second_mask, third_mask;
  };

  struct Runs {  // of one window, chunk by chunk
    std::int32_t pixel_step = 0;
    std::vector<Run> runs;
    std::vector<Index> starts{0};
    std::vector<std::uint16_t> members;
    std::vector<std::uint8_t> thirds;
  };

  void sort_places();
  void add_together(Range windows, const double* x, double* y) const;
  [[nodiscard]] Steps steps_of(const std::vector<Index>& window) const;
  [[nodiscard]] std::span<const std::int32_t> places_of(Index chunk) const;
  void add_runs(Index chunk, const std::uint8_t* levels, Steps steps, Runs& window) const;

  const Patches& patches_;
  Index margin_;  // that steps from the plane's places stay within
  Index rank_;
  Matrix factor_;                    // Phi', filled up with rows of zeros
  Indices places_;                   // by level
  std::vector<Index> chunk_starts_;  // in `places_`; a chunk has one level
  std::vector<Index> first_chunks_;  // of each level
  std::vector<Runs> windows_;
  ScratchPool pool_;
};

/// slice += sum_i value_i Phi[b_i] (x) Phi[c_i], and its transpose, which adds to the values.
void spread_batch(const LatticeSum::Batch& batch);
void gather_batch(const LatticeSum::Batch& batch);

}  // namespace fiedler::anova
