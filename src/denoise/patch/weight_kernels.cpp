// The weights of a tile. Each offset walks down a band of rows that stays in the second cache, with
// the rows of its window in the first.
#include <algorithm>
#include <numbers>

#include "core/progress.hpp"
#include "denoise/patch/tile.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "denoise/patch/weight_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/parallel.hpp"
#include "denoise/patch/floats-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::patch::HWY_NAMESPACE {
namespace {

// A longer band repeats fewer rows of its windows.
constexpr Index band = 64;

constexpr Index window_rows = 8;
static_assert(largest_reach <= strip);

// Packs that go through each step together. One alone is a long chain, of which a processor does
// not overlap many.
constexpr int together = 4;

// x becomes 2^x to 1e-4, which half precision does not show, for |x| below 100.
template <int Count>
HWY_INLINE void raise_two(Pack (&x)[Count]) {
  const Pack rounder = splat(0x1.8p23);  // leaves the nearest integer in the low bits
  const hn::RebindToSigned<Singles> integers;
  Pack rounded[Count];
  Pack value[Count];
  for (int p = 0; p < Count; ++p) rounded[p] = x[p] + rounder;
  for (int p = 0; p < Count; ++p) x[p] = x[p] - (rounded[p] - rounder);
  for (int p = 0; p < Count; ++p) value[p] = hn::MulAdd(splat(0.05517167), x[p], splat(0.24261113));
  for (int p = 0; p < Count; ++p) value[p] = hn::MulAdd(value[p], x[p], splat(0.69326099));
  for (int p = 0; p < Count; ++p) value[p] = hn::MulAdd(value[p], x[p], splat(0.99992807));
  for (int p = 0; p < Count; ++p) {
    x[p] = hn::BitCast(singles, hn::BitCast(integers, value[p]) +
                                    hn::ShiftLeft<23>(hn::BitCast(integers, rounded[p])));
  }
}

template <int Count>
HWY_INLINE void raise_stretch(float* values, Pack lowest, Pack highest) {
  Pack x[Count];
  for (int p = 0; p < Count; ++p)
    x[p] = hn::Max(hn::Min(load(values + p * lanes), highest), lowest);
  raise_two(x);
  for (int p = 0; p < Count; ++p) store(x[p], values + p * lanes);
}

// The window's sum, for the values at(-Radius) to at(Radius).
template <int Radius, class At>
HWY_INLINE Pack window_sum(const Pack (&taps)[Radius], const At& at) {
  Pack sum = at(0);
  HWY_UNROLL(4)
  for (int k = 1; k <= Radius; ++k) sum = hn::MulAdd(taps[k - 1], at(-k) + at(k), sum);
  return sum;
}

class WeightKernel {
 public:
  WeightKernel(const Pass& pass, std::span<const Offset> stencil, const Tile& tile)
      : pass_(pass),
        stencil_(stencil),
        tile_(tile),
        row_size_(std::ssize(stencil) * tile.width),
        scratch_((window_rows + 2) * (tile.width + 2 * strip) / 2) {
    std::fill_n(scratch(window_rows + 1) - strip, tile.width + 2 * strip, 0.0F);
  }

  void run() {
    // A product reads a little past the last row, where there must be numbers.
    std::fill_n(tile_.weights + tile_.rows * row_size_, strip, 0);
    normalize(pass_.first_floor, tile_.first_scales,
              tile_.channels.size() == 1 ? &WeightKernel::compare<1> : &WeightKernel::compare<3>);
    std::fill_n(scratch(window_rows) - strip, tile_.width + 2 * strip, 0.0F);
    normalize(pass_.second_floor, tile_.second_scales, &WeightKernel::spread);
  }

 private:
  [[nodiscard]] float* scratch(Index row) const {
    return reinterpret_cast<float*>(scratch_.data()) + row * (tile_.width + 2 * strip) + strip;
  }

  [[nodiscard]] float* kept(Index y) const { return scratch(y & (window_rows - 1)); }

  [[nodiscard]] std::uint16_t* weights(Index y, Index k) const {
    return tile_.weights + y * row_size_ + k * tile_.width;
  }

  // Runs the stage, which adds up the degrees, and leaves their inverse roots.
  void normalize(double floor, Floats degrees, void (WeightKernel::*stage)(Index, Index, Index)) {
    for (Index y = 0; y < tile_.rows; ++y)
      std::fill_n(degrees[y], tile_.width, static_cast<float>(floor));
    for (Index top = 0; top < tile_.rows; top += band) {
      for (Index k = 0; k < std::ssize(stencil_); ++k)
        (this->*stage)(k, top, std::min(top + band, tile_.rows));
      checkpoint();
    }
    for (Index y = 0; y < tile_.rows; ++y) {
      for (Index x = 0; x < tile_.width; x += lanes) {
        store(load(tile_.inside + x) / hn::Sqrt(load(degrees[y] + x)), degrees[y] + x);
      }
    }
  }

  // Stores the row of weights, but for edges that leave the image, and adds them to the degrees.
  HWY_INLINE void put_row(Offset offset, float* degrees, std::uint16_t* to) const {
    const float* inside = tile_.inside;
    const Index width = tile_.width;
    const std::uint16_t* next = to + row_size_;
    float* partners = degrees + offset.dy * tile_.first_scales.stride;
    float* row = scratch(window_rows + 1);
    const Index last_strips = std::max(width - 2 * strip, strip);
    for (const Range edge : {Range{0, strip}, Range{last_strips, width}}) {
      for (Index x = edge.begin; x < edge.end; x += lanes)
        store(load(row + x) * load(inside + x) * load(inside + x + offset.dx), row + x);
    }
    for (Index x = 0; x < width; x += lanes) {
      const Pack w = load(row + x);
      prefetch(next + x);
      store(w, to + x);
      add_to(w, degrees + x);
      add_to(load(row + x - offset.dx), partners + x);  // cheaper than a shifted store
    }
  }

