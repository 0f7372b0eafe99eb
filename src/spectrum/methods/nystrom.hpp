// Low-rank approximations of A = D^-1/2 W D^-1/2, whose largest eigenvalues are 1 minus the
// smallest of the normalized Laplacian (Alfke, Potts, Stoll and Volkmer, 2018, section 5).
#pragma once

#include "spectrum/methods/method.hpp"

namespace fiedler {

/// Refuses sizes that are out of range or belong to another method, and a Laplacian that the method
/// cannot approximate.
void check_nystrom_options(const GraphCore& core, Index k, const EigsOptions& options);

}  // namespace fiedler
