// TIFF, through libtiff. Grey, RGB and palette images keep their samples in any depth and layout.
// The rest, such as CMYK, come as libtiff turns them into 8-bit colour.
#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstring>
#include <memory>
#include <optional>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "io/image.hpp"
#include "io/limits.hpp"
#include "io/numbers.hpp"
#include "io/readers.hpp"
#include "io/text.hpp"
#include "io/tiff_file.hpp"

namespace fiedler::io {
namespace {

// No coding that libtiff reads shrinks an image further, but for the tiny one of a blank page.
constexpr double best_ratio = 40'000;
constexpr double always_trusted = 1 << 24;

// The product of the numbers in a list such as "5, 8, 8]", after the first `key` in the text.
double product_after(std::string_view text, std::string_view key) {
  const std::size_t at = text.find(key);
  if (at == text.npos) return 0;
  double product = 1;
  for (text.remove_prefix(at + key.size());; text.remove_prefix(1)) {
    text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
    std::uint32_t number = 1;
    text = {std::from_chars(text.begin(), text.end(), number).ptr, text.end()};
    product *= number;
    if (!text.starts_with(',')) return product;
  }
}

// ImageJ, tifffile and MetaMorph may write one directory for a stack, whose frames then follow the
// first without compression. A frame that was cut out of a stack often keeps its description.
Index undeclared_pages(const Tiff& tiff, std::string_view bytes) {
  const double samples = 1.0 * tiff.field<std::uint32_t>(TIFFTAG_IMAGEWIDTH) *
                         tiff.field<std::uint32_t>(TIFFTAG_IMAGELENGTH) *
                         tiff.field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
  const double frame_bytes = samples * tiff.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE) / 8;
  const std::uint64_t first = TIFFGetStrileOffset(tiff.get(), 0);
  if (tiff.field<std::uint16_t>(TIFFTAG_COMPRESSION) != COMPRESSION_NONE || samples == 0 ||
      static_cast<double>(first) + 2 * frame_bytes > static_cast<double>(bytes.size())) {
    return 1;
  }
  const std::string_view description = tiff.field<const char*>(TIFFTAG_IMAGEDESCRIPTION, "");
  // After the user's description, tifffile writes a second one, which libtiff drops.
  double pages = std::max({product_after(description, "\nimages="),
                           product_after(description, "shape=(") / samples,
                           product_after(description, "\"shape\": [") / samples,
                           product_after(bytes.substr(0, first), "\"shape\": [") / samples});
  constexpr std::uint32_t metamorph_planes = 33'629;
  if (TIFFFindField(tiff.get(), metamorph_planes, TIFF_ANY) != nullptr) {
    std::uint32_t planes = 0;
    const void* entries = nullptr;
    TIFFGetField(tiff.get(), metamorph_planes, &planes, &entries);
    pages = planes;
  }
  return static_cast<Index>(std::min(pages, static_cast<double>(bytes.size())));
}

void check_one_page(std::string_view bytes) {
  const Tiff tiff(bytes);
  const Index described = undeclared_pages(tiff, bytes);
  Index pages = 1;
  while (TIFFReadDirectory(tiff.get()) != 0) {
    pages += (tiff.field<std::uint32_t>(TIFFTAG_SUBFILETYPE) &
              (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0
                 ? 1
                 : 0;
  }
  pages = std::max(pages, described);
  if (pages > 1)
    refuse("the TIFF file is a stack of {} pages; it must have one, so split it", pages);
}

void check_promise(const Tiff& tiff, Index rows, Index columns, double bits_a_pixel,
                   std::size_t size) {
  const bool packed = tiff.field<std::uint16_t>(TIFFTAG_COMPRESSION) != COMPRESSION_NONE;
  const double promised =
      static_cast<double>(rows) * static_cast<double>(columns) * bits_a_pixel / 8;
  if (promised > always_trusted + static_cast<double>(size) * (packed ? best_ratio : 2)) {
    refuse_too_many_pixels(columns, rows, size);
  }
  check_unpacked_size(std::max(promised, static_cast<double>(rows) * static_cast<double>(columns)),
                      static_cast<double>(size));
}

// Samples of other sizes than whole types are packed from the highest bit down.
std::uint16_t packed_sample(const unsigned char* row, Index place, int bits) {
  unsigned value = 0;
  for (Index bit = place * bits; bit < (place + 1) * bits; ++bit)
    value = value << 1U | (row[bit / 8] >> (7 - bit % 8) & 1U);
  return static_cast<std::uint16_t>(value);
}

void read_samples(const Tiff& tiff, std::size_t size, Image& image) {
  const bool tiled = TIFFIsTiled(tiff.get()) != 0;
  const bool planar = tiff.field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
  const Index together = planar ? 1 : image.channels;
  const Index across = tiled ? tiff.field<std::uint32_t>(TIFFTAG_TILEWIDTH) : image.columns;
  const Index down =
      tiled ? tiff.field<std::uint32_t>(TIFFTAG_TILELENGTH)
            : std::min<Index>(tiff.field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), image.rows);
  tiff.check(across > 0 && down > 0);
  check_promise(tiff, down, across, static_cast<double>(together * image.bits), size);
  const Index row_bytes = (across * together * image.bits + 7) / 8;
  check_memory(static_cast<double>(row_bytes * down), "a piece of the image",
               "save it in smaller tiles");
  const NumberType* type = number_type(image.kind, image.bits);
  std::vector<unsigned char> piece(row_bytes * down);
  std::vector<double> values(across * together);

  for (int plane = 0; plane < (planar ? image.channels : 1); ++plane) {
    for (Index top = 0; top < image.rows; top += down) {
      for (Index left = 0; left < image.columns; left += across) {
        const Index rows = std::min(down, image.rows - top);
        const Index count = std::min(across, image.columns - left) * together;
        const auto y = static_cast<std::uint32_t>(top);
        const auto number = static_cast<std::uint16_t>(plane);
        const tmsize_t got =
            tiled ? TIFFReadEncodedTile(
                        tiff.get(),
                        TIFFComputeTile(tiff.get(), static_cast<std::uint32_t>(left), y, 0, number),
                        piece.data(), std::ssize(piece))
                  : TIFFReadEncodedStrip(tiff.get(), TIFFComputeStrip(tiff.get(), y, number),
                                         piece.data(), std::ssize(piece));
        tiff.check(got >= rows * row_bytes);
        for (Index i = 0; i < rows; ++i) {
          const unsigned char* row = &piece[i * row_bytes];
          if (type != nullptr)
            type->read(reinterpret_cast<const char*>(row), 1, false, values.data(), count);
          const Index first = ((top + i) * image.columns + left) * image.channels + plane;
          for (Index k = 0; k < count; ++k) {
            set_sample(image, first + k * (planar ? image.channels : 1),
                       type != nullptr ? values[k] : packed_sample(row, k, image.bits));
          }
        }
        checkpoint();
      }
    }
  }
}

Image through_palette(const Tiff& tiff, const Image& indices) {
  std::array<std::uint16_t*, 3> maps{};
  tiff.check(TIFFGetField(tiff.get(), TIFFTAG_COLORMAP, maps.data(), &maps[1], &maps[2]) != 0);
  // Its entries have 16 bits, but most hold 8: repeated, shifted or, in old files, as they are.
  const auto all = [&](const auto& test) {
    return std::ranges::all_of(maps, [&](const std::uint16_t* map) {
      return std::all_of(map, map + (1 << indices.bits), test);
    });
  };
  const bool low = all([](int entry) { return entry < 256; });
  const bool high = !low && all([](int entry) { return entry % 257 == 0 || entry % 256 == 0; });
  Image image = blank_image(indices.rows, indices.columns, 3, low || high ? 8 : 16);
  for (std::size_t k = 0; k < image.samples.size(); ++k)
    image.samples[k] = maps[k % 3][indices.samples[k / 3]] >> (high ? 8 : 0);
  return image;
}

// What the last sample of a pixel is, if it is none of the colours.
std::optional<std::uint16_t> last_extra_sample(const Tiff& tiff) {
  std::uint16_t extras = 0;
  const std::uint16_t* kinds = nullptr;
  TIFFGetFieldDefaulted(tiff.get(), TIFFTAG_EXTRASAMPLES, &extras, &kinds);
  return extras == 0 ? std::nullopt : std::optional(kinds[extras - 1]);
}

Image as_colours(const Tiff& tiff, Index rows, Index columns) {
  if (last_extra_sample(tiff) == EXTRASAMPLE_UNSPECIFIED)
    refuse("the TIFF image has a band beside its colours, which would be lost; save it as RGB");
  std::array<char, 1024> cause{};
  if (TIFFRGBAImageOK(tiff.get(), cause.data()) == 0)
    refuse("this kind of TIFF image is not read: {}", printable(cause.data(), 200));
  if (tiff.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE) > 8 &&
      tiff.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_SEPARATED) {
    refuse("the TIFF image is CMYK with more than 8 bits, which is not read; save it as RGB");
  }
  Image image = blank_image(rows, columns, 3, 8);
  std::vector<std::uint32_t> pixels(rows * columns);
  // Asking for the file's own orientation leaves the pixels as they are stored.
  tiff.check(TIFFReadRGBAImageOriented(tiff.get(), static_cast<std::uint32_t>(columns),
                                       static_cast<std::uint32_t>(rows), pixels.data(),
                                       tiff.field<std::uint16_t>(TIFFTAG_ORIENTATION), 1) != 0);
  for (std::size_t k = 0; k < image.samples.size(); ++k)
    image.samples[k] = pixels[k / 3] >> (8 * (k % 3)) & 0xFFU;
  return image;
}

// To black as zero, and to colours that are not multiplied by their alpha.
void normalize(const Tiff& tiff, bool white_is_zero, Image& image) {
  const std::optional<std::uint16_t> extra = last_extra_sample(tiff);
  const bool multiplied = image.channels % 2 == 0 && extra == EXTRASAMPLE_ASSOCALPHA;
  image.alpha = extra != EXTRASAMPLE_UNSPECIFIED;
  if (!white_is_zero && !multiplied) return;
  const bool whole = image.kind != SampleKind::floating;
  if (white_is_zero && !whole)
    refuse(
        "the TIFF image has floats with white as zero, and so no black; save it with black as "
        "zero");
  const double black = whole ? Pixels(image).lowest : 0;
  const double white = whole ? Pixels(image).highest : 1;
  for (Index first = 0; first < image.rows * image.columns * image.channels;
       first += image.channels) {
    const double alpha = multiplied ? sample_at(image, first + image.channels - 1) / white : 1;
    for (Index k = first; k < first + colour_channels(image.channels); ++k) {
      double value = sample_at(image, k) / (alpha > 0 ? alpha : 1);
      if (whole) value = std::clamp(std::round(value), black, white);
      set_sample(image, k, white_is_zero ? black + white - value : value);
    }
  }
}

Image read_stored(const Tiff& tiff, std::size_t size) {
  const Index columns = tiff.field<std::uint32_t>(TIFFTAG_IMAGEWIDTH);
  const Index rows = tiff.field<std::uint32_t>(TIFFTAG_IMAGELENGTH);
  const int bits = tiff.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
  const int channels = tiff.field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
  tiff.check(rows > 0 && columns > 0 && bits > 0 && channels > 0);
  check_promise(tiff, rows, columns, 1.0 * bits * channels, size);
  if (tiff.field<std::uint32_t>(TIFFTAG_IMAGEDEPTH) > 1)
    refuse("the TIFF file holds a volume; it must hold one image");
  auto colours = tiff.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  if (colours == PHOTOMETRIC_YCBCR &&
      tiff.field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG &&
      tiff.field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_CONTIG) {
    TIFFSetField(tiff.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
    colours = PHOTOMETRIC_RGB;
  }
  if (colours > PHOTOMETRIC_PALETTE) return as_colours(tiff, rows, columns);

  const auto format = tiff.field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
  if (format > SAMPLEFORMAT_VOID)
    refuse("the TIFF image holds complex numbers; it must hold real ones");
  const SampleKind kind = format == SAMPLEFORMAT_IEEEFP ? SampleKind::floating
                          : format == SAMPLEFORMAT_INT  ? SampleKind::signed_integer
                                                        : SampleKind::unsigned_integer;
  const bool short_unsigned = kind == SampleKind::unsigned_integer && bits <= 16;
  if (!short_unsigned && number_type(kind, bits) == nullptr)
    refuse("the TIFF image has samples of {} bits, which are not read", bits);
  if (channels > 4) refuse("the TIFF image has {} channels; it must have 1 to 4", channels);
  Image image = blank_image(rows, columns, channels, bits, kind);
  read_samples(tiff, size, image);
  if (colours == PHOTOMETRIC_PALETTE) {
    if (!short_unsigned || channels > 1)
      refuse("the TIFF image has a palette with {} channels of {} bits, which is not read",
             channels, bits);
    image = through_palette(tiff, image);
  }
  normalize(tiff, colours == PHOTOMETRIC_MINISWHITE, image);
  std::uint32_t length = 0;
  const char* profile = nullptr;
  if (TIFFGetField(tiff.get(), TIFFTAG_ICCPROFILE, &length, &profile) != 0)
    image.profile.assign(profile, length);
  return image;
}

}  // namespace

Image read_tiff(std::string_view bytes) {
  check_one_page(bytes);
  const Tiff tiff(bytes);
  return turned(read_stored(tiff, bytes.size()), tiff.field<std::uint16_t>(TIFFTAG_ORIENTATION));
}

}  // namespace fiedler::io
