// The pilot of a tile. Each lane holds the block that starts in one column, and a strip of lanes
// walks down the tile, so that a row's transform serves all the blocks that it lies in.
#include <cmath>
#include <memory>

#include "core/progress.hpp"
#include "denoise/patch/tile.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "denoise/patch/pilot_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "denoise/patch/floats-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::patch::HWY_NAMESPACE {
namespace {

// The cosine transform, by halves: the even frequencies are a transform of the folded sums.
template <int Block>
struct Cosines {
  Cosines() {
    for (int a = 0; a < Block; ++a) {
      for (int j = 0; j < Block; ++j) table[a][j] = static_cast<float>(cosine(Block, a, j));
    }
  }

  template <int Size = Block>
  HWY_INLINE void forward(const Pack* x, Pack* c) const {
    constexpr int half = Size / 2;
    if constexpr (Size == 1) {
      c[0] = x[0] * at(0, 0);
    } else {
      Pack sums[half];
      Pack differences[half];
      HWY_UNROLL(8)
      for (int j = 0; j < half; ++j) {
        sums[j] = x[j] + x[Size - 1 - j];
        differences[j] = x[j] - x[Size - 1 - j];
      }
      HWY_UNROLL(8)
      for (int a = Block / Size; a < Block; a += 2 * Block / Size) {
        c[a] = differences[0] * at(a, 0);
        HWY_UNROLL(8)
        for (int j = 1; j < half; ++j) c[a] = hn::MulAdd(differences[j], at(a, j), c[a]);
      }
      forward<half>(sums, c);
    }
  }

  template <int Size = Block>
  HWY_INLINE void inverse(const Pack* c, Pack* x) const {
    constexpr int step = Block / Size;
    if constexpr (Size == 1) {
      x[0] = c[0] * at(0, 0);
    } else {
      inverse<Size / 2>(c, x);
      HWY_UNROLL(8)
      for (int j = 0; j < Size / 2; ++j) {
        Pack odd = c[step] * at(step, j);
        HWY_UNROLL(8)
        for (int a = 3 * step; a < Block; a += 2 * step) odd = hn::MulAdd(c[a], at(a, j), odd);
        x[Size - 1 - j] = x[j] - odd;
        x[j] = x[j] + odd;
      }
    }
  }

  [[nodiscard]] HWY_INLINE Pack at(int a, int j) const { return hn::Set(singles, table[a][j]); }

  float table[Block][Block];
};

template <int Block>
class PilotKernel {
 public:
  PilotKernel(const Pass& pass, const Tile& tile) : pass_(pass), tile_(tile) {
    for (int a = 0; a < Block; ++a) {
      for (int b = 0; b < Block; ++b) {
        const double scale = std::exp(-pass.slope * frequency_level(Block, a, b));
        linear_[a][b] = static_cast<float>(pass.linear * scale);
        square_[a][b] = static_cast<float>(pass.square * scale * scale);
      }
    }
  }

  void run() {
    for (const TileChannel& channel : tile_.channels) {
      std::fill(channel.sums[0] - margin_columns, channel.sums[tile_.rows], 0.0F);
    }
    for (Index x = -round_up(Block - 1, lanes); x < tile_.width; x += lanes) {
      walk_down(x);
      checkpoint();
    }
    for (std::size_t c = 0; c < tile_.channels.size(); ++c) mix(tile_.channels[c], c > 0);
  }

 private:
  static constexpr int step = Block / block_rows;
  static constexpr Index ring = Block - 1;  // row y is kept at y & ring

  // By the frequency across, and then by the row or the frequency down.
  using Square = Pack[Block][Block];

  struct Window {
    Square source, trial, sums;
    Pack totals[Block];
  };

