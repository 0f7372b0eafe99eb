// Low-rank approximations of A = D^-1/2 W D^-1/2, whose largest eigenvalues are 1 minus the
// smallest of the normalized Laplacian (Alfke, Potts, Stoll and Volkmer, 2018, section 5).
//
// Both return the `count` pairs that follow the orthonormal null vectors in `known`.
#pragma once

#include "fiedler/eigs.hpp"
#include "graph/slot_laplacian.hpp"
#include "krylov/lanczos.hpp"

namespace fiedler {

/// Refuses sizes that are out of range or belong to another method, and a Laplacian that the method
/// cannot approximate.
void check_nystrom_options(const GraphCore& core, Index k, const EigsOptions& options);

/// From the exact columns C = K(:, X) of a random sample X of the nodes: W is about C K(X, X)^-1 C'
/// less its diagonal, and the degrees are the row sums of that.
///
/// K is W with the kernel's own diagonal. The paper samples W itself, but W is far from a low rank,
/// and W(X, X) has eigenvalues that come near 0 by chance.
RitzPairs nystrom(const GraphCore& core, const Matrix& known, Index count,
                  const EigsOptions& options);

/// From fast products with Gaussian vectors G: with Q = orth(A G), A is about
/// (A Q) (Q' A Q)^-1 (A Q)', where the inverse keeps only the largest eigenvalues.
RitzPairs nystrom_gaussian(const SlotLaplacian& laplacian, const Matrix& known, Index count,
                           const EigsOptions& options);

}  // namespace fiedler
