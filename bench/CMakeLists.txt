add_executable(bench_costs costs.cpp)
target_include_directories(bench_costs PRIVATE ../tests)
target_compile_options(bench_costs PRIVATE -O1)
target_link_libraries(bench_costs PRIVATE fiedler fiedler_internal)