  void walk_down(Index x) {
    const std::size_t count = tile_.channels.size();
    for (std::size_t c = 0; c < count; ++c) {
      for (Index y = 1 - Block; y < 0; ++y) take_row(c, y, x);
    }
    Index taken = 0;
    for (Index top = 1 - Block; top < tile_.rows; top += step) {
      for (std::size_t c = 0; c < count; ++c) {
        for (Index y = taken; y < top + Block; ++y) take_row(c, y, x);
        shrink(c, top);
        for (Index y = std::max<Index>(top, 0); y < std::min(top + step, tile_.rows); ++y)
          give_row(c, y, x);
      }
      taken = top + Block;
    }
  }

  HWY_NOINLINE void take_row(std::size_t c, Index y, Index x) {
    const float* noisy = tile_.channels[c].noisy[y] + x;
    const float* estimate = tile_.channels[c].estimate[y] + x;
    prefetch(noisy + 2 * strip);
    prefetch(estimate + 2 * strip);
    Pack values[Block];
    Pack smooth[Block];
    Pack rest[Block];
    HWY_UNROLL(16)
    for (int j = 0; j < Block; ++j) values[j] = load(estimate + j);
    cosines_.forward(values, smooth);
    HWY_UNROLL(16)
    for (int j = 0; j < Block; ++j) values[j] = load(noisy + j) - values[j];
    cosines_.forward(values, rest);
    Window& window = windows_[c];
    const Pack source_share = splat(pass_.source_noisy);
    const Pack trial_share = splat(pass_.trial_noisy);
    HWY_UNROLL(16)
    for (int a = 0; a < Block; ++a) {
      window.source[a][y & ring] = hn::MulAdd(source_share, rest[a], smooth[a]);
      window.trial[a][y & ring] = hn::MulAdd(trial_share, rest[a], smooth[a]);
      window.sums[a][y & ring] = zeros();
    }
    window.totals[y & ring] = zeros();
  }

  HWY_INLINE void transform_down(const Pack* kept, Index top, Pack* coefficients) const {
    Pack values[Block];
    HWY_UNROLL(16)
    for (int i = 0; i < Block; ++i) values[i] = kept[(top + i) & ring];
    cosines_.forward(values, coefficients);
  }

  HWY_NOINLINE void shrink(std::size_t c, Index top) {
    Window& window = windows_[c];
    const Pack one = splat(1);
    const Pack own_share = splat(pass_.chroma_energy);
    const Pack luma_share = splat(pass_.luma_share);
    const bool has_colour = tile_.channels.size() > 1;
    Pack squares = splat(pass_.block_floor);
    for (int a = 0; a < Block; ++a) {
      // The gain is 1 less what is removed, so a rough reciprocal errs only by a share of that.
      Pack removed[Block];
      transform_down(window.trial[a], top, removed);
      HWY_UNROLL(16)
      for (int b = 0; b < Block; ++b) {
        Pack energy = removed[b] * removed[b];
        if (c > 0) energy = hn::MulAdd(own_share, energy, luma_share * luma_[a][b]);
        if (c == 0 && has_colour) luma_[a][b] = energy;
        const Pack rise =
            hn::MulAdd(hn::Set(singles, square_[a][b]), energy, hn::Set(singles, linear_[a][b]));
        removed[b] = hn::ApproximateReciprocal(hn::MulAdd(rise, energy, one));
        if (b == 0 && a == 0) {
          removed[b] = zeros();
        } else {
          squares = hn::MulAdd(one - removed[b], one - removed[b], squares);
        }
      }
      Pack coefficients[Block];
      transform_down(window.source[a], top, coefficients);
      HWY_UNROLL(16)
      for (int b = 0; b < Block; ++b)
        coefficients[b] = hn::NegMulAdd(removed[b], coefficients[b], coefficients[b]);
      cosines_.inverse(coefficients, shrunk_[a]);
    }
    const Pack weight = one / squares;
    for (int i = 0; i < Block; ++i) {
      const Index row = (top + i) & ring;
      HWY_UNROLL(16)
      for (int a = 0; a < Block; ++a)
        window.sums[a][row] = hn::MulAdd(weight, shrunk_[a][i], window.sums[a][row]);
      window.totals[row] = window.totals[row] + weight;
    }
  }

