# Each example links to the library alone, as a user's program does. This folder is also a project
# of its own, for an installed Fiedler.
if(NOT TARGET fiedler::fiedler)
  cmake_minimum_required(VERSION 3.25)
  project(fiedler_examples CXX)
  find_package(fiedler REQUIRED OPTIONAL_COMPONENTS mpi)
endif()

add_executable(example_spiral spiral.cpp)
target_link_libraries(example_spiral PRIVATE fiedler::fiedler)
add_test(NAME Examples.Spiral COMMAND example_spiral)

if(TARGET fiedler::mpi)
  add_executable(example_ranks ranks.cpp)
  target_link_libraries(example_ranks PRIVATE fiedler::mpi)
  add_test(NAME Examples.Ranks COMMAND ${MPIEXEC_EXECUTABLE} -n 2 $<TARGET_FILE:example_ranks>)
  set_tests_properties(Examples.Ranks PROPERTIES ENVIRONMENT "${fiedler_mpirun_settings}")
endif()
