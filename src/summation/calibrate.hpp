// Fitting a fast method to one island. An error model proposes the parameters; a far more accurate
// sum then measures the error in every row, since clumps and thin tails escape any model.
#pragma once

#include <memory>

#include "core/card.hpp"
#include "summation/fast_sum.hpp"

namespace fiedler {

/// What a sum must keep, and by which method.
struct Promise {
  double tol = 0;
  bool degrees = false;  ///< for a graph: leave out the diagonal, and keep each row sum to 10 tol
  SumMethod method = SumMethod::automatic;
  NfftParameters nfft{};
  bool by_hand = false;              ///< whether any of `nfft` is set
  const cuda::Card* card = nullptr;  ///< that may be used, also by a tighter plan made later

  /// The most that the weights beyond the cut-off may add to one row.
  [[nodiscard]] double dropped_weight() const { return tol / 10; }
};

struct Calibration {
  Design design;
  std::unique_ptr<FastSum> sum;  ///< null if summing pair by pair is cheaper
  Indices order;                 ///< the row of the island at each position of `sum`
  Indices weak;                  ///< rows left out of `sum`, whose degrees it cannot keep
  double error = 0;              ///< relative, in the 2-norm
  double noise = 0;              ///< |E x| / |x| for a random x
  double bias = 0;               ///< the same for a constant x
  bool converged = true;
};

/// The nanoseconds of a product on one thread that `calibrate` is likely to reach.
double forecast_cost(const Cloud& cloud, double neighbors, const Promise& promise);

/// `masses` counts the copies of each point. `neighbors` is that of the Island.
Calibration calibrate(const Cloud& cloud, const Vector& masses, double neighbors,
                      const Promise& promise);

}  // namespace fiedler
