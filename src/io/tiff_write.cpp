// Writes an image as TIFF, in its own depth.
#include "core/progress.hpp"
#include "io/image.hpp"
#include "io/numbers.hpp"
#include "io/tiff_file.hpp"
#include "io/writers.hpp"

namespace fiedler::io {

std::string encode_tiff(const Image& image) {
  const NumberType& type = *number_type(image.kind, image.bits);
  const Index row_samples = image.columns * image.channels;
  std::string bytes;
  const Tiff tiff(bytes, image.rows * row_samples * type.size > 3'000'000'000);
  const auto set = [&](std::uint32_t tag, auto... values) {
    tiff.check(TIFFSetField(tiff.get(), tag, values...) != 0);
  };
  constexpr std::array formats{SAMPLEFORMAT_UINT, SAMPLEFORMAT_INT, SAMPLEFORMAT_IEEEFP};
  set(TIFFTAG_IMAGEWIDTH, static_cast<std::uint32_t>(image.columns));
  set(TIFFTAG_IMAGELENGTH, static_cast<std::uint32_t>(image.rows));
  set(TIFFTAG_BITSPERSAMPLE, image.bits);
  set(TIFFTAG_SAMPLESPERPIXEL, image.channels);
  set(TIFFTAG_SAMPLEFORMAT, formats.at(static_cast<std::size_t>(image.kind)));
  set(TIFFTAG_PHOTOMETRIC, image.channels < 3 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB);
  set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  set(TIFFTAG_ROWSPERSTRIP, static_cast<std::uint32_t>(1 + (1 << 18) / (row_samples * type.size)));
  // Floats hardly shrink, and not every reader undoes their predictor.
  if (!image.has_reals()) {
    set(TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE);
    set(TIFFTAG_PREDICTOR, PREDICTOR_HORIZONTAL);
    set(TIFFTAG_ZIPQUALITY, 3);
  }
  const std::uint16_t alpha = image.alpha ? EXTRASAMPLE_UNASSALPHA : EXTRASAMPLE_UNSPECIFIED;
  if (image.channels % 2 == 0) set(TIFFTAG_EXTRASAMPLES, 1, &alpha);
  if (!image.profile.empty())
    set(TIFFTAG_ICCPROFILE, static_cast<std::uint32_t>(image.profile.size()), image.profile.data());
  for (Index y = 0; y < image.rows; ++y) {
    std::string row = row_bytes(image, y, type);
    tiff.check(TIFFWriteScanline(tiff.get(), row.data(), static_cast<std::uint32_t>(y), 0) == 1);
    checkpoint();
  }
  tiff.check(TIFFWriteDirectory(tiff.get()) != 0);
  return bytes;
}

}  // namespace fiedler::io
