fiedler_require_files(nanoflann nanoflann.hpp libnanoflann-dev)
fiedler_require_files(hnswlib hnswlib/hnswlib.h libhnswlib-dev)
fiedler_require_files(boost boost/math/tools/minima.hpp libboost-dev)

# Its own pool of threads and OpenMP's would starve each other.
if(NOT CMAKE_CROSSCOMPILING)
  include(CheckCXXSourceRuns)
  set(CMAKE_REQUIRED_LIBRARIES PkgConfig::openblas)
  check_cxx_source_runs("#include <cblas.h>
    int main() { return openblas_get_parallel() == OPENBLAS_THREAD; }" FIEDLER_OPENBLAS_HAS_NO_POOL)
  unset(CMAKE_REQUIRED_LIBRARIES)
  if(NOT FIEDLER_OPENBLAS_HAS_NO_POOL)
    message(WARNING "This OpenBLAS is its pthread build, with which Fiedler is much slower on "
      "several threads. Take its OpenMP build: `apt-get install libopenblas-openmp-dev`.")
  endif()
endif()

file(GLOB sources CONFIGURE_DEPENDS
  core/*.cpp core/*/*.cpp neighbors/*.cpp summation/*.cpp summation/*/*.cpp krylov/*.cpp graph/*.cpp graph/*/*.cpp
  mesh/*.cpp hierarchy/*.cpp precond/*.cpp precond/*/*.cpp
  spectrum/*.cpp spectrum/*/*.cpp fourier/*.cpp fourier/*/*.cpp learn/*.cpp learn/*/*.cpp
  denoise/*.cpp denoise/*/*.cpp)
add_library(fiedler STATIC ${sources})
add_library(fiedler::fiedler ALIAS fiedler)
target_precompile_headers(fiedler PRIVATE ${fiedler_heavy_headers})
target_compile_features(fiedler PUBLIC cxx_std_20)
target_include_directories(fiedler PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(fiedler
  PUBLIC PkgConfig::eigen
  PRIVATE "$<BUILD_INTERFACE:fiedler_internal;Found::nanoflann;Found::hnswlib;Found::boost>"
          OpenMP::OpenMP_CXX PkgConfig::fmt PkgConfig::highway PkgConfig::openblas
          PkgConfig::lapacke PkgConfig::fftw Found::cholmod Found::lbfgsb ${CMAKE_DL_LIBS})
# SSSE3 has too little over the baseline to be worth compiling every kernel once more, and the
# kernels keep arrays of vectors, which SVE does not allow.
target_compile_definitions(fiedler_internal INTERFACE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
if(FIEDLER_SANITIZE)
  # Unrolled kernels take minutes to compile with every check, for every instruction set.
  file(GLOB_RECURSE kernels *kernels.cpp unrolled.cpp triangular.cpp nearest_centre.cpp
    summation/nfft/spread.cpp)
  set_source_files_properties(${kernels} PROPERTIES SKIP_PRECOMPILE_HEADERS ON COMPILE_OPTIONS
    "-O2;-fno-sanitize=undefined;-fno-sanitize-address-use-after-scope;-UHWY_DISABLED_TARGETS;-DHWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
endif()
set_source_files_properties(core/runtime.cpp PROPERTIES
  COMPILE_DEFINITIONS FIEDLER_VERSION="${PROJECT_VERSION}")

add_subdirectory(io)
fiedler_join_sources(fiedler)
if(FIEDLER_CUDA)
  add_subdirectory(cuda)
  # The run path of other projects' programs leads to the module too.
  target_link_options(fiedler INTERFACE
    $<INSTALL_INTERFACE:LINKER:-rpath,$<INSTALL_PREFIX>/${fiedler_cuda_folder}>)
  if(NOT PROJECT_IS_TOP_LEVEL)
    target_link_options(fiedler INTERFACE $<BUILD_INTERFACE:LINKER:-rpath,${CMAKE_CURRENT_BINARY_DIR}/cuda>)
  endif()
  install(TARGETS fiedler_cuda LIBRARY DESTINATION ${fiedler_cuda_folder})
endif()
if(FIEDLER_MPI)
  add_subdirectory(mpi)
endif()
