// One reader for each format. Each takes a whole file's bytes; its errors name the place and the
// cause, and read_input adds the file's name.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/io.hpp"
#include "io/text.hpp"

namespace fiedler::io {

Input read_table(const Text& text, const ReadOptions& options);
Input read_npy(std::string_view bytes, const ReadOptions& options);

inline constexpr std::string_view npy_signature = "\x93NUMPY";

/// A file that is too large to hold. `read` fills `bytes` from an offset, and never goes back.
struct ByteSource {
  Index size;
  std::function<void(Index offset, std::string& bytes)> read;
};

/// The points in this rank's even share of the rows. It does not talk to the others.
Input read_npy_share(const ByteSource& source, const ReadOptions& options);

/// The same for a list of texts.
std::vector<std::string> read_npy_text_share(const ByteSource& source, const Ranks& ranks);

struct NpyContents {
  std::vector<Index> shape;
  bool texts;
};

/// From the header alone.
NpyContents npy_contents(std::string_view bytes);
NpyContents npy_contents(const ByteSource& source);

/// For the members of saved files, which may be empty or have no axes.
Matrix read_npy_numbers(std::string_view bytes);
std::vector<std::string> read_npy_texts(std::string_view bytes);

/// An array with any number of axes.
struct FlatArray {
  std::vector<Index> shape;
  Vector values;  ///< in C order
};
FlatArray read_npy_flat(std::string_view bytes);

/// The vertices of a mesh and, for the kind `mesh`, its faces. OFF and OBJ take decoded text.
Input read_ply(std::string_view bytes, const ReadOptions& options);
Input read_off(std::string_view text, const ReadOptions& options);
Input read_obj(std::string_view text, const ReadOptions& options);
Input read_stl(std::string_view bytes, const ReadOptions& options);
Input read_gmsh(std::string_view bytes, const ReadOptions& options);

bool is_matrix_market(std::string_view text);
bool is_pnm(std::string_view bytes);
bool is_ply(std::string_view bytes);
bool is_off(std::string_view text, bool named);  ///< `named` if its extension says so
bool is_obj(std::string_view text);
bool is_binary_stl(std::string_view bytes);
bool is_text_stl(std::string_view text);
bool is_gmsh(std::string_view bytes);

Image read_png(std::string_view bytes);
Image read_jpeg(std::string_view bytes);
Image read_tiff(std::string_view bytes);
Image read_pnm(std::string_view bytes);
Image read_npy_image(std::string_view bytes);

}  // namespace fiedler::io
