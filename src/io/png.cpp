// PNG, read and written, through libpng.
#include <png.h>

#include <cstring>
#include <stdexcept>

#include "core/check.hpp"
#include "io/image.hpp"
#include "io/limits.hpp"
#include "io/long_jump.hpp"
#include "io/readers.hpp"
#include "io/writers.hpp"

namespace fiedler::io {
namespace {

constexpr double deflate_ratio = 1032;  // the most that deflate can shrink anything by

void on_png_error(png_structp png, png_const_charp message) {
  static_cast<ErrorTrap*>(png_get_error_ptr(png))->fail(message);
}

// Warnings are about chunks that an image can do without.
void on_warning(png_structp /*png*/, png_const_charp /*message*/) {}

void take_bytes(png_structp png, png_bytep to, std::size_t count) {
  auto& rest = *static_cast<std::string_view*>(png_get_io_ptr(png));
  if (count > rest.size()) png_error(png, "the file is cut short");
  std::memcpy(to, rest.data(), count);
  rest.remove_prefix(count);
}

void append_bytes(png_structp png, png_bytep from, std::size_t count) {
  try {
    static_cast<std::string*>(png_get_io_ptr(png))->append(from, from + count);
    return;
  } catch (const std::bad_alloc&) {  // reported below, since a jump must not leave a handler
  }
  png_error(png, "out of memory");
}

/// libpng's state for reading or for writing one file.
class PngCodec {
 public:
  enum class Mode { read, write };

  explicit PngCodec(Mode mode)
      : mode_(mode),
        png_((mode == Mode::read ? png_create_read_struct : png_create_write_struct)(
            PNG_LIBPNG_VER_STRING, &trap_, on_png_error, on_warning)),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) {
      release();
      throw std::bad_alloc();
    }
    png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  }
  PngCodec(const PngCodec&) = delete;
  PngCodec& operator=(const PngCodec&) = delete;
  ~PngCodec() { release(); }

  /// Runs calls(png, info), and turns an error of libpng into an exception.
  template <class Calls>
  void run(const Calls& calls) {
    if (trap_.run([&] { calls(png_, info_); })) return;
    if (mode_ == Mode::read) refuse("the PNG image is damaged: {}", trap_.message());
    throw std::runtime_error(fmt::format("cannot encode a PNG image: {}", trap_.message()));
  }

 private:
  void release() {
    if (mode_ == Mode::read) {
      png_destroy_read_struct(&png_, &info_, nullptr);
    } else {
      png_destroy_write_struct(&png_, &info_);
    }
  }

  ErrorTrap trap_;
  Mode mode_;
  png_structp png_;
  png_infop info_;
};

struct Header {
  Index rows = 0;
  Index columns = 0;
  int channels = 0;
  int bits = 0;
};

Header header_of(png_structp png, png_infop info) {
  return {png_get_image_height(png, info), png_get_image_width(png, info),
          png_get_channels(png, info), png_get_bit_depth(png, info)};
}

// libpng knows nothing of animations, and would give their first frame.
void check_one_frame(std::string_view bytes) {
  const auto number = [&](std::size_t at) -> std::size_t {
    return png_get_uint_32(reinterpret_cast<png_const_bytep>(&bytes[at]));
  };
  for (std::size_t at = 8; at + 12 <= bytes.size() && bytes.substr(at + 4, 4) != "IDAT";
       at += 12 + number(at)) {
    if (bytes.substr(at + 4, 4) == "acTL" && number(at + 8) > 1) {
      refuse("the PNG file is an animation of {} frames; it must have one, so split it",
             number(at + 8));
    }
  }
}

}  // namespace

