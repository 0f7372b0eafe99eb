#include "denoise/missing.hpp"

#include <algorithm>
#include <utility>

#include "core/check.hpp"
#include "core/progress.hpp"

namespace fiedler::denoising {
namespace {

// All channels as one, whose rows are as many times longer.
Pixels interleaved(Pixels image) {
  image.columns *= std::exchange(image.channels, 1);
  return image;
}

// Fills each run of NaN from its nearer end. A constant filling would pass for detail without
// noise.
template <class Line>
void mirror_into_gaps(Line line) {
  const Index size = line.size();
  for (Index begin = 0, end = 0; begin < size; begin = ++end) {
    while (end < size && std::isnan(line[end])) ++end;
    if (end - begin == size) return;
    for (Index i = begin; i < end; ++i) {
      const bool from_left = begin > 0 && (end == size || i - begin < end - i);
      const double mirrored =
          line[std::clamp<Index>(2 * (from_left ? begin : end) - 1 - i, 0, size - 1)];
      line[i] = std::isnan(mirrored) ? line[end] : mirrored;
    }
  }
}

}  // namespace

Plane fill_marks(const Pixels& image, const Survey& found) {
  const Pixels flat = interleaved(image);
  check_memory(3.0 * sizeof(double) * static_cast<double>(flat.rows * flat.columns),
               "denoising around missing data", "cut the image into parts");
  Plane filled = read_plane(flat, 0, whole(flat));
  for (int c = 0; c < colours_of(image); ++c) {
    Plane plane = read_plane(image, c, whole(image));
    plane = (plane < found.valid.low || plane > found.valid.high).select(NAN, plane);
    for (auto row : plane.rowwise()) mirror_into_gaps(row);
    for (auto column : plane.colwise()) mirror_into_gaps(column);
    // A channel may have nothing but marks.
    filled(Eigen::all, Eigen::seqN(c, image.columns, image.channels)) =
        plane.isNaN().select(std::max(found.lowest, found.valid.low), plane);
    checkpoint();
  }
  return filled;
}

void write_with_marks(const Pixels& image, const Survey& found, const Plane& clean, void* result) {
  const Pixels flat = interleaved(image);
  Plane merged = read_plane(flat, 0, whole(flat));
  merged = (merged < found.valid.low || merged > found.valid.high).select(merged, clean);
  write_plane(flat, result, 0, 0, 0, merged);
}

}  // namespace fiedler::denoising
