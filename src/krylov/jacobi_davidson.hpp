// Refines many rough eigenpairs of A x = lambda M x with little dense work, by a block form of the
// Jacobi-Davidson method (Sleijpen and van der Vorst, 1996).
//
// A sweep takes each Ritz pair (value, x) of the block X to x - B^-1 (A - value M) x, and ends with
// Rayleigh-Ritz. Preconditioned conjugate gradients solve with
//
//   B = A - value M + (value + shift) Z Z',   where Z' X = I.
//
// On X this is A + shift M, and beyond X it is A - value M, which is positive definite there. The
// exact method has Z = M X. Here Z is M X averaged over patches of rows, so that its products cost
// next to nothing. What that leaves out oscillates, and B^-1 damps it.
#pragma once

#include "core/disjoint_sets.hpp"
#include "krylov/lobpcg.hpp"

namespace fiedler {

/// Patches on each of which the low eigenvectors are nearly multiples of `shape`.
struct SmoothPatches {
  Partition partition;
  Vector shape;
};

/// Improves the vectors in place. They come in whole panels, nearly M-orthonormal, with `values`
/// that bound their eigenvalues from above. The preconditioner is about (A + shift M)^-1. On one
/// rank only. If it stalls, or the patches do not resolve the vectors, LOBPCG can go on from there.
LobpcgResult jacobi_davidson(const LobpcgProblem& problem, const LobpcgOptions& options,
                             const SmoothPatches& patches, double shift, Vector values,
                             Matrix& vectors);

}  // namespace fiedler
