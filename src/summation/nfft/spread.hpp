// The SIMD kernels of the NFFT: spreading points onto the grid through the window, and its
// transpose. Points of one cell share a stencil, so they share its loads and stores.
#pragma once

#include "core/parallel.hpp"
#include "summation/cloud.hpp"

namespace fiedler {

/// The sorted points of a cloud against a grid.
struct Stencils {
  int width = 0;
  Matrix polynomials;          ///< Window::polynomials
  Matrix places;               ///< local_coordinates
  Indices starts;              ///< the first point of each occupied cell, and the end of the last
  std::vector<Index> corners;  ///< where each cell's stencil starts in the grid
  Index row_stride = 0;        ///< of the grid, along y
  Index plane_stride = 0;      ///< of the grid, along x

  /// How far a stencil reaches from its corner, padding included.
  [[nodiscard]] Index span() const {
    const Index taps = width - 1;
    return (places.cols() > 2 ? taps * plane_stride : 0) +
           (places.cols() > 1 ? taps * row_stride : 0) + round_up(width);
  }
};

/// grid += sum_i x_i window(point i), for the points of some cells. grid[0] stands for the grid
/// point `origin`.
void spread(const Stencils& stencils, Range cells, const double* x, double* grid, Index origin);

/// y_i = window(point i) . grid - diagonal x_i.
void gather(const Stencils& stencils, Range cells, const double* grid, double diagonal,
            const double* x, double* y);

}  // namespace fiedler
