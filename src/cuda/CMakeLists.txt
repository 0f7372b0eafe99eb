# The CUDA module, which the library loads at run time. It needs only the toolkit, so it also builds
# alone, with its tests and its benchmark:
#
#   cmake -S src/cuda -B build/cuda && cmake --build build/cuda && ctest --test-dir build/cuda
cmake_minimum_required(VERSION 3.25)
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  # Code for 8.0 runs on all of 8.x. The driver compiles that for 9.0 on later cards.
  set(CMAKE_CUDA_ARCHITECTURES 80-real 90)
endif()
if(NOT PROJECT_NAME)
  project(fiedler_cuda LANGUAGES CXX)
  set(CMAKE_BUILD_TYPE Release)
  set(CMAKE_CXX_STANDARD 20)
  set(FIEDLER_TESTS ON)
  enable_testing()
endif()
enable_language(CUDA)
cmake_path(SET root NORMALIZE ${CMAKE_CURRENT_SOURCE_DIR}/../..)

file(GLOB sources CONFIGURE_DEPENDS *.cu)
add_library(fiedler_cuda SHARED ${sources})
target_include_directories(fiedler_cuda PUBLIC ${root}/src ${root}/include)
target_compile_options(fiedler_cuda PRIVATE -Xcompiler=-Wall,-Wextra)
# With the runtime inside and hidden, a user needs only the driver, and may load PyTorch's too.
target_link_options(fiedler_cuda PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(fiedler_cuda PROPERTIES
  CUDA_STANDARD 17
  CUDA_RUNTIME_LIBRARY Static
  CUDA_VISIBILITY_PRESET hidden
  CUDA_COMPILER_LAUNCHER "${CMAKE_CXX_COMPILER_LAUNCHER}"
  INSTALL_RPATH_USE_LINK_PATH OFF)

if(FIEDLER_TESTS)
  find_package(OpenMP REQUIRED COMPONENTS CXX)
  add_executable(test_cuda ${root}/tests/cuda/module_test.cpp)
  add_executable(bench_cuda ${root}/bench/cuda_module.cpp)
  foreach(program test_cuda bench_cuda)
    target_include_directories(${program} PRIVATE ${root}/tests)
    target_compile_options(${program} PRIVATE -Wall -Wextra -Wshadow)
    target_link_libraries(${program} PRIVATE fiedler_cuda OpenMP::OpenMP_CXX)
  endforeach()
  foreach(part Search Sums Components Recurrence Session)
    add_test(NAME Cuda.${part} COMMAND test_cuda ${part})
    set_tests_properties(Cuda.${part} PROPERTIES SKIP_RETURN_CODE 77)
  endforeach()
endif()
