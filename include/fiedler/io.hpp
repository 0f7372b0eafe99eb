// Reading points and images from files. A broken file gives an InputError that names the file, the
// place and the cause. The format comes from the content; docs/formats.md lists the rules.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/faces.hpp"
#include "fiedler/image.hpp"
#include "fiedler/ranks.hpp"
#include "fiedler/types.hpp"

namespace fiedler {

enum class InputKind {
  automatic,  ///< named "auto": from the content
  points,
  image,  ///< a table or an array is read as (rows, columns[, channels])
  graph,  ///< this and the next are for `read_sparse`
  matrix,
  mesh,  ///< points with the faces of the file, if it has any
};

std::string_view name(InputKind kind);
InputKind parse_input_kind(std::string_view text);

/// How a text table is written. Whatever is not set is found from the content.
struct TableOptions {
  std::optional<char> delimiter{};  ///< a space stands for any run of spaces and tabs
  std::optional<char> decimal{};    ///< '.' or ','
  std::optional<bool> header{};     ///< whether the first row holds the columns' names
  Index skip_lines = 0;             ///< lines at the top to pass over unread

  /// Lines that start with it are comments, and no others; if it is empty, none are.
  std::optional<std::string> comments{};
};

struct ReadOptions {
  InputKind kind = InputKind::automatic;

  /// Names, numbers counted from 1, or ranges such as "2-4". By default, every column of numbers.
  /// Of an edge list: the source, the target and, if there is one, the weight.
  std::vector<std::string> columns{};

  TableOptions table{};

  std::optional<bool> directed{};  ///< of a graph; by default, what the file says
  bool symmetrize = false;         ///< ignores directions; of two opposite arcs the heavier counts
  bool sum_repeats = false;        ///< each line of an edge list adds its weight to its edge

  /// These read together, and each gets an even share of the rows. Of an NPY file of points, each
  /// reads only its share. Any other file is read by the first, which alone gets its warnings and
  /// its image; the others get an empty one.
  Ranks ranks{};
};

/// A column of a table or an array, or a colour channel of an image.
struct Column {
  Index number = 0;      ///< its place in the file, counted from 1
  std::string name;      ///< empty if the file gives none
  std::string reason{};  ///< why it was left out, if it was
};

/// One fact on how a file was understood, such as {"delimiter", "semicolon"}.
struct Detail {
  std::string name;
  std::string value;
};

/// What a file holds, and how it was understood.
struct Input {
  Matrix points;
  std::optional<Image> image;  ///< set if the points are the pixels of an image
  std::string format;          ///< "CSV" for any text table, "NPY", "PNG", "JPEG", "PLY", ...
  std::vector<Detail> details;
  std::vector<Column> columns;  ///< one for each column of `points`
  std::vector<Column> left_out;
  std::vector<std::string> warnings;  ///< for the user: all that was passed over or guessed
  Index face_count = 0;               ///< that the file has
  Faces faces{};                      ///< read only for the kind `mesh`
};

/// The path "-" stands for standard input.
Input read_input(const std::filesystem::path& path, const ReadOptions& options = {});

/// One row for each point. A mesh gives its vertices, and an image what `pixel_points` does.
/// This is `read_input(path).points`; call that to learn what was left out.
Matrix read_points(const std::filesystem::path& path);

Image read_image(const std::filesystem::path& path);

/// The extension names the format: PNG, JPEG, TIFF, PGM, PPM or NPY. It refuses one that would lose
/// depth or alpha. The file appears whole or not at all.
void write_image(const Image& image, const std::filesystem::path& path);

/// The channels of each pixel, row by row, on the scale 0 to 255. Alpha is left out.
Matrix pixel_points(const Image& image);

/// The image with each pixel in the mean colour of its segment, and its alpha kept. `labels` has
/// one entry for each pixel, row by row. The result has 16 bits if `image` has, and else 8.
Image paint_segments(const Image& image, const Labels& labels);

}  // namespace fiedler
