# A library of its own, so that programs which run in one process need no MPI.
fiedler_require_mpi()

add_library(fiedler_mpi STATIC transport.cpp)
add_library(fiedler::mpi ALIAS fiedler_mpi)
target_link_libraries(fiedler_mpi PUBLIC fiedler MPI::MPI_CXX PRIVATE $<BUILD_INTERFACE:fiedler_internal>)
set_target_properties(fiedler_mpi PROPERTIES EXPORT_NAME mpi)
