# fiedler_require(NAME MODULE PACKAGE) makes the target PkgConfig::NAME from a pkg-config module,
# or stops with the name of the Debian package that supplies it.
find_package(PkgConfig QUIET)

function(fiedler_missing what package)
  message(FATAL_ERROR "Fiedler needs ${what}. Run `apt-get install ${package}`, or `make deps` in "
    "the checkout, which installs all that is missing.")
endfunction()

function(fiedler_require name module package)
  if(PKG_CONFIG_FOUND)
    pkg_check_modules(${name} QUIET IMPORTED_TARGET GLOBAL ${module})
  else()
    set(package "pkg-config ${package}")
  endif()
  if(NOT ${name}_FOUND)
    fiedler_missing(${module} "${package}")
  endif()
endfunction()

# fiedler_require_files(NAME HEADER PACKAGE [LIBRARY library]) does the same for a package without a
# pkg-config module, and makes the target Found::NAME. The header may be "".
function(fiedler_require_files name header package)
  cmake_parse_arguments(PARSE_ARGV 3 wanted "" LIBRARY "")
  if(header)
    find_path(FIEDLER_${name}_INCLUDE ${header})
  endif()
  if(wanted_LIBRARY)
    find_library(FIEDLER_${name}_LIBRARY ${wanted_LIBRARY})
  endif()
  if((header AND NOT FIEDLER_${name}_INCLUDE) OR (wanted_LIBRARY AND NOT FIEDLER_${name}_LIBRARY))
    fiedler_missing(${name} "${package}")
  endif()
  if(TARGET Found::${name})
    return()
  endif()
  add_library(Found::${name} INTERFACE IMPORTED GLOBAL)
  target_include_directories(Found::${name} INTERFACE ${FIEDLER_${name}_INCLUDE})
  if(wanted_LIBRARY)
    target_link_libraries(Found::${name} INTERFACE ${FIEDLER_${name}_LIBRARY})
  endif()
endfunction()
