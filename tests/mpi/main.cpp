// Runs the tests on each rank of mpirun. A rank that fails makes the job fail.
#include "fiedler/mpi.hpp"
#include "fiedler/runtime.hpp"
#include "mpi/shares.hpp"

const fiedler::Ranks& fiedler::testing::world() {
  static const Ranks ranks = ranks_of(MPI_COMM_WORLD);
  return ranks;
}

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  GTEST_FLAG_SET(brief, fiedler::testing::world().rank() > 0);
  testing::InitGoogleMock(&argc, argv);
  const int status = RUN_ALL_TESTS();
  MPI_Finalize();
  return status;
}
