# fiedler_join_sources(TARGET) compiles the sources of each folder as one. They then instantiate
# Eigen's templates once, which takes most of the time of both the compiler and clang-tidy. So the
# private names in a folder must differ. Configure with -DFIEDLER_UNITY=OFF to compile each alone.
function(fiedler_join_sources target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${FIEDLER_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    # A Highway source includes itself, once for each instruction set.
    file(STRINGS ${source} dispatched REGEX "define HWY_TARGET_INCLUDE")
    get_source_file_property(definitions ${source} COMPILE_DEFINITIONS)
    if(dispatched OR definitions)
      continue()
    endif()
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(REPLACE / _ group ${folder})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
