// Rough eigenpairs of a mesh by nested iteration: LOBPCG solves the pencil on a coarse level of
// multigrid, and takes a few steps on each finer one but the matrix itself.
#pragma once

#include <optional>

#include "krylov/jacobi_davidson.hpp"
#include "spectrum/methods/method.hpp"

namespace fiedler {

struct NestedStart {
  Matrix vectors;  ///< nearly M-orthonormal
  Vector values;   ///< their Rayleigh quotients, but for the noise
  SmoothPatches patches;
};

/// For the `block` lowest pairs beside the known ones, on one rank. There is none if no coarse
/// level has room for them.
std::optional<NestedStart> nested_start(const Pencil& pencil, const Offers& offers, Index block);

/// Multigrid for A + shift M, where a null M is the identity.
std::shared_ptr<const Operator> shifted_multigrid(const SparseMatrix& matrix,
                                                  const SparseMatrix* mass, const Vector& scaling,
                                                  double shift);

/// The shift that suits a block with these values. Without one, rounding errors along the lowest
/// vectors would drown the other corrections.
double preconditioner_shift(const Vector& values);

}  // namespace fiedler
