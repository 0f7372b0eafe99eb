// Writing an image in the format that its path names, without losing depth or alpha.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "core/check.hpp"
#include "io/image.hpp"
#include "io/numbers.hpp"
#include "io/text.hpp"
#include "io/writers.hpp"

namespace fiedler {
namespace io {
namespace {

constexpr auto extensions = std::to_array<std::pair<std::string_view, ImageFormat>>({
    {".png", ImageFormat::png},
    {".jpg", ImageFormat::jpeg},
    {".jpeg", ImageFormat::jpeg},
    {".tif", ImageFormat::tiff},
    {".tiff", ImageFormat::tiff},
    {".pgm", ImageFormat::pnm},
    {".ppm", ImageFormat::pnm},
    {".pnm", ImageFormat::pnm},
    {".npy", ImageFormat::npy},
});

constexpr Index longest_jpeg_side = 65'500;

// To 8 bits on their full scale, or from more to 16 with the same values, as instruments store
// them.
Image widened(Image image) {
  const int white = largest_sample(image);
  if (image.bits <= 8) {
    for (std::uint16_t& sample : image.samples)
      sample = static_cast<std::uint16_t>((sample * 255 + white / 2) / white);
  }
  image.bits = image.bits <= 8 ? 8 : 16;
  image.white = 0;
  return image;
}

std::string encode_npy(const Image& image) {
  const NumberType& type = *number_type(image.kind, image.has_reals() ? image.bits
                                                    : image.bits <= 8 ? 8
                                                                      : 16);
  const std::string channels = image.channels == 1 ? "" : fmt::format(", {}", image.channels);
  std::string bytes =
      npy_header(fmt::format("<{}", type.code),
                 fmt::format("{}, {}{}", image.rows, image.columns, channels), false);
  bytes.reserve(bytes.size() + image.rows * image.columns * image.channels * type.size);
  for (Index y = 0; y < image.rows; ++y) bytes += row_bytes(image, y, type);
  return bytes;
}

}  // namespace

std::optional<ImageFormat> image_format(const std::filesystem::path& path) {
  const auto* found = std::ranges::find(extensions, lowercase(path.extension().native()),
                                        &decltype(extensions)::value_type::first);
  return found == extensions.end() ? std::nullopt : std::optional(found->second);
}

ImageFormat checked_format(const std::filesystem::path& path, const Image* image) {
  const auto refuse_with = [&](std::string_view cause) {
    refuse("cannot write {}: {}", printable(path.native(), 1000), cause);
  };
  const std::optional<ImageFormat> format = image_format(path);
  if (!format) refuse_with("its extension must be one of .png, .jpg, .tif, .pgm, .ppm, .npy");
  if (image == nullptr) return *format;
  const bool any_samples = format == ImageFormat::tiff || format == ImageFormat::npy;
  if (image->has_reals() && (!any_samples || number_type(image->kind, image->bits) == nullptr)) {
    refuse_with(
        fmt::format("it cannot hold {} samples; write .tif or .npy", describe_samples(*image)));
  }
  if (format == ImageFormat::jpeg && image->bits > 8)
    refuse_with(fmt::format("it cannot hold {} bits; write .png or .tif", image->bits));
  if (image->channels % 2 == 0 && !any_samples && format != ImageFormat::png)
    refuse_with("it cannot hold alpha; write .png or .tif");
  if (format == ImageFormat::jpeg && std::max(image->rows, image->columns) > longest_jpeg_side) {
    refuse_with(
        fmt::format("its sides can be at most {} pixels; write .png or .tif", longest_jpeg_side));
  }
  return *format;
}

std::string encode_image(const Image& image, ImageFormat format, int quality) {
  if (format == ImageFormat::pnm) return encode_pnm(image);
  if (format == ImageFormat::npy) return encode_npy(image);
  const bool few_bits =
      format == ImageFormat::png && image.channels == 1 && (image.bits <= 2 || image.bits == 4);
  if (!image.has_reals() && (image.white > 0 || (image.bits % 8 != 0 && !few_bits)))
    return encode_image(widened(image), format, quality);
  if (format == ImageFormat::png) return encode_png(image, true);
  return format == ImageFormat::jpeg ? encode_jpeg(image, quality) : encode_tiff(image);
}

}  // namespace io

void write_image(const Image& image, const std::filesystem::path& path) {
  const Pixels checked(image);
  const io::ImageFormat format = io::checked_format(path, &image);
  io::write_file(path, [&](io::Sink& sink) { sink.write(io::encode_image(image, format)); });
}

}  // namespace fiedler
