// Running across machines. Link fiedler::mpi, which exists if the build has found MPI.
//
//   const fiedler::KernelGraph graph(own_points, {.ranks = fiedler::ranks_of(MPI_COMM_WORLD)});
//   const fiedler::Eigenpairs pairs = fiedler::eigs(graph, 10);  // vectors has this rank's rows
#pragma once

#include <mpi.h>

#include "fiedler/ranks.hpp"

namespace fiedler {

/// All its members call this together. The library then talks on a copy of the communicator, and
/// only from the calling thread, so MPI_THREAD_FUNNELED will do.
Ranks ranks_of(MPI_Comm communicator);

}  // namespace fiedler
