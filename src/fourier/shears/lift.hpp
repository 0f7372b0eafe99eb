// A start for shears from rotations (Rusu and Rosasco, 2021, Remark 2). Single shears do little
// where diagonal entries are tied, and rotations do not mind that.
#pragma once

#include "fourier/factorization.hpp"

namespace fiedler::shears {

/// At most `count` shears, whose product has the columns of a quick transform of the matrix's
/// symmetric part, each at its own length.
Factorization lifted_rotations(const FourierProblem& problem, Index count);

}  // namespace fiedler::shears
