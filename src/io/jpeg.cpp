// JPEG, through libjpeg. Where libjpeg would fill lost data with grey, the file is refused.
#include <cstdio>  // jpeglib.h needs FILE

#include <jpeglib.h>

#include <jerror.h>  // numbers its messages by the settings in jpeglib.h

#include <algorithm>
#include <memory>

#include "core/check.hpp"
#include "io/image.hpp"
#include "io/limits.hpp"
#include "io/long_jump.hpp"
#include "io/readers.hpp"
#include "io/writers.hpp"

namespace fiedler::io {
namespace {

using namespace std::string_view_literals;

constexpr int exif_marker = JPEG_APP0 + 1;
constexpr Index pixels_per_byte = 512;  // Huffman coding spends at least a bit on 8 x 8 pixels

void on_jpeg_error(j_common_ptr codec) {
  std::array<char, JMSG_LENGTH_MAX> message{};
  codec->err->format_message(codec, message.data());
  static_cast<ErrorTrap*>(codec->client_data)
      ->fail(codec->err->msg_code == JWRN_JPEG_EOF ? "the file is cut short" : message.data());
}

void on_message(j_common_ptr codec, int level) {
  constexpr std::array harmless{JWRN_EXTRANEOUS_DATA, JWRN_JFIF_MAJOR, JWRN_ADOBE_XFORM,
                                JWRN_NOT_SEQUENTIAL};
  const bool warning = level < 0;
  if (warning && std::ranges::count(harmless, codec->err->msg_code) == 0) on_jpeg_error(codec);
}

/// libjpeg's state for reading or for writing one file.
template <class State>
class JpegCodec {
 public:
  JpegCodec() {
    state_.err = jpeg_std_error(&errors_);
    state_.client_data = &trap_;
    errors_.error_exit = on_jpeg_error;
    errors_.emit_message = on_message;
  }
  JpegCodec(const JpegCodec&) = delete;
  JpegCodec& operator=(const JpegCodec&) = delete;
  ~JpegCodec() { jpeg_destroy(reinterpret_cast<j_common_ptr>(&state_)); }

  /// Runs calls(state), and turns an error of libjpeg into an exception.
  template <class Calls>
  void run(const Calls& calls) {
    if (trap_.run([&] { calls(&state_); })) return;
    if (state_.is_decompressor) refuse("the JPEG image is damaged: {}", trap_.message());
    throw std::runtime_error(fmt::format("cannot encode a JPEG image: {}", trap_.message()));
  }

  [[nodiscard]] const State& state() const { return state_; }

