// One reader for each format. Each takes a whole file's bytes; its errors name the place and the
// cause, and read_input adds the file's name.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "fiedler/io.hpp"

namespace fiedler::io {

Input read_table(std::string bytes, const ReadOptions& options);
Input read_npy(std::string_view bytes, const ReadOptions& options);

/// For the members of saved files, which may be empty or have no axes.
Matrix read_npy_numbers(std::string_view bytes);
std::vector<std::string> read_npy_texts(std::string_view bytes);

Image read_png(std::string_view bytes);
Image read_jpeg(std::string_view bytes);

}  // namespace fiedler::io
