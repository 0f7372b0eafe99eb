find_package(GTest REQUIRED)
include(GoogleTest)

# One program for each folder, which mirrors a folder of src/.
foreach(folder core summation krylov graph hierarchy spectrum fourier learn denoise io)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  if(NOT sources)
    continue()
  endif()
  add_executable(test_${folder} ${sources})
  target_include_directories(test_${folder} PRIVATE .)
  if(folder STREQUAL core)
    target_precompile_headers(test_core PRIVATE ${fiedler_heavy_headers} <gmock/gmock.h>)
  else()
    target_precompile_headers(test_${folder} REUSE_FROM test_core)
  endif()
  # Test code is mostly Eigen and GoogleTest templates, which compile far faster at this level.
  target_compile_options(test_${folder} PRIVATE -O1)
  target_link_libraries(test_${folder}
    PRIVATE fiedler fiedler_internal PkgConfig::highway GTest::gmock GTest::gtest_main)
  gtest_discover_tests(test_${folder} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES)
endforeach()
