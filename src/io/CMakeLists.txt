find_package(Iconv REQUIRED)
find_path(FIEDLER_FAST_FLOAT fast_float/fast_float.h)
find_file(FIEDLER_FONT DejaVuSans.ttf
  PATHS /usr/share/fonts /usr/local/share/fonts
  PATH_SUFFIXES truetype/dejavu dejavu dejavu-sans-fonts TTF
  DOC "The font that is built into the library, for the text of PNG plots")
if(NOT FIEDLER_FAST_FLOAT OR NOT FIEDLER_FONT)
  fiedler_missing("fast_float and the font DejaVu Sans" "libfast-float-dev fonts-dejavu-core")
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
target_sources(fiedler PRIVATE ${sources})
target_include_directories(fiedler SYSTEM PRIVATE ${FIEDLER_FAST_FLOAT})
target_link_libraries(fiedler PRIVATE
  PkgConfig::png PkgConfig::jpeg PkgConfig::tiff PkgConfig::zip PkgConfig::zlib PkgConfig::freetype
  ${Iconv_LIBRARIES})
set_source_files_properties(plot/font.cpp TARGET_DIRECTORY fiedler PROPERTIES
  COMPILE_DEFINITIONS FIEDLER_FONT="${FIEDLER_FONT}"
  OBJECT_DEPENDS ${FIEDLER_FONT})
if(FIEDLER_SANITIZE)
  # The fuzzer is guided by the readers' branches alone.
  file(CONFIGURE OUTPUT guides.txt CONTENT "src:*/unity_src_io*\nsrc:*/src/io/*\nfun:*\n")
  target_compile_options(fiedler PRIVATE -fsanitize=fuzzer-no-link
    -fsanitize-coverage-allowlist=${CMAKE_CURRENT_BINARY_DIR}/guides.txt)
endif()
