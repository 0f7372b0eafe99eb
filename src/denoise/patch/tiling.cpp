#include "denoise/patch/tiling.hpp"

#include <algorithm>
#include <atomic>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "denoise/clipping.hpp"

namespace fiedler::patch {
namespace {

using namespace denoising;

// A tile's edge is felt this far, to a few hundredths of the noise at single pixels.
constexpr Index halo = 24;

// Tiles are cut further for the sake of threads only while they are at least this long.
constexpr Index shortest_shared = 200;

// Tiles start on multiples of this, so that their blocks start in the same rows.
constexpr Index alignment = 4;

// Rows are converted so many at a time.
constexpr Index converted_rows = 8;

// One axis in pieces of one length.
struct Cuts {
  Index size;
  Index count = 1;

  [[nodiscard]] Index length() const {
    if (count == 1) return size;
    const Index least = (size + 2 * halo * (count - 1)) / count + alignment;
    return least + (size - least) % alignment;
  }

  [[nodiscard]] Index start(Index piece) const {
    return piece == 0 ? 0 : (size - length()) * piece / (count - 1) / alignment * alignment;
  }

  // A piece gives the result from the middle of its overlap with the one before.
  [[nodiscard]] Index border(Index piece) const {
    if (piece == 0 || piece == count) return piece == 0 ? 0 : size;
    return (start(piece - 1) + length() + start(piece)) / 2;
  }
};

class Converter {
 public:
  Converter(const Pixels& image, const Survey& found, double noise)
      : image_(image),
        found_(found),
        clipping_(image, found, noise),
        noise_(working_noise(image, found, noise)),
        // Single precision is spent on the differences from it.
        centre_((found.lowest + found.highest) / 2 * std::sqrt(found.colours)) {}

  void fill(Index top, Index left, const Tile& tile) const {
    for (Index y = 0; y < tile.rows; y += converted_rows) {
      const Index rows = std::min(converted_rows, tile.rows - y);
      const Channels values =
          read_opponent(image_, found_.colours, {top + y, left, rows, tile.columns});
      for (std::size_t c = 0; c < values.size(); ++c) {
        part(tile.channels[c].noisy, {y, 0, rows, tile.columns}) =
            ((values[c] - centre(c)) * (1 / noise_)).cast<float>();
      }
    }
  }

  // The window is in the image, where the tile starts at `top` and `left`.
  void drain(const Tile& tile, Index top, Index left, Window window, void* result) const {
    for (Index y = window.top; y < window.top + window.rows; y += converted_rows) {
      const Window own{y - top, window.left - left,
                       std::min(converted_rows, window.top + window.rows - y), window.columns};
      Channels values;
      for (std::size_t c = 0; c < tile.channels.size(); ++c) {
        values.emplace_back(part(tile.channels[c].estimate, own).cast<double>() * noise_ +
                            centre(c));
      }
      from_opponent(values);
      for (Plane& plane : values) clipping_.undo(plane);
      for (int c = 0; c < colours_of(image_); ++c) {
        write_plane(image_, result, c, y, window.left, values[c % values.size()]);
      }
    }
  }

 private:
  using Part = Eigen::Map<Eigen::Array<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>, 0,
                          Eigen::OuterStride<>>;

  static Part part(const Floats& plane, Window window) {
    return {plane[window.top] + window.left, window.rows, window.columns,
            Eigen::OuterStride<>(plane.stride)};
  }

  [[nodiscard]] double centre(std::size_t channel) const { return channel == 0 ? centre_ : 0; }

  const Pixels& image_;
  const Survey& found_;
  Clipping clipping_;
  double noise_;
  double centre_;
};

}  // namespace

TileOutcome denoise_tiles(const Pixels& image, const Survey& found, double noise,
                          std::span<const Pass> passes, double tol, void* result, Index longest) {
  Cuts down{image.rows};
  Cuts across{image.columns};
  for (Cuts* axis : {&down, &across}) {
    while (axis->length() > longest) ++axis->count;
  }
  while (down.count * across.count < threads()) {
    Cuts& longer = down.length() >= across.length() ? down : across;
    if (longer.length() < shortest_shared) break;
    ++longer.count;
  }
  const Index tiles = down.count * across.count;
  const auto parts = static_cast<int>(std::min<Index>(tiles, threads()));
  check_memory(parts * Tile::bytes(down.length(), across.length(), found.colours, passes),
               "denoising", "use fewer threads");

  const Converter converter(image, found, noise);
  std::vector<TileOutcome> outcomes(tiles);
  std::atomic<Index> next = 0;
  for_each_part(parts, [&](int /*part*/) {
    Tile tile(down.length(), across.length(), found.colours, passes);
    for (Index number = next++; number < tiles; number = next++) {
      const Index i = number / across.count;
      const Index j = number % across.count;
      converter.fill(down.start(i), across.start(j), tile);
      outcomes[number] = tile.run(tol);
      const Window own{down.border(i), across.border(j), down.border(i + 1) - down.border(i),
                       across.border(j + 1) - across.border(j)};
      converter.drain(tile, down.start(i), across.start(j), own, result);
      advance(static_cast<double>(number + 1) / static_cast<double>(tiles));
    }
  });
  return {std::ranges::max(outcomes, {}, &TileOutcome::iterations).iterations,
          std::ranges::max(outcomes, {}, &TileOutcome::residual).residual};
}

}  // namespace fiedler::patch
