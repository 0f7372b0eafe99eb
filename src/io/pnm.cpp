// Netpbm's PBM, PGM and PPM images, as text and as bytes.
#include <bit>
#include <charconv>

#include "core/check.hpp"
#include "io/image.hpp"
#include "io/readers.hpp"
#include "io/text.hpp"
#include "io/writers.hpp"

namespace fiedler::io {
namespace {

constexpr std::string_view blanks = " \t\r\n\v\f";

void skip_blanks(std::string_view& rest) {
  while (true) {
    rest.remove_prefix(std::min(rest.find_first_not_of(blanks), rest.size()));
    if (!rest.starts_with('#')) return;
    rest.remove_prefix(std::min(rest.find_first_of("\r\n"), rest.size()));
  }
}

/// `what` words the number for a message.
template <class What>
Index take_number(std::string_view& rest, std::size_t most_digits, const What& what) {
  skip_blanks(rest);
  if (rest.empty()) refuse("the image is cut short before {}", what());
  Index value = 0;
  const auto [end, error] =
      std::from_chars(rest.data(), rest.data() + std::min(rest.size(), most_digits), value);
  if (error != std::errc() || value < 0) {
    refuse("{} is '{}'; it must be a whole number", what(),
           printable(rest.substr(0, rest.find_first_of(blanks))));
  }
  rest.remove_prefix(end - rest.data());
  return value;
}

}  // namespace

bool is_pnm(std::string_view bytes) {
  if (bytes.size() < 4 || bytes[0] != 'P' || bytes[1] < '1' || bytes[1] > '6') return false;
  // A table's first column may be called P1, but then no size follows.
  std::string_view rest = bytes.substr(2);
  for (int k = 0; k < 2; ++k) {
    const std::size_t before = rest.size();
    skip_blanks(rest);
    const std::size_t digits = std::min(rest.find_first_not_of("0123456789"), rest.size());
    if (rest.size() == before || digits == 0) return false;
    rest.remove_prefix(digits);
  }
  return rest.empty() || rest[0] == '#' || blanks.find(rest[0]) != blanks.npos;
}

Image read_pnm(std::string_view bytes) {
  const int kind = (bytes[1] - '1') % 3;  // bits, grey or colour
  const bool text = bytes[1] <= '3';
  std::string_view rest = bytes.substr(2);
  const auto field = [&](std::string_view name, Index highest) {
    const Index value = take_number(rest, rest.size(), [&] { return name; });
    check_range(value, 1, highest, name);
    return value;
  };
  const Index columns = field("the width", 1 << 30);
  const Index rows = field("the height", 1 << 30);
  const Index white = kind == 0 ? 1 : field("the largest value", 65535);
  const int channels = kind == 2 ? 3 : 1;
  const Index size = white > 255 ? 2 : 1;
  const Index row_bytes = text        ? columns * channels
                          : kind == 0 ? (columns + 7) / 8
                                      : columns * channels * size;
  // One blank ends the header. A program that wrote it in Windows' text mode has made that two.
  if (!text)
    rest.remove_prefix(rest.starts_with("\r\n") && std::ssize(rest) == rows * row_bytes + 2
                           ? 2
                           : std::min<std::size_t>(rest.size(), 1));
  if (std::ssize(rest) / row_bytes < rows) {
    refuse("the image is cut short: the header promises {} x {} pixels, and {} bytes follow",
           columns, rows, rest.size());
  }

  Image image = blank_image(rows, columns, channels,
                            static_cast<int>(std::bit_width(static_cast<unsigned>(white))));
  if (white != largest_sample(image)) image.white = static_cast<int>(white);
  const auto byte = [&](Index place) -> Index { return static_cast<unsigned char>(rest[place]); };
  for (Index k = 0; k < std::ssize(image.samples); ++k) {
    const auto place = [&] {
      return fmt::format("the sample in row {}, column {}", k / channels / columns + 1,
                         k / channels % columns + 1);
    };
    Index value = 0;
    if (text) {
      value = take_number(rest, kind == 0 ? 1 : rest.size(), place);
    } else if (kind == 0) {
      value = byte(k / columns * row_bytes + k % columns / 8) >> (7 - k % columns % 8) & 1;
    } else {
      value = size == 1 ? byte(k) : byte(2 * k) << 8 | byte(2 * k + 1);
    }
    if (value > white) refuse("{} is {}; it must be at most {}", place(), value, white);
    image.samples[k] =
        static_cast<std::uint16_t>(kind == 0 ? 1 - value : value);  // there 1 is black
  }
  if (!text) rest.remove_prefix(rows * row_bytes);
  skip_blanks(rest);
  if (rest.find_first_not_of('\0') != rest.npos) {
    refuse("{} follow the {} x {} pixels that the header promises; the file must hold one image",
           counted(std::ssize(rest), "byte"), columns, rows);
  }
  return image;
}

std::string encode_pnm(const Image& image) {
  const int white = largest_sample(image);
  std::string bytes = fmt::format("P{}\n{} {}\n{}\n", image.channels == 1 ? 5 : 6, image.columns,
                                  image.rows, white);
  for (const std::uint16_t sample : image.samples) {
    if (white > 255) bytes += static_cast<char>(sample >> 8);
    bytes += static_cast<char>(sample);
  }
  return bytes;
}

}  // namespace fiedler::io
