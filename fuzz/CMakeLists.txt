# Without libFuzzer the targets are only compiled, so that they keep up with the readers.
if(FIEDLER_SANITIZE)
  add_executable(fiedler_fuzz targets.cpp)
  target_link_options(fiedler_fuzz PRIVATE -fsanitize=fuzzer)
else()
  add_library(fiedler_fuzz OBJECT targets.cpp)
endif()
target_compile_options(fiedler_fuzz PRIVATE -O1)
target_link_libraries(fiedler_fuzz PRIVATE fiedler fiedler_internal)
