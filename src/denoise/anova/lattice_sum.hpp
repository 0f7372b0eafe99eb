// Gaussian sums over a window, for pixels with at most 256 levels.
//
// The kernel of one axis is then a small matrix Phi Phi' of low rank. A sum adds x_i Phi[c_i] to
// the cell (a_i, b_i) of a table, applies the kernel along a and b, and reads the table back the
// same way. So a pixel costs one short vector each way, and nothing is sorted or stored for it.
#pragma once

#include "denoise/anova/patches.hpp"

namespace fiedler::anova {

class LatticeSum {
 public:
  /// The patches must have levels, and outlive it.
  LatticeSum(const Patches& patches, const Windows& windows, double sigma, double tol);

  /// Of Phi: a multiple of 8.
  [[nodiscard]] Index rank() const { return factor_.rows(); }

  /// y += K x, for the kernel of one window, with its diagonal.
  void add_product(Index window, const double* x, double* y) const;

  /// The levels a, b and c of a row of pixels.
  struct Row {
    const std::uint8_t* first;
    const std::uint8_t* second;
    const std::uint8_t* third;
    Index count;
  };

  struct Table {
    double* cells;
    const std::int32_t* starts;  ///< for each a, where its cell with b = 0 would lie
    const double* factor;
    Index rank;
  };

 private:
  struct Layout {
    std::array<Index, 3> starts;  // of the features; -1 where the window has none
    Indices lowest, counts;       // for each a, the cells b that are used
    Indices places;
    Index cells;
  };

  [[nodiscard]] Row row(const Layout& layout, Index y) const;

  const Patches& patches_;
  Matrix factor_;  // Phi'
  std::vector<Layout> layouts_;
  std::vector<std::uint8_t> zeros_;  // the levels of a missing feature
  ScratchPool pool_;
};

/// Adds x_i Phi[c_i] to the cells of a row's pixels, and adds Phi[c_i]' times their cells to y_i.
void spread_row(const LatticeSum::Table& table, const LatticeSum::Row& row, const double* x);
void gather_row(const LatticeSum::Table& table, const LatticeSum::Row& row, double* y);

}  // namespace fiedler::anova
