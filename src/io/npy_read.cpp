// NumPy's NPY format, read in every real type, order and endianness.
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <utility>

#include "core/check.hpp"
#include "core/ranks/dealing.hpp"
#include "io/columns.hpp"
#include "io/image.hpp"
#include "io/numbers.hpp"
#include "io/readers.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

struct StoredArray {
  NumberType type;
  bool swapped = false;
  bool fortran_order = false;
  std::vector<Index> shape;
  std::string_view data;
};

/// What follows a key of the header, which is a Python dictionary.
std::string_view value_of(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  const std::size_t start = colon == header.npos ? colon : header.find_first_not_of(' ', colon + 1);
  if (start == header.npos) refuse("the NPY header is damaged: it has no '{}'", key);
  return header.substr(start);
}

std::vector<Index> parse_shape(std::string_view text) {
  std::vector<Index> shape;
  const std::size_t close = text.find(')');
  if (!text.starts_with('(') || close == text.npos) refuse("the NPY header has a damaged shape");
  text = text.substr(1, close - 1);
  // Python 2 wrote an L after a long integer.
  for (std::size_t at = 0; (at = text.find_first_not_of(", L", at)) != text.npos;) {
    Index extent = 0;
    const auto [end, error] = std::from_chars(&text[at], text.data() + text.size(), extent);
    if (error != std::errc() || extent < 0) refuse("the NPY header has a damaged shape");
    shape.push_back(extent);
    at = end - text.data();
  }
  return shape;
}

void parse_type(std::string_view text, StoredArray& array) {
  if (text.starts_with('[')) refuse("the array has named fields; save a plain array of numbers");
  std::string_view code = text.substr(1, text.find(text.front(), 1) - 1);
  array.swapped = code.starts_with(std::endian::native == std::endian::little ? '>' : '<');
  if (code.find_first_of("<>|=") == 0) code.remove_prefix(1);
  const auto found = std::ranges::find(number_types(), code, &NumberType::code);
  if (found == number_types().end()) {
    const std::string what = code.starts_with('c') ? "complex numbers"
                             : code.starts_with('O')
                                 ? "Python objects"
                                 : fmt::format("the type '{}'", printable(code));
    refuse("the array holds {}; it must hold real numbers", what);
  }
  array.type = *found;
}

std::string shape_text(const StoredArray& array) {
  return fmt::format("({}{})", fmt::join(array.shape, ", "), array.shape.size() == 1 ? "," : "");
}

constexpr std::size_t shortest_file = 12;

/// Where the header starts and ends in a file of this size, from its first bytes.
std::pair<std::size_t, std::size_t> find_header(std::string_view start, std::size_t file_size) {
  constexpr std::size_t version_at = 6;
  constexpr std::size_t length_at = 8;
  if (start.size() < shortest_file) refuse("the NPY header is cut short");
  const int version = static_cast<unsigned char>(start[version_at]);
  check_range(version, 1, 3, "the NPY version");
  const std::size_t header_at = length_at + (version == 1 ? 2 : 4);
  std::size_t length = 0;
  for (std::size_t i = header_at; i-- > length_at;) {
    length = length << 8 | static_cast<unsigned char>(start[i]);
  }
  if (length > file_size - header_at) refuse("the NPY header is cut short");
  return {header_at, header_at + length};
}

/// The header, and all that follows it.
std::pair<std::string_view, std::string_view> split_header(std::string_view bytes) {
  const auto [first, end] = find_header(bytes, bytes.size());
  return {bytes.substr(first, end - first), bytes.substr(end)};
}

/// The header, and where the data start.
std::pair<std::string, Index> read_header(const ByteSource& source) {
  std::string start(std::min<std::size_t>(source.size, shortest_file), '\0');
  source.read(0, start);
  const auto [first, end] = find_header(start, source.size);
  std::string rest(std::max(end, shortest_file) - shortest_file, '\0');
  source.read(shortest_file, rest);
  return {(start + rest).substr(first, end - first), end};
}

/// Without its data, of which this process is to hold one of `shares`.
StoredArray parse_header(std::string_view header, std::size_t data_size, int shares) {
  StoredArray array{};
  parse_type(value_of(header, "descr"), array);
  array.fortran_order = value_of(header, "fortran_order").starts_with("True");
  array.shape = parse_shape(value_of(header, "shape"));

  auto promised = static_cast<double>(array.type.size);
  for (const Index extent : array.shape) promised *= static_cast<double>(extent);
  if (promised > static_cast<double>(data_size)) {
    refuse(
        "the file is cut short: the header promises {} of shape {}, or {:.0f} bytes, and {} follow",
        array.type.name, shape_text(array), promised, data_size);
  }
  check_memory(promised / static_cast<double>(array.type.size * shares) * sizeof(double),
               "the array", "use a part of it");
  return array;
}

StoredArray parse_array(std::string_view bytes) {
  const auto [header, data] = split_header(bytes);
  StoredArray array = parse_header(header, data.size(), 1);
  array.data = data;
  return array;
}

