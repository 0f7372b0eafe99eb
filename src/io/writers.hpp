// One writer for each format of results.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "fiedler/io.hpp"
#include "io/output.hpp"

namespace fiedler::io {

/// A named view of a result, which must outlive it. Entries have 8 bytes and lie column by column.
struct Array {
  Array(std::string_view key, const Matrix& values)
      : name(key), data(values.data()), rows(values.rows()), columns(values.cols()), axes(2) {}
  Array(std::string_view key, const Vector& values)
      : name(key), data(values.data()), rows(values.size()) {}
  Array(std::string_view key, const Labels& values)
      : name(key), data(values.data()), rows(values.size()), integers(true) {}

  static constexpr Index entry_size = 8;
  static_assert(sizeof(double) == entry_size && sizeof(Index) == entry_size);

  std::string_view name;
  const void* data;
  Index rows;
  Index columns = 1;
  int axes = 1;
  bool integers = false;
};

/// A line for each row, without a header. Each number is the shortest that reads back exactly.
/// If there are `nodes`, each line starts with its own.
void write_csv(const Array& array, Sink& sink, std::span<const std::string> nodes = {});

/// After an apostrophe if a spreadsheet would take it for a formula, and in quotes if it needs
/// them.
std::string csv_field(std::string_view name);

/// In C order.
void write_npy(const Array& array, Sink& sink);

/// All that precedes the entries in an NPY file.
std::string npy_header(const Array& array, bool fortran_order);

/// For a type such as "<f8", and a shape such as "3, 2".
std::string npy_header(std::string_view type, std::string_view shape, bool fortran_order);

/// An NPY file in an NPZ archive. Its tail is read in place, and must outlive it.
struct Member {
  std::string name;
  std::string head;
  std::string_view tail{};
};

Member member_of(const Array& array);

/// Uncompressed, as numpy.savez writes it, with ZIP64 where sizes need it. The sink must seek.
void write_npz(std::span<const Member> members, Sink& sink);

enum class ImageFormat { png, jpeg, tiff, pnm, npy };

inline constexpr int default_jpeg_quality = 95;

/// By the extension.
std::optional<ImageFormat> image_format(const std::filesystem::path& path);

/// The same, but it refuses any other extension, and a format that cannot hold the image.
ImageFormat checked_format(const std::filesystem::path& path, const Image* image = nullptr);

/// In a format that can hold it. The depth becomes the next that the format has.
std::string encode_image(const Image& image, ImageFormat format,
                         int quality = default_jpeg_quality);

/// These take only depths that their format has.
std::string encode_png(const Image& image, bool photograph = false);
std::string encode_jpeg(const Image& image, int quality);
std::string encode_tiff(const Image& image);
std::string encode_pnm(const Image& image);

}  // namespace fiedler::io
