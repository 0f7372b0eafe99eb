find_package(GTest REQUIRED)
include(GoogleTest)

# One program for each folder, which mirrors a folder of src/.
function(fiedler_add_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(test_${folder} ${sources})
  fiedler_join_sources(test_${folder})
  target_include_directories(test_${folder} PRIVATE .)
  if(folder STREQUAL core)
    target_precompile_headers(test_core PRIVATE ${fiedler_heavy_headers} <gmock/gmock.h>)
  else()
    target_precompile_headers(test_${folder} REUSE_FROM test_core)
  endif()
  # Test code is mostly Eigen and GoogleTest templates, which compile far faster at this level.
  target_compile_options(test_${folder} PRIVATE -O1)
  target_link_libraries(test_${folder}
    PRIVATE fiedler fiedler_internal PkgConfig::highway GTest::gmock ${ARGN})
endfunction()

foreach(folder core neighbors summation krylov graph mesh hierarchy precond spectrum fourier learn denoise io)
  fiedler_add_tests(${folder} GTest::gtest_main)
  gtest_discover_tests(test_${folder} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES)
endforeach()

# A stand-in for the CUDA module, with which the library's side of the seam is tested without a card.
add_library(cuda_stand_in MODULE cuda/stand_in.cpp)
target_include_directories(cuda_stand_in PRIVATE . ../src)
target_compile_options(cuda_stand_in PRIVATE -Wall -Wextra -Wshadow)
set_target_properties(cuda_stand_in PROPERTIES
  OUTPUT_NAME fiedler_cuda
  LIBRARY_OUTPUT_DIRECTORY stand_in)

if(FIEDLER_MPI)
  fiedler_add_tests(mpi fiedler::mpi)
  foreach(ranks 2 3)
    add_test(NAME Mpi.On${ranks}Ranks COMMAND ${MPIEXEC_EXECUTABLE} -n ${ranks} $<TARGET_FILE:test_mpi>)
    set_tests_properties(Mpi.On${ranks}Ranks PROPERTIES
      ENVIRONMENT "${fiedler_mpirun_settings}" PROCESSORS ${ranks} TIMEOUT 600)
  endforeach()
endif()

# The manual's C++ snippets, which tests/manual runs.
if(FIEDLER_MPI AND FIEDLER_PYTHON)
  file(GLOB pages CONFIGURE_DEPENDS ../README.md ../docs/*.md)
  add_custom_command(OUTPUT snippets.inc DEPENDS ${pages} manual/snippets.py
    COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/manual/snippets.py snippets.inc)
  add_executable(manual_snippets manual/main.cpp snippets.inc)
  target_include_directories(manual_snippets PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
  target_compile_options(manual_snippets PRIVATE -O0)
  target_link_libraries(manual_snippets PRIVATE fiedler::mpi)
endif()