/// The array taken as (outer, inner, columns), with its first two axes merged in C order.
Matrix to_matrix(const StoredArray& array, Index outer, Index inner, Index columns) {
  const auto read = [&](Index first, Index stride, double* to, Index count) {
    array.type.read(&array.data[first * array.type.size], stride, array.swapped, to, count);
  };
  Matrix values(outer * inner, columns);
  if (array.fortran_order) {
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < outer; ++i)
        read(j * values.rows() + i, outer, &values(i * inner, j), inner);
    }
    return values;
  }
  constexpr Index strip = 256;  // rows that stay in cache while their columns are picked apart
  for (Index i = 0; i < values.rows(); i += strip) {
    for (Index j = 0; j < columns; ++j) {
      read(i * columns + j, columns, &values(i, j), std::min(strip, values.rows() - i));
    }
  }
  return values;
}

/// `place` words the position of a row and a column of `values`.
template <class Place>
void check_finite(const Matrix& values, const Place& place) {
  if (values.allFinite()) return;
  for (Index i = 0; i < values.rows(); ++i) {
    for (Index j = 0; j < values.cols(); ++j) {
      if (!std::isfinite(values(i, j))) {
        refuse("{} (counted from 0) is {}; every value must be finite", place(i, j), values(i, j));
      }
    }
  }
}

Matrix pixels_of(const StoredArray& array) {
  const std::vector<Index>& shape = array.shape;
  if ((shape.size() != 2 && (shape.size() != 3 || shape[2] > 4)) ||
      std::ranges::count(shape, 0) > 0) {
    refuse(
        "the array has shape {}; an image must be (rows, columns) or (rows, columns, channels), "
        "with 1 to 4 channels",
        shape_text(array));
  }
  Matrix pixels = to_matrix(array, shape[0], shape[1], shape.size() == 3 ? shape[2] : 1);
  check_finite(pixels, [&](Index pixel, Index /*channel*/) {
    return fmt::format("the pixel in row {}, column {}", pixel / shape[1], pixel % shape[1]);
  });
  return pixels;
}

void read_as_image(const StoredArray& array, const ReadOptions& options, Input& input) {
  const std::string_view code = array.type.code;
  std::optional<double> white;
  if (code == "b1" || code == "u1" || code == "u2")
    white = code == "b1" ? 1 : code == "u1" ? 255 : 65535;
  const Matrix pixels = pixels_of(array);
  array_to_image(pixels, array.shape[0], white, input);
  describe_image(options.columns, input);
}

/// Without the points.
Input describe_points(const StoredArray& array) {
  if (array.shape.empty() || std::ranges::count(array.shape, 0) > 0) {
    refuse("the array has shape {}; there must be at least 1 point with at least 1 coordinate",
           shape_text(array));
  }
  Input input;
  input.format = "NPY";
  input.details = {{"type", std::string(array.type.name)},
                   {"shape", shape_text(array)},
                   {"order", array.fortran_order ? "Fortran" : "C"}};
  return input;
}

Index point_columns(const StoredArray& array) {
  if (array.shape.size() > 2) {
    refuse("the array has shape {}; points must be (n,) or (n, d), and an image needs --as image",
           shape_text(array));
  }
  return array.shape.size() == 2 ? array.shape[1] : 1;
}

void keep_finite_columns(const ReadOptions& options, Index first_row, Input& input) {
  keep_columns(numbered_columns(input.points.cols()), options.columns, input);
  check_finite(input.points, [&](Index row, Index column) {
    return fmt::format("row {}, column {}", first_row + row, input.columns[column].number - 1);
  });
}

NpyContents contents_of(std::string_view header) {
  const std::string_view descr = value_of(header, "descr").substr(1);
  return {parse_shape(value_of(header, "shape")),
          descr.starts_with("<U") || descr.starts_with(">U") || descr.starts_with("|S")};
}

/// Each text is UTF-32 or bytes, filled up with zeros.
class StoredTexts {
 public:
  StoredTexts(std::string_view header, std::size_t data_size) {
    const NpyContents contents = contents_of(header);
    const std::string_view descr = value_of(header, "descr").substr(1);
    std::size_t length = 0;
    if (contents.texts) std::from_chars(descr.data() + 2, descr.data() + descr.size(), length);
    if (length == 0 || contents.shape.size() > 1)
      refuse("the array must hold a text, or a list of texts");
    const std::size_t unit = descr.starts_with('|') ? 1 : sizeof(char32_t);
    count_ = contents.shape.empty() ? 1 : contents.shape[0];
    if (std::cmp_greater(count_, data_size / unit / length)) refuse("the array is cut short");
    size_ = static_cast<Index>(length * unit);
    if (unit > 1) mark_.assign(descr.starts_with('<') ? "\xFF\xFE\0\0" : "\0\0\xFE\xFF", unit);
  }

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index bytes_each() const { return size_; }

