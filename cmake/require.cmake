# fiedler_require(NAME MODULE PACKAGE) makes the target PkgConfig::NAME from a pkg-config module,
# or stops with the name of the Debian package that supplies it.
find_package(PkgConfig QUIET)

function(fiedler_require name module package)
  if(PKG_CONFIG_FOUND)
    pkg_check_modules(${name} QUIET IMPORTED_TARGET GLOBAL ${module})
  else()
    set(package "pkg-config ${package}")
  endif()
  if(NOT ${name}_FOUND)
    message(FATAL_ERROR "Fiedler needs ${module}. Run `make deps` in the checkout, which installs "
      "all that is missing, or `apt-get install ${package}`.")
  endif()
endfunction()
