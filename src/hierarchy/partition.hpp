// The adaptive partition, by pair clustering on a matrix in balanced form (energy.hpp).
//
// A patch P carries the function phi that is constant on it. Its error factor is 1 / lambda_2 of
// the energies inside P, relative to the weights. Its condition factor is 1 / (phi' Cl^-1 phi),
// where the closed energy Cl also holds twice the weight of each edge that leaves P.
#pragma once

#include <cmath>
#include <limits>

#include "hierarchy/energy.hpp"

namespace fiedler::hierarchy {

struct PatchBounds {
  double error = 0;
  double condition = INFINITY;  ///< on the product of the two factors
  Index rows = std::numeric_limits<Index>::max();
};

struct Patches {
  Partition partition;  ///< numbered in the order of their first rows
  double delta = 0;     ///< the largest condition factor, or 0 if there is no bound on it
};

/// Merges the patches of `start` in pairs, for as long as the unions keep the bounds.
Patches cluster_pairs(const SparseMatrix& matrix, const Vector& weights, const Partition& start,
                      const PatchBounds& bounds);

}  // namespace fiedler::hierarchy