  [[nodiscard]] std::vector<std::string> decode(std::string_view data, Index count) const {
    std::vector<std::string> texts;
    for (Index i = 0; i < count; ++i) {
      std::string text = decode_text(mark_ + std::string(data.substr(i * size_, size_))).content;
      text.erase(text.find_last_not_of('\0') + 1);
      texts.push_back(std::move(text));
    }
    return texts;
  }

 private:
  Index count_;
  Index size_;
  std::string mark_;  // of the byte order
};

}  // namespace

NpyContents npy_contents(std::string_view bytes) { return contents_of(split_header(bytes).first); }

NpyContents npy_contents(const ByteSource& source) {
  return contents_of(read_header(source).first);
}

Input read_npy(std::string_view bytes, const ReadOptions& options) {
  const StoredArray array = parse_array(bytes);
  Input input = describe_points(array);
  if (options.kind == InputKind::image) {
    read_as_image(array, options, input);
  } else {
    input.points = to_matrix(array, 1, array.shape[0], point_columns(array));
    keep_finite_columns(options, 0, input);
  }
  return input;
}

Input read_npy_share(const ByteSource& source, const ReadOptions& options) {
  const auto [header, data_at] = read_header(source);
  StoredArray array = parse_header(header, source.size - data_at, options.ranks.count());
  Input input = describe_points(array);
  const Index columns = point_columns(array);
  const Share share = even_share(options.ranks, array.shape[0]);
  input.points.resize(share.count, columns);

  // The file has these columns side by side.
  const Index width = array.fortran_order ? 1 : columns;
  const Index batch = (1 << 17) / width + 1;
  std::string bytes;
  for (Index j = 0; j < columns; j += width) {
    for (Index i = 0; i < share.count; i += batch) {
      const Index rows = std::min(batch, share.count - i);
      const Index entry = j * array.shape[0] + (share.first + i) * width;
      bytes.resize(rows * width * array.type.size);
      source.read(data_at + entry * array.type.size, bytes);
      array.data = bytes;
      input.points.block(i, j, rows, width) = to_matrix(array, 1, rows, width);
    }
  }
  keep_finite_columns(options, share.first, input);
  return input;
}

Image read_npy_image(std::string_view bytes) {
  const StoredArray array = parse_array(bytes);
  const Matrix pixels = pixels_of(array);
  const char letter = array.type.code[0];
  const SampleKind kind = letter == 'f'   ? SampleKind::floating
                          : letter == 'i' ? SampleKind::signed_integer
                                          : SampleKind::unsigned_integer;
  const int bits = letter == 'b' ? 1 : static_cast<int>(std::min<Index>(8 * array.type.size, 64));
  Image image =
      blank_image(array.shape[0], array.shape[1], static_cast<int>(pixels.cols()), bits, kind);
  for (Index k = 0; const double value : pixels.reshaped<Eigen::RowMajor>())
    set_sample(image, k++, bits == 1 ? std::min(value, 1.0) : value);
  return image;
}

Matrix read_npy_numbers(std::string_view bytes) {
  StoredArray array = parse_array(bytes);
  if (array.shape.size() > 2)
    refuse("the array has shape {}; it must have at most two axes", shape_text(array));
  array.shape.resize(2, 1);
  if (std::ranges::count(array.shape, 0) > 0) return Vector();
  Matrix values = to_matrix(array, 1, array.shape[0], array.shape[1]);
  check_finite(values, [](Index row, Index column) {
    return fmt::format("row {}, column {}", row, column);
  });
  return values;
}

FlatArray read_npy_flat(std::string_view bytes) {
  const StoredArray array = parse_array(bytes);
  const std::vector<Index>& shape = array.shape;
  if (std::ranges::count(shape, 0) > 0) return {shape, Vector()};
  Index count = 1;
  for (const Index extent : shape) count *= extent;
  FlatArray flat{shape, Vector(count)};
  array.type.read(array.data.data(), 1, array.swapped, flat.values.data(), count);
  if (!array.fortran_order) return flat;

  const Vector stored = flat.values;
  for (Index i = 0; i < count; ++i) {
    Index place = 0;
    Index rest = i;
    for (const Index extent : shape) {
      place = place * extent + rest % extent;
      rest /= extent;
    }
    flat.values[place] = stored[i];
  }
  return flat;
}

std::vector<std::string> read_npy_texts(std::string_view bytes) {
  const auto [header, data] = split_header(bytes);
  const StoredTexts stored(header, data.size());
  return stored.decode(data, stored.count());
}

std::vector<std::string> read_npy_text_share(const ByteSource& source, const Ranks& ranks) {
  const auto [header, data_at] = read_header(source);
  const StoredTexts stored(header, source.size - data_at);
  const Share share = even_share(ranks, stored.count());
  std::string bytes(share.count * stored.bytes_each(), '\0');
  source.read(data_at + share.first * stored.bytes_each(), bytes);
  return stored.decode(bytes, share.count);
}

}  // namespace fiedler::io