  // Entry j of each lane's block belongs j columns further on, which a shifted load does.
  HWY_NOINLINE void give_row(std::size_t c, Index y, Index x) {
    float* sums = tile_.channels[c].sums[y] + x;
    float* totals = tile_.channels[c].totals[y] + x;
    prefetch(sums + 2 * strip);
    prefetch(totals + strip);
    store(windows_[c].totals[y & ring], totals);
    Pack coefficients[Block];
    Pack values[Block];
    HWY_UNROLL(16)
    for (int a = 0; a < Block; ++a) coefficients[a] = windows_[c].sums[a][y & ring];
    cosines_.inverse(coefficients, values);
    HWY_UNROLL(16)
    for (int j = 0; j < Block; ++j) store(values[j], shifted_[j] + strip);
    for (Index first = 0; first < Block - 1 + lanes; first += lanes) {
      Pack sum = load(sums + first);
      HWY_UNROLL(16)
      for (int j = 0; j < Block; ++j) sum = sum + load(shifted_[j] + strip + first - j);
      store(sum, sums + first);
    }
  }

  void mix(const TileChannel& channel, bool chroma) const {
    const Pack guide_pilot = splat(pass_.guide_pilot);
    const Pack guide_noisy = splat(pass_.guide_noisy);
    const Pack data_pilot = splat(chroma ? pass_.chroma_data_pilot : pass_.data_pilot);
    const Pack data_noisy = splat(chroma ? pass_.chroma_data_noisy : pass_.data_noisy);
    const Pack bypass = splat(pass_.bypass);
    const Pack echo = splat(pass_.echo);
    for (Index y = 0; y < tile_.rows; ++y) {
      const float* noisy = channel.noisy[y];
      const float* totals = channel.totals[y];
      float* estimate = channel.estimate[y];
      float* sums = channel.sums[y];
      float* guide = channel.guide[y];
      float* direction = channel.direction[y];
      for (Index x = 0, width = tile_.width; x < width; x += lanes) {
        Pack total = load(totals + x);
        HWY_UNROLL(16)
        for (int j = 1; j < Block; ++j) total = total + load(totals + x - j);
        const Pack pilot = load(sums + x) / total;
        const Pack u = load(estimate + x);
        const Pack rest = load(noisy + x) - u;
        const Pack data = hn::MulAdd(data_pilot, pilot - u, hn::MulAdd(data_noisy, rest, u));
        const Pack solved = hn::NegMulAdd(bypass, pilot, data);
        store(hn::MulAdd(guide_pilot, pilot - u, hn::MulAdd(guide_noisy, rest, u)), guide + x);
        store(data, estimate + x);
        store(solved, sums + x);
        store(hn::MulAdd(echo, rest, solved), direction + x);
      }
    }
  }

  Window windows_[3];
  Square shrunk_;
  Square luma_;  // the energies of the first channel
  alignas(64) float shifted_[Block][3 * strip]{};
  float linear_[Block][Block];
  float square_[Block][Block];
  Cosines<Block> cosines_;
  const Pass& pass_;
  const Tile& tile_;
};

}  // namespace

void pilot_kernel(const Pass& pass, Tile& tile) {
  if (pass.block == 4) return std::make_unique<PilotKernel<4>>(pass, tile)->run();
  if (pass.block == 8) return std::make_unique<PilotKernel<8>>(pass, tile)->run();
  std::make_unique<PilotKernel<16>>(pass, tile)->run();
}

}  // namespace fiedler::patch::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler::patch {

HWY_EXPORT(pilot_kernel);

void make_pilot(const Pass& pass, Tile& tile) { HWY_DYNAMIC_DISPATCH(pilot_kernel)(pass, tile); }

}  // namespace fiedler::patch
#endif