  // The similarities of patches, stored `spread_radius` rows further on.
  template <int Channels>
  void compare(Index k, Index top, Index bottom) {
    constexpr Index rim = round_up(patch_radius, lanes);
    const Offset offset = stencil_[k];
    const Index width = tile_.width;
    const Index end = width + rim;
    const Index shift = offset.dy * tile_.first_scales.stride + offset.dx;
    constexpr double log2e = std::numbers::log2e;
    const Pack taps[]{splat(pass_.patch_1), splat(pass_.patch_2), splat(pass_.patch_3)};
    const Pack chroma = splat(pass_.chroma_contrast / pass_.contrast);
    const Pack contrast = splat(log2e * patch_scale * pass_.contrast);
    const Pack highest = splat(-log2e * pass_.spatial * offset.distance);
    const Pack start = highest + splat(log2e * pass_.slack);
    const Pack lowest = splat(-40);
    float* down = scratch(window_rows);
    float* row = scratch(window_rows + 1);
    bottom = std::min(bottom, tile_.rows - offset.dy);
    for (Index y = top - 2 * patch_radius; y < bottom && top < bottom; ++y) {
      const float* guides[Channels];
      for (int c = 0; c < Channels; ++c) guides[c] = tile_.channels[c].guide[y + patch_radius];
      const auto squares = [&](Index x) {
        const auto square = [&](int c) {
          const Pack difference = load(guides[c] + x) - load(guides[c] + x + shift);
          return difference * difference;
        };
        if constexpr (Channels == 1)
          return square(0);
        else
          return hn::MulAdd(chroma, square(1) + square(2), square(0));
      };
      float* newest = kept(y + patch_radius);
      if (y < top) {
        for (Index x = -rim; x < end; x += lanes) store(squares(x), newest + x);
        continue;
      }
      const float* rows[2 * patch_radius];
      for (int i = 0; i < 2 * patch_radius; ++i) rows[i] = kept(y - patch_radius + i);
      for (Index x = -rim; x < end; x += lanes) {
        const Pack last = squares(x);
        store(window_sum(taps,
                         [&](int i) {
                           return i == patch_radius ? last : load(rows[i + patch_radius] + x);
                         }),
              down + x);
        store(last, newest + x);
      }
      for (Index x = 0; x < width; x += lanes) {
        const Pack distance = window_sum(taps, [&](int j) { return load(down + x + j); });
        store(hn::NegMulAdd(contrast, distance, start), row + x);
      }
      Index x = 0;
      for (; x + together * lanes <= width; x += together * lanes)
        raise_stretch<together>(row + x, lowest, highest);
      for (; x < width; x += lanes) raise_stretch<1>(row + x, lowest, highest);
      put_row(offset, tile_.first_scales[y], weights(y + spread_radius, k));
    }
  }

  // Normalizes the similarities and spreads them. A row's result takes the place of the oldest
  // row of its window.
  void spread(Index k, Index top, Index bottom) {
    const Offset offset = stencil_[k];
    const Index width = tile_.width;
    const Index valid_rows = tile_.rows - offset.dy;
    const Pack taps[]{splat(pass_.spread_1), splat(pass_.spread_2)};
    const Pack scale = splat(spread_scale);
    float* down = scratch(window_rows);
    float* row = scratch(window_rows + 1);
    for (Index y = top - 2 * spread_radius; y < bottom; ++y) {
      const Index lowest = y + spread_radius;
      float* newest = kept(lowest);
      if (lowest < 0 || lowest >= valid_rows) {
        std::fill_n(newest, width, 0.0F);
      } else {
        const std::uint16_t* from = weights(lowest + spread_radius, k);
        const std::uint16_t* next = from + row_size_;
        const float* own = tile_.first_scales[lowest];
        const float* partners = tile_.first_scales[lowest + offset.dy] + offset.dx;
        for (Index x = 0; x < width; x += lanes) {
          prefetch(next + x);
          store(load(from + x) * load(own + x) * (scale * load(partners + x)), newest + x);
        }
      }
      if (y < top) continue;
      if (y >= valid_rows) {
        std::fill_n(weights(y, k), width, 0);
        continue;
      }
      const float* rows[2 * spread_radius + 1];
      for (int i = 0; i <= 2 * spread_radius; ++i) rows[i] = kept(y - spread_radius + i);
      for (Index x = 0; x < width; x += lanes) {
        store(window_sum(taps, [&](int i) { return load(rows[i + spread_radius] + x); }), down + x);
      }
      for (Index x = 0; x < width; x += lanes)
        store(window_sum(taps, [&](int j) { return load(down + x + j); }), row + x);
      put_row(offset, tile_.second_scales[y], weights(y, k));
    }
  }

  const Pass& pass_;
  std::span<const Offset> stencil_;
  const Tile& tile_;
  Index row_size_;
  AlignedArray scratch_;  // the window's rows, their sum, and a row of weights
};

}  // namespace

void weight_kernel(const Pass& pass, std::span<const Offset> stencil, Tile& tile) {
  WeightKernel(pass, stencil, tile).run();
}

}  // namespace fiedler::patch::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler::patch {

HWY_EXPORT(weight_kernel);

void make_weights(const Pass& pass, std::span<const Offset> stencil, Tile& tile) {
  HWY_DYNAMIC_DISPATCH(weight_kernel)(pass, stencil, tile);
}

}  // namespace fiedler::patch
#endif
