# What `cmake --install` lays out for find_package(fiedler), and the Debian package of it.
include(CheckTypeSize)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# For the assertion in fiedler/types.hpp.
block()
  set(CMAKE_EXTRA_INCLUDE_FILES Eigen/src/Core/util/Macros.h Eigen/src/Core/util/ConfigureVectorization.h)
  set(CMAKE_REQUIRED_INCLUDES ${eigen_INCLUDE_DIRS})
  set(CMAKE_REQUIRED_QUIET ON)
  unset(HAVE_FIEDLER_EIGEN_ALIGNMENT CACHE)
  check_type_size("char[EIGEN_DEFAULT_ALIGN_BYTES > 16 ? EIGEN_DEFAULT_ALIGN_BYTES : 16]"
    FIEDLER_EIGEN_ALIGNMENT BUILTIN_TYPES_ONLY LANGUAGE CXX)
endblock()
target_compile_definitions(fiedler INTERFACE
  $<INSTALL_INTERFACE:FIEDLER_EIGEN_ALIGNMENT=${FIEDLER_EIGEN_ALIGNMENT}>)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/fiedler)
install(DIRECTORY include/fiedler TYPE INCLUDE)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(TARGETS fiedler EXPORT fiedler-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT fiedler-targets NAMESPACE fiedler:: DESTINATION ${package_folder})
if(FIEDLER_MPI)
  install(TARGETS fiedler_mpi EXPORT fiedler-mpi-targets)
  install(EXPORT fiedler-mpi-targets NAMESPACE fiedler:: DESTINATION ${package_folder})
endif()
# Each release keeps the interface of all earlier ones.
write_basic_package_version_file(fiedler-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/fiedler-config.cmake cmake/libraries.cmake cmake/require.cmake
  ${PROJECT_BINARY_DIR}/fiedler-config-version.cmake DESTINATION ${package_folder})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The Fiedler project")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS libopenblas0-openmp)
  # The command needs none of these. Programs that link the library do.
  file(STRINGS cmake/libraries.cmake lines REGEX "^fiedler_require")
  string(REGEX MATCHALL "[a-z0-9-]+-dev" packages "${lines}")
  list(JOIN packages ", " packages)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "${packages}, libopenmpi-dev, openmpi-bin, pkg-config")
  include(CPack)
endif()
