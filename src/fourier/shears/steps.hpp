// The steps of the build for general matrices: growth, polishing and the full update.
#pragma once

#include "fourier/shears/approximation.hpp"

namespace fiedler::shears {

/// Puts up to `count` new factors in front of T, which are the best that one screening of all pairs
/// finds. It ends early at this energy, and returns how many it has added.
Index grow(Approximation& approximation, Index count, double energy, std::vector<Factor>& factors);

/// One sweep in which each factor takes its best value, and with `reselect` its best rows, which
/// costs n^3 for each.
void polish(Approximation& approximation, bool reselect, std::vector<Factor>& factors);

}  // namespace fiedler::shears
