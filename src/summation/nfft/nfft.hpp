// NFFT fast summation: Algorithm 3.1 of Alfke, Potts, Stoll and Volkmer (2018). The points are
// spread onto a grid and transformed; one multiplier applies the kernel's Fourier coefficients and
// undoes the window twice; and the result is transformed back and gathered.
#pragma once

#include <optional>

#include "summation/fast_sum.hpp"
#include "summation/lattice.hpp"
#include "summation/nfft/spectrum.hpp"
#include "summation/nfft/window.hpp"

namespace fiedler {

/// One period of the grid. It has room for every stencil, so none wraps around.
struct NfftGrid {
  Lattice lattice;  ///< the cells that hold points, one grid spacing wide
  PerAxis<Index> sizes{1, 1, 1};
  Window window;

  [[nodiscard]] double points() const;

  /// Of a Design. Waves of one, a half or a third of a cell alias, and none of them may sum to
  /// zero over this length.
  [[nodiscard]] double resolution(const Cloud& cloud) const {
    return 0.37 * widest_cell(lattice, cloud);
  }

  /// How many grid points on each axis the stencils can touch.
  [[nodiscard]] PerAxis<Index> occupied() const;
};

/// 4 GB of doubles. Beyond it, methods that store only occupied space are the answer.
inline constexpr double largest_nfft_grid = 1 << 29;

/// Refuses a grid of more points than that.
void check_grid(double points);

std::string describe(const NfftGrid& grid);

/// Predicted nanoseconds of one product, summed over the ranks.
double nfft_cost(const Cloud& cloud, const NfftGrid& grid);

/// `diagonal` is the value at zero of the kernel that has this spectrum.
std::unique_ptr<FastSum> build_nfft(const Cloud& cloud, const NfftGrid& grid,
                                    KernelSpectrum spectrum, double diagonal);

/// For the Gaussian: the cheapest grid and window whose relative error is predicted to be `error`,
/// among those that agree with the parameters set by hand.
Design design_nfft(const Cloud& cloud, const Bounds& bounds, double error,
                   const NfftParameters& by_hand = {});

/// A lower bound on the cost of design_nfft's result that takes no search.
double least_nfft_cost(const Cloud& cloud, const Bounds& bounds, double error);

/// Whether any is set. Refuses those out of range.
bool check_nfft_parameters(const NfftParameters& by_hand);

}  // namespace fiedler
