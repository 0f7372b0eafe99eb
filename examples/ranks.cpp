// Clusters a cloud of which each rank of mpirun has a share.
#include <cstdlib>
#include <fiedler/fiedler.hpp>
#include <fiedler/mpi.hpp>
#include <iostream>

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const fiedler::Ranks ranks = fiedler::ranks_of(MPI_COMM_WORLD);

  const fiedler::Matrix own =
      fiedler::generate(fiedler::Shape::spiral, 50'000, ranks.rank()).points;
  const fiedler::KernelGraph graph(own, {.sigma = 3.5, .ranks = ranks});
  const fiedler::Clustering clustering = fiedler::cluster(graph, 5);  // a label for each own point
  if (ranks.rank() == 0) {
    std::cout << graph.n() << " points in clusters of " << clustering.sizes.transpose() << '\n';
  }

  MPI_Finalize();
  return clustering.converged ? EXIT_SUCCESS : EXIT_FAILURE;
}
