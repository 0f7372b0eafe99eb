// Eigenpairs in slices of the spectrum, each by Lanczos on the inverse at a shift in its middle.
// Orthogonalization then costs time linear in the number of pairs.
//
// The inertia of each factor counts the eigenvalues below its shift, so none is lost or found twice
// between slices.
#pragma once

#include <optional>

#include "krylov/density.hpp"
#include "spectrum/pencil.hpp"
#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {

/// An estimate of the time for `sliced_pairs`. Infinite for a pencil that cannot be sliced.
double slicing_ns(const Pencil& pencil, const Fill& fill);

/// Nothing if the spectrum has no gaps to cut at, or if a factor without pivoting is too inexact.
std::optional<Found> sliced_pairs(const Pencil& pencil, ShiftedInverse& inverse,
                                  const SpectrumSketch& sketch);

}  // namespace fiedler
