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

foreach(folder core summation krylov graph spectrum fourier learn denoise io)
  fiedler_add_tests(${folder} GTest::gtest_main)
  gtest_discover_tests(test_${folder} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES)
endforeach()

if(FIEDLER_MPI)
  fiedler_add_tests(mpi fiedler::mpi)
  # Open MPI's settings for more ranks than cores, which talk over the loopback, even as root.
  file(STRINGS mpirun.env settings)
  foreach(ranks 2 3)
    add_test(NAME Mpi.On${ranks}Ranks COMMAND ${MPIEXEC_EXECUTABLE} -n ${ranks} $<TARGET_FILE:test_mpi>)
    set_tests_properties(Mpi.On${ranks}Ranks PROPERTIES
      ENVIRONMENT "${settings}" PROCESSORS ${ranks} TIMEOUT 600)
  endforeach()
endif()
