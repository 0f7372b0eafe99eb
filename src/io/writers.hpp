// One writer for each format of results.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/io.hpp"
#include "io/output.hpp"
#include "io/row_bytes.hpp"

namespace fiedler::io {

/// A named view of a result, which must outlive it. Entries have 8 bytes and lie column by column.
/// If ranks share its rows, all call each writer together.
struct Array {
  Array(std::string_view key, const Matrix& values, Ranks shared_by = {})
      : name(key),
        data(values.data()),
        rows(values.rows()),
        columns(values.cols()),
        axes(2),
        ranks(std::move(shared_by)) {}
  Array(std::string_view key, const Vector& values)
      : name(key), data(values.data()), rows(values.size()) {}
  Array(std::string_view key, const Labels& values, Ranks shared_by = {})
      : name(key),
        data(values.data()),
        rows(values.size()),
        integers(true),
        ranks(std::move(shared_by)) {}

  static constexpr Index entry_size = 8;
  static_assert(sizeof(double) == entry_size && sizeof(Index) == entry_size);

  std::string_view name;
  const void* data;
  Index rows;
  Index columns = 1;
  int axes = 1;
  bool integers = false;
  Ranks ranks{};
};

/// The same for a text in each row.
struct Texts {
  static Texts of(std::span<const std::string> list, const Ranks& ranks = {}) {
    return {std::ssize(list), [list](Index row) { return std::string_view(list[row]); }, ranks};
  }

  Index rows;
  std::function<std::string_view(Index row)> at;
  Ranks ranks{};
};

/// A line for each row, without a header. Each number is the shortest that reads back exactly.
/// If there are `nodes`, each line starts with its own.
void write_csv(const Array& array, Sink& sink, std::span<const std::string> nodes = {});

/// After an apostrophe if a spreadsheet would take it for a formula, and in quotes if it needs
/// them.
std::string csv_field(std::string_view name);

/// In C order.
void write_npy(const Array& array, Sink& sink);

/// All that precedes the entries in an NPY file, for a shape such as "3, 2" and a type such as
/// "<f8", or "f8" in this processor's order.
std::string npy_header(std::string_view type, std::string_view shape, bool fortran_order);

/// An NPY file, which may go into an NPZ archive. Its tail is read in place when it is written.
struct Member {
  std::string name;
  std::string head;
  std::vector<RowBytes> tail{};
  bool padded = false;  ///< it is mostly zeros, so an archive compresses it
};

/// A matrix is in Fortran order.
Member member_of(const Array& array);

/// With one axis, or none. It refuses texts whose padding would be out of all proportion.
Member text_member(std::string_view name, const Texts& texts, int axes = 1);

/// One axis, with entries of a type such as "|b1".
Member list_member(std::string_view name, std::string_view type, RowBytes entries);

void write_member(const Member& member, Sink& sink);

/// Uncompressed but for padded members, with ZIP64 where sizes need it. The sink must seek.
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
