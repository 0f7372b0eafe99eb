find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cpp)
nanobind_add_module(fiedler_python NB_SUPPRESS_WARNINGS ${sources})
target_link_libraries(fiedler_python PRIVATE fiedler fiedler_internal)
fiedler_join_sources(fiedler_python)
set(package ${CMAKE_CURRENT_BINARY_DIR}/fiedler)
set_target_properties(fiedler_python PROPERTIES
  OUTPUT_NAME _core
  LIBRARY_OUTPUT_DIRECTORY ${package})

if(FIEDLER_CUDA)
  add_dependencies(fiedler_python fiedler_cuda)
endif()

if(SKBUILD)
  install(TARGETS fiedler_python LIBRARY DESTINATION fiedler)
else()
  # Links beside the extension make an importable package, in which edits show at once.
  file(MAKE_DIRECTORY ${package})
  file(GLOB modules CONFIGURE_DEPENDS fiedler/*.py fiedler/*.pyi fiedler/py.typed
    fiedler/estimators)
  foreach(module ${modules})
    cmake_path(GET module FILENAME name)
    file(CREATE_LINK ${module} ${package}/${name} SYMBOLIC)
  endforeach()
endif()
