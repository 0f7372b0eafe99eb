cmake_minimum_required(VERSION 3.25)
project(fiedler VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Graph Laplacians too large for dense linear algebra")

option(FIEDLER_CLI "Build the fiedler command" ON)
option(FIEDLER_MPI "Build fiedler::mpi, and let the command run under mpirun"
  ${PROJECT_IS_TOP_LEVEL})
option(FIEDLER_CUDA "Build the CUDA module, if nvcc is found" ON)
option(FIEDLER_PYTHON "Build the Python module" OFF)
option(FIEDLER_TESTS "Build the C++ tests and the examples" OFF)
option(FIEDLER_UNITY "Compile the sources of each folder as one, which is much faster" ON)
option(FIEDLER_SANITIZE "Build with AddressSanitizer, UBSan and libFuzzer; needs Clang" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# Installed programs keep OpenBLAS's OpenMP build, even where the system prefers another.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

find_program(FIEDLER_CCACHE ccache)
if(FIEDLER_CCACHE AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER
    # Without this ccache passes over every source that uses a precompiled header.
    ${CMAKE_COMMAND} -E env CCACHE_SLOPPINESS=pch_defines,time_macros ${FIEDLER_CCACHE})
endif()

if(FIEDLER_SANITIZE)
  add_compile_options(-O1 -gline-tables-only -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

include(cmake/cuda.cmake)
include(cmake/libraries.cmake)
include(cmake/unity.cmake)

# What every target of the project compiles with, and no user of the library inherits.
add_library(fiedler_internal INTERFACE)
target_include_directories(fiedler_internal INTERFACE src)
target_compile_options(fiedler_internal INTERFACE -Wall -Wextra -Wshadow
  # GCC takes a joined source for a header, whose private types would differ among its users.
  $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
# Threads are placed by the library, never by Eigen.
target_compile_definitions(fiedler_internal INTERFACE EIGEN_DONT_PARALLELIZE)
target_link_libraries(fiedler_internal INTERFACE PkgConfig::fmt)

# Nearly every source parses these. It must still include them: clang-tidy reads it without them.
set(fiedler_heavy_headers <Eigen/Core> <Eigen/SparseCore> <fmt/core.h> <algorithm> <filesystem>
  <functional> <map> <memory> <mutex> <numeric> <optional> <span> <string> <variant> <vector>)

if(FIEDLER_TESTS)
  enable_testing()
endif()
add_subdirectory(src)
if(FIEDLER_CLI)
  add_subdirectory(cli)
endif()
if(FIEDLER_PYTHON)
  add_subdirectory(python)
endif()
if(NOT SKBUILD)
  include(cmake/install.cmake)
endif()
if(FIEDLER_TESTS)
  # Open MPI's settings for more ranks than cores, which talk over the loopback, even as root.
  file(STRINGS tests/mpirun.env fiedler_mpirun_settings)
  add_subdirectory(tests)
  add_subdirectory(examples)
  add_subdirectory(fuzz)
  add_subdirectory(bench)
endif()
