fiedler_require(cli11 CLI11 libcli11-dev)
fiedler_require(json nlohmann_json nlohmann-json3-dev)
find_package(Threads REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp commands/*.cpp)
add_executable(fiedler_cli ${sources})
fiedler_join_sources(fiedler_cli)
target_include_directories(fiedler_cli PRIVATE .)
target_link_libraries(fiedler_cli
  PRIVATE fiedler fiedler_internal PkgConfig::cli11 PkgConfig::json Threads::Threads)
if(FIEDLER_MPI)
  target_link_libraries(fiedler_cli PRIVATE fiedler::mpi)
  target_compile_definitions(fiedler_cli PRIVATE FIEDLER_MPI)
endif()
# Nothing here is hot, and CLI11 and the JSON library compile far faster at this level.
target_compile_options(fiedler_cli PRIVATE $<$<CONFIG:Release>:-O1>)
set_target_properties(fiedler_cli PROPERTIES
  OUTPUT_NAME fiedler
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(FIEDLER_CUDA)
  add_dependencies(fiedler_cli fiedler_cuda)
endif()

if(SKBUILD)
  install(TARGETS fiedler_cli DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  install(TARGETS fiedler_cli DESTINATION bin)
endif()
