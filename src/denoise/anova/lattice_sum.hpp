// Gaussian sums over the windows of an image with at most 256 levels.
//
// The kernel of one axis is then a small matrix Phi Phi' of low rank. For a window's levels a, b
// and c, a sum adds x_i Phi[c_i] to the cell (a_i, b_i) of a table, applies the kernel along a and
// b, and reads the table back the same way.
//
// All features are shifts of one plane. So that plane's places, sorted by level once, give the
// pixels of every window in the order of a, and only one row of each table is in use at a time.
#pragma once

#include "core/parallel.hpp"
#include "denoise/anova/patches.hpp"

namespace fiedler::anova {

class LatticeSum {
 public:
  /// The patches must have levels, and outlive it.
  LatticeSum(const Patches& patches, const Windows& windows, double sigma, double tol);

  /// Of Phi: a multiple of 8.
  [[nodiscard]] Index rank() const { return factor_.rows(); }

  /// y += K x, for the sum K of the kernels of these windows, with their diagonals.
  void add_product(Range windows, const double* x, double* y) const;

  /// From the place of a window's feature a, the steps to its pixel and to its other features. A
  /// mask of 0 stands for a feature that it lacks.
  struct Steps {
    std::int32_t pixel, second, third;
    std::uint8_t second_mask, third_mask;
  };

  /// So many windows go together, since their tables then fit in the second cache.
  static constexpr Index most_together = 24;

  /// The work on one level a.
  struct Level {
    std::span<const std::int32_t> places;
    std::span<const Steps> windows;
    const std::uint8_t* levels;
    double* values;  ///< of the pixels, by place
    double* cells;   ///< 256 for each window
    const double* factor;
    Index rank;
    std::span<const std::int32_t> value_steps,
        level_steps;  ///< to the cache lines that a place needs
  };

 private:
  struct Span {  // of the levels b that occur
    std::uint8_t lowest = 255;
    std::uint8_t highest = 0;
  };

  void sort_places();
  void add_together(Range windows, const double* x, double* y) const;
  [[nodiscard]] std::span<const std::int32_t> places_of(Index level) const;

  const Patches& patches_;
  Index margin_;                      // that steps from the plane's places stay within
  std::vector<std::uint8_t> levels_;  // of the plane, with that margin at both ends
  Indices places_;
  std::vector<Index> starts_;  // of each level in `places_`
  Matrix factor_;              // Phi'
  std::vector<Steps> steps_;
  std::vector<Span> spans_;  // by level, and then by window
  ScratchPool pool_;
};

/// Adds each pixel's value times Phi[c] to its cell, and adds Phi[c]' times its cell to its value.
void spread_level(const LatticeSum::Level& level);
void gather_level(const LatticeSum::Level& level);

}  // namespace fiedler::anova