 private:
  ErrorTrap trap_;
  jpeg_error_mgr errors_{};
  State state_{};
};

// A long profile lies in several markers, each after a signature, its number and their count.
std::string colour_profile(const jpeg_decompress_struct& state) {
  constexpr std::string_view signature = "ICC_PROFILE\0"sv;
  std::string profile;
  for (const auto* marker = state.marker_list; marker != nullptr; marker = marker->next) {
    const std::string_view data(reinterpret_cast<const char*>(marker->data), marker->data_length);
    if (data.starts_with(signature))
      profile += data.substr(std::min(signature.size() + 2, data.size()));
  }
  return profile;
}

std::string exif_block(const jpeg_decompress_struct& state) {
  constexpr std::string_view signature = "Exif\0\0"sv;
  for (const auto* marker = state.marker_list; marker != nullptr; marker = marker->next) {
    const std::string_view data(reinterpret_cast<const char*>(marker->data), marker->data_length);
    if (data.starts_with(signature)) return std::string(data.substr(signature.size()));
  }
  return {};
}

/// Files with inks store 255 for no ink, as Photoshop began it.
void inks_to_colours(const std::vector<JSAMPLE>& inks, std::uint16_t* colours) {
  for (std::size_t pixel = 0; pixel < inks.size() / 4; ++pixel) {
    for (std::size_t c = 0; c < 3; ++c) {
      const int product = inks[4 * pixel + c] * inks[4 * pixel + 3];
      colours[3 * pixel + c] = static_cast<std::uint16_t>((product + 127) / 255);
    }
  }
}

}  // namespace

Image read_jpeg(std::string_view bytes) {
  JpegCodec<jpeg_decompress_struct> decoder;
  decoder.run([&](j_decompress_ptr codec) {
    jpeg_create_decompress(codec);
    jpeg_mem_src(codec, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
    jpeg_save_markers(codec, exif_marker, 0xFFFF);
    jpeg_save_markers(codec, exif_marker + 1, 0xFFFF);
    jpeg_read_header(codec, TRUE);
  });
  const jpeg_decompress_struct& state = decoder.state();
  const Index rows = state.image_height;
  const Index columns = state.image_width;
  if (state.arith_code == FALSE && rows * columns > pixels_per_byte * std::ssize(bytes)) {
    refuse_too_many_pixels(columns, rows, bytes.size());
  }
  check_unpacked_size(static_cast<double>(rows * columns * state.num_components),
                      static_cast<double>(bytes.size()));
  if (state.out_color_space == JCS_UNKNOWN) {
    refuse("the JPEG image has {} channels; it must be grey, colour or CMYK", state.num_components);
  }

  const std::string exif = exif_block(state);
  const bool inks = state.out_color_space == JCS_CMYK;
  Image image = blank_image(rows, columns, inks ? 3 : state.num_components, 8);
  if (!inks) image.profile = colour_profile(state);
  std::vector<JSAMPLE> row(columns * state.num_components);
  decoder.run([&](j_decompress_ptr codec) {
    jpeg_start_decompress(codec);
    for (Index i = 0; i < rows; ++i) {
      JSAMPROW start = row.data();
      jpeg_read_scanlines(codec, &start, 1);
      std::uint16_t* samples = &image.samples[i * columns * image.channels];
      if (inks) {
        inks_to_colours(row, samples);
      } else {
        std::ranges::copy(row, samples);
      }
    }
    jpeg_finish_decompress(codec);
  });
  return upright(std::move(image), exif);
}

std::string encode_jpeg(const Image& image, int quality) {
  // libjpeg allocates the buffer, and tells of it only at the end.
  unsigned char* buffer = nullptr;
  unsigned long size = 0;
  JpegCodec<jpeg_compress_struct> encoder;
  std::vector<JSAMPLE> row(image.columns * image.channels);
  encoder.run([&](j_compress_ptr codec) {
    jpeg_create_compress(codec);
    jpeg_mem_dest(codec, &buffer, &size);
    codec->image_width = static_cast<JDIMENSION>(image.columns);
    codec->image_height = static_cast<JDIMENSION>(image.rows);
    codec->input_components = image.channels;
    codec->in_color_space = image.channels == 1 ? JCS_GRAYSCALE : JCS_RGB;
    jpeg_set_defaults(codec);
    jpeg_set_quality(codec, quality, TRUE);
    codec->comp_info[0].h_samp_factor = codec->comp_info[0].v_samp_factor =
        1;  // colour at full size
    jpeg_start_compress(codec, TRUE);
    if (!image.profile.empty()) {
      jpeg_write_icc_profile(codec, reinterpret_cast<const JOCTET*>(image.profile.data()),
                             static_cast<unsigned>(image.profile.size()));
    }
    for (Index i = 0; i < image.rows; ++i) {
      std::copy_n(&image.samples[i * std::ssize(row)], row.size(), row.begin());
      JSAMPROW start = row.data();
      jpeg_write_scanlines(codec, &start, 1);
    }
    jpeg_finish_compress(codec);
  });
  const std::unique_ptr<unsigned char, void (*)(void*)> owner(buffer, std::free);
  return {buffer, buffer + size};
}

}  // namespace fiedler::io
