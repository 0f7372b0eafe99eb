# Each example is also a test. It links to the library alone, as a user's program does.
add_executable(example_spiral spiral.cpp)
target_link_libraries(example_spiral PRIVATE fiedler::fiedler)
add_test(NAME Examples.Spiral COMMAND example_spiral)
