// What ends a build of rotations: exact null vectors, and the error of the transform as it is
// applied. The working matrix has dropped entries, so it cannot tell that.
#pragma once

#include "fourier/factorization.hpp"

namespace fiedler::rotations {

/// Sets the mirrors and the error, and unless it is to be kept, the spectrum.
void finish(const FourierProblem& problem, Factorization& built);

}  // namespace fiedler::rotations
