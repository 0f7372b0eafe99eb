// The choice of a working matrix's form, and of what it may drop.
#pragma once

#include <span>
#include "fourier/factorization.hpp"

namespace fiedler::rotations {

/// The side of a tile.
inline constexpr int stripe_rows = 8;

/// How a working matrix is held.
struct Storage {
  enum class Form { dense, tiled, sparse };

  Form form;

  /// Smaller entries are dropped. A tiled matrix drops only rows of tiles that it does not have
  /// yet, by their length, and a dense one merely never offers them.
  double threshold;

  /// A sparse row keeps only its largest entries beyond this many. A tiled matrix gets no more
  /// tiles once its rows are this long on average.
  Index longest;

  std::span<const std::int32_t> order{};  ///< the rows of a tiled matrix, stripe by stripe
};

/// Below this relative error, the rounding of tiles would show.
inline constexpr double least_tiled_error = 1e-9;

bool suits_tiles(const FourierProblem& problem);
Storage tiled_storage(const SparseMatrix& matrix, std::span<const std::int32_t> order);

/// Dense or sparse.
Storage untiled_storage(const FourierProblem& problem);

/// After a pass that left this energy and dropped that much more. False if it need not or cannot.
bool lower_threshold(Storage& storage, double dropped, double energy);

Storage for_polishing(Storage storage);

}  // namespace fiedler::rotations
