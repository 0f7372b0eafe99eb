# The CUDA module is built where nvcc is found. Programs find it through their run path.
if(FIEDLER_CUDA)
  include(CheckLanguage)
  check_language(CUDA)
  if(NOT CMAKE_CUDA_COMPILER)
    message(STATUS "Fiedler is built without its CUDA module, since no working nvcc was found")
    unset(CMAKE_CUDA_COMPILER CACHE)  # so that the next run looks again
    set(FIEDLER_CUDA OFF)
  endif()
endif()

if(FIEDLER_CUDA)
  list(APPEND CMAKE_BUILD_RPATH ${PROJECT_BINARY_DIR}/src/cuda)
  if(SKBUILD)
    # From the extension, from the command in bin/, and from where auditwheel moves the command.
    set(fiedler_cuda_folder fiedler)
    find_package(Python REQUIRED COMPONENTS Interpreter)
    list(APPEND CMAKE_INSTALL_RPATH $ORIGIN
      $ORIGIN/../lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR}/site-packages/fiedler
      $ORIGIN/../fiedler)
  else()
    set(fiedler_cuda_folder lib/fiedler)
    list(APPEND CMAKE_INSTALL_RPATH $ORIGIN/../lib/fiedler)
  endif()
endif()
