// The build of shears for large matrices: growth in rounds on a sparse B, without polishing.
#pragma once

#include "fourier/factorization.hpp"

namespace fiedler::shears {

Factorization build_sparse(const FourierProblem& problem);

}  // namespace fiedler::shears
