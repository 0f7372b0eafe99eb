// Reading and writing the rows of an image of any sample type, as doubles.
#pragma once

#include <cmath>
#include <string_view>

#include "core/interval.hpp"
#include "denoise/plane.hpp"
#include "fiedler/image.hpp"

namespace fiedler::denoising {

/// The channels that are not alpha.
inline int colours_of(const Pixels& image) { return image.channels < 3 ? 1 : 3; }

inline bool is_whole(const Pixels& image) { return std::isfinite(image.highest); }

struct Window {
  Index top, left, rows, columns;
};

inline Window whole(const Pixels& image) { return {0, 0, image.rows, image.columns}; }

Plane read_plane(const Pixels& image, int channel, Window window);

/// Into samples of the image's type and layout, from this pixel on. Whole numbers are rounded.
void write_plane(const Pixels& image, void* result, int channel, Index top, Index left,
                 const Plane& values);

/// All samples, alpha too.
void copy_samples(const Pixels& image, void* result);

/// Noise below this share of the samples' span is lost in single precision, and is left alone.
inline constexpr double least_noise = 1e-6;

struct Survey {
  double lowest;  ///< of the colours' samples
  double highest;
  int colours;    ///< 1 also for three equal channels, whose noise is that of a grey image
  int lone;       ///< the only channel of three that varies, or else -1
  bool constant;  ///< whether all pixels have one colour

  /// Samples outside this range are marks for missing data, such as -9999 or -3.4e38: the lowest
  /// or the highest value of floats or signed integers, if it lies far from all others.
  Interval valid{-INFINITY, INFINITY};

  [[nodiscard]] bool is_mark(double sample) const {
    return sample < valid.low || sample > valid.high;
  }
};

/// It refuses a sample that is not finite.
Survey survey(const Pixels& image, std::string_view what);

void check_same_size(const Pixels& clean, const Pixels& other, std::string_view what);

/// The first `colours` channels of the window. Three are turned into brightness and two colour
/// differences, orthogonally, so that white noise stays white.
Channels read_opponent(const Pixels& image, int colours, Window window);

Channels to_opponent(Channels rgb);

/// Back to red, green and blue.
void from_opponent(Channels& channels);

double estimate_noise(const Pixels& image, const Survey& found);

/// The level in the brightness. It is up to sqrt(3) times that of a channel if the channels share
/// their noise, as in a tinted grey scan.
double working_noise(const Pixels& image, const Survey& found, double noise);

}  // namespace fiedler::denoising
