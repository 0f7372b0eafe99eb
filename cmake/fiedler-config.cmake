# find_package(fiedler) makes the target fiedler::fiedler, and with COMPONENTS mpi, fiedler::mpi.
cmake_policy(VERSION 3.25)

if(NOT TARGET fiedler::fiedler)
  include(${CMAKE_CURRENT_LIST_DIR}/libraries.cmake)
  include(${CMAKE_CURRENT_LIST_DIR}/fiedler-targets.cmake)
endif()

if(mpi IN_LIST fiedler_FIND_COMPONENTS AND NOT TARGET fiedler::mpi)
  if(EXISTS ${CMAKE_CURRENT_LIST_DIR}/fiedler-mpi-targets.cmake)
    fiedler_require_mpi()
    include(${CMAKE_CURRENT_LIST_DIR}/fiedler-mpi-targets.cmake)
  elseif(fiedler_FIND_REQUIRED_mpi)
    set(fiedler_FOUND FALSE)
    set(fiedler_NOT_FOUND_MESSAGE "This Fiedler was built with FIEDLER_MPI=OFF.")
  endif()
endif()
