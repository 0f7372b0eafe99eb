// `eigs` on the rows of a mesh's pencil, for the tasks that go on from there.
#pragma once

#include "fiedler/eigs.hpp"
#include "mesh/mesh_core.hpp"

namespace fiedler {

/// The null vectors are exact: one on each free part, the largest first.
Eigenpairs mesh_pairs(const MeshCore& mesh, Index k, const EigsOptions& options);

}  // namespace fiedler
