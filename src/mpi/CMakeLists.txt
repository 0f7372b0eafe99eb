# A library of its own, so that programs which run in one process need no MPI.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET GLOBAL COMPONENTS CXX)
if(NOT MPI_CXX_FOUND)
  message(FATAL_ERROR "Fiedler needs MPI, unless it is configured with -DFIEDLER_MPI=OFF. Run "
    "`make deps` in the checkout, or `apt-get install libopenmpi-dev openmpi-bin`.")
endif()

add_library(fiedler_mpi STATIC transport.cpp)
add_library(fiedler::mpi ALIAS fiedler_mpi)
target_link_libraries(fiedler_mpi PUBLIC fiedler MPI::MPI_CXX PRIVATE fiedler_internal)