Image read_png(std::string_view bytes) {
  check_one_frame(bytes);
  PngCodec codec(PngCodec::Mode::read);
  std::string_view rest = bytes;
  Header stored;
  codec.run([&](png_structp png, png_infop info) {
    png_set_read_fn(png, &rest, take_bytes);
    png_read_info(png, info);
    stored = header_of(png, info);
  });
  const double promised = static_cast<double>(stored.rows * stored.columns) * stored.channels;
  if (promised * stored.bits / 8 > deflate_ratio * static_cast<double>(bytes.size())) {
    refuse_too_many_pixels(stored.columns, stored.rows, bytes.size());
  }

  check_unpacked_size(promised * (stored.bits > 8 ? 2 : 1), static_cast<double>(bytes.size()));

  Header read;
  codec.run([&](png_structp png, png_infop info) {
    // Palettes and transparent colours are expanded. Other samples keep their stored values.
    const bool expand = png_get_color_type(png, info) == PNG_COLOR_TYPE_PALETTE ||
                        png_get_valid(png, info, PNG_INFO_tRNS) != 0;
    if (expand) png_set_expand(png);
    png_set_packing(png);
    png_set_interlace_handling(png);
    png_read_update_info(png, info);
    read = header_of(png, info);
    if (!expand) read.bits = stored.bits;
  });

  Image image = blank_image(read.rows, read.columns, read.channels, read.bits);
  const Index sample_size = image.bits == 16 ? 2 : 1;
  std::vector<png_byte> data(image.samples.size() * sample_size);
  std::vector<png_bytep> rows(image.rows);
  for (Index i = 0; i < image.rows; ++i) {
    rows[i] = &data[i * image.columns * image.channels * sample_size];
  }
  png_bytep exif = nullptr;
  png_uint_32 exif_size = 0;
  png_bytep profile = nullptr;
  png_uint_32 profile_size = 0;
  codec.run([&](png_structp png, png_infop info) {
    png_read_image(png, rows.data());
    png_read_end(png, info);
    png_get_eXIf_1(png, info, &exif_size, &exif);
    png_charp name = nullptr;
    int compression = 0;
    png_get_iCCP(png, info, &name, &compression, &profile, &profile_size);
  });
  image.profile.assign(profile, profile + profile_size);
  for (std::size_t i = 0; i < image.samples.size(); ++i) {
    image.samples[i] = sample_size == 2 ? png_get_uint_16(&data[2 * i]) : data[i];
  }
  return upright(std::move(image), {reinterpret_cast<const char*>(exif), exif_size});
}

std::string encode_png(const Image& image, bool photograph) {
  constexpr std::array colour_types{PNG_COLOR_TYPE_GRAY, PNG_COLOR_TYPE_GRAY_ALPHA,
                                    PNG_COLOR_TYPE_RGB, PNG_COLOR_TYPE_RGB_ALPHA};
  const int colour_type = colour_types.at(image.channels - 1);
  const Index row_samples = image.columns * image.channels;
  std::vector<png_byte> row(2 * row_samples);
  std::string bytes;
  PngCodec codec(PngCodec::Mode::write);
  codec.run([&](png_structp png, png_infop info) {
    png_set_write_fn(png, &bytes, append_bytes, [](png_structp) {});
    png_set_IHDR(png, info, static_cast<png_uint_32>(image.columns),
                 static_cast<png_uint_32>(image.rows), image.bits, colour_type, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    // Segments and plots have few colours, which deflate finds better and sooner unfiltered.
    png_set_filter(png, PNG_FILTER_TYPE_BASE, photograph ? PNG_FILTER_PAETH : PNG_FILTER_NONE);
    if (photograph)
      png_set_compression_level(png, 2);  // higher ones gain little, and take far longer
    if (!image.profile.empty()) {
      png_set_benign_errors(png, 1);  // a profile that does not suit the image is left out
      png_set_iCCP(png, info, "ICC profile", PNG_COMPRESSION_TYPE_BASE,
                   reinterpret_cast<png_const_bytep>(image.profile.data()),
                   static_cast<png_uint_32>(image.profile.size()));
    }
    png_write_info(png, info);
    png_set_packing(png);
    for (Index i = 0; i < image.rows; ++i) {
      for (Index j = 0; j < row_samples; ++j) {
        const std::uint16_t sample = image.samples[i * row_samples + j];
        if (image.bits == 16) {
          png_save_uint_16(&row[2 * j], sample);
        } else {
          row[j] = static_cast<png_byte>(sample);
        }
      }
      png_write_row(png, row.data());
    }
    png_write_end(png, info);
  });
  return bytes;
}

}  // namespace fiedler::io
