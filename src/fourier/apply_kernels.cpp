#include "fourier/apply_kernels.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fourier/apply_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// Columns are transposed in stretches of rows whose part of the tile stays in the first cache.
constexpr Index stretch = 64;

constexpr Index partial_sum = 32;

template <class Real, int Width>
class TileKernel {
 public:
  explicit TileKernel(const Tile<Real>& tile)
      : tile_(tile), program_(tile.program), x_(tile.scratch), n_(tile.input.rows) {}

  [[nodiscard]] bool run() const {
    const auto same = [](Index i) { return i; };
    const auto sorted = [rows = program_.rows.data()](Index i) { return rows[i]; };
    const auto from = [](const std::vector<Real>& scales) {
      return [scales = scales.data()](Index i) { return scales[i]; };
    };
    const auto one = [](Index /*i*/) { return Real{1}; };
    if (tile_.direction == Direction::forward) {
      pack(same, [headroom = program_.headroom](Index /*i*/) { return headroom; });
      if (!is_finite()) return false;
      reflect();
      program_.shears ? shear<1>() : rotate<1>();
      unpack(sorted, from(program_.inverse_scales));
    } else {
      pack(sorted, from(program_.scales));
      if (!is_finite()) return false;
      program_.shears ? shear<-1>() : rotate<-1>();
      reflect();
      unpack(same, one);
    }
    return true;
  }

 private:
  using Tag = hn::CappedTag<Real, Width>;
  using Pack = hn::Vec<Tag>;
  static constexpr Tag tag{};
  static constexpr int lanes = static_cast<int>(hn::MaxLanes(Tag()));
  static constexpr int packs = Width / lanes;

  [[nodiscard]] HWY_INLINE Real* row(Index i) const { return x_ + i * Width; }

  // Row i of the input, times scale(i), goes to row place(i) of the tile.
  template <class Place, class Scale>
  void pack(Place place, Scale scale) const {
    const Signals<const Real> from = tile_.input;
    if constexpr (Width == 1) {
      for (Index i = 0; i < n_; ++i) x_[place(i)] = scale(i) * from.at(i, 0);
      return;
    }
    if (from.columns == Width && from.column_stride == 1) {
      for (Index i = 0; i < n_; ++i) {
        for (int v = 0; v < Width; v += lanes) {
          hn::Store(hn::Set(tag, scale(i)) * hn::LoadU(tag, &from.at(i, 0) + v), tag,
                    row(place(i)) + v);
        }
      }
      return;
    }
    for (Index begin = 0; begin < n_; begin += stretch) {
      const Index end = std::min(n_, begin + stretch);
      for (Index v = 0; v < from.columns; ++v) {
        for (Index i = begin; i < end; ++i) row(place(i))[v] = scale(i) * from.at(i, v);
      }
      for (Index i = begin; i < end && from.columns < Width; ++i) {
        std::fill(row(place(i)) + from.columns, row(place(i)) + Width, 0);
      }
    }
  }

  template <class Place, class Scale>
  void unpack(Place place, Scale scale) const {
    const Signals<Real> to = tile_.output;
    if constexpr (Width == 1) {
      for (Index i = 0; i < n_; ++i) to.at(i, 0) = scale(i) * x_[place(i)];
      return;
    }
    if (to.columns == Width && to.column_stride == 1) {
      for (Index i = 0; i < n_; ++i) {
        for (int v = 0; v < Width; v += lanes) {
          hn::StoreU(hn::Set(tag, scale(i)) * hn::Load(tag, row(place(i)) + v), tag,
                     &to.at(i, 0) + v);
        }
      }
      return;
    }
    for (Index begin = 0; begin < n_; begin += stretch) {
      const Index end = std::min(n_, begin + stretch);
      for (Index v = 0; v < to.columns; ++v) {
        for (Index i = begin; i < end; ++i) to.at(i, v) = scale(i) * row(place(i))[v];
      }
    }
  }

  // x - x is 0 for a finite x, and else not a number.
  [[nodiscard]] bool is_finite() const {
    constexpr hn::CappedTag<Real, tile_line_bytes / sizeof(Real)> wide{};
    constexpr auto step = static_cast<Index>(hn::MaxLanes(wide));
    auto sums = hn::Zero(wide);
    Index i = 0;
    for (; i + step <= n_ * Width; i += step) {
      sums = hn::Or(sums, hn::Load(wide, x_ + i) - hn::Load(wide, x_ + i));
    }
    Real sum = hn::GetLane(hn::SumOfLanes(wide, sums));
    for (; i < n_ * Width; ++i) sum += 0 * x_[i];
    return sum == 0;
  }

  // x -= 2 v (v' x) on each set.
  void reflect() const {
    const std::int32_t* rows = program_.mirror_rows.data();
    const Real* normals = program_.mirror_normals.data();
    for (std::size_t set = 0; set + 1 < program_.mirror_starts.size(); ++set) {
      const Index begin = program_.mirror_starts[set];
      const Index end = program_.mirror_starts[set + 1];
      Pack sums[packs];
      for (Pack& sum : sums) sum = hn::Zero(tag);
      // Partial sums keep the rounding of floats small, and the additions independent.
      for (Index first = begin; first < end; first += partial_sum) {
        for (int v = 0; v < Width; v += lanes) {
          Pack sum = hn::Zero(tag);
          for (Index i = first; i < std::min(end, first + partial_sum); ++i) {
            sum = hn::MulAdd(hn::Set(tag, normals[i]), hn::Load(tag, row(rows[i]) + v), sum);
          }
          sums[v / lanes] = sums[v / lanes] + (sum + sum);
        }
      }
      for (Index i = begin; i < end; ++i) {
        const Pack normal = hn::Set(tag, normals[i]);
        Real* own = row(rows[i]);
        for (int v = 0; v < Width; v += lanes) {
          hn::Store(hn::NegMulAdd(normal, sums[v / lanes], hn::Load(tag, own + v)), tag, own + v);
        }
      }
    }
  }

  // The transposes of the steps from the first on, or with a `Way` of -1 the steps from the last.
  template <int Way>
  void rotate() const {
    if (tile_.bundles != nullptr) return run_bundles(*tile_.bundles, x_);
    const auto* steps = program_.steps.data();
    const Index count = std::ssize(program_.steps);
    Real* const x = x_;
    HWY_UNROLL(2)
    for (Index k = 0; k < count; ++k) {
      const auto& step = steps[Way > 0 ? k : count - 1 - k];
      std::uint64_t rows = 0;  // one load for both, since loads limit a single signal
      std::memcpy(&rows, &step, sizeof rows);
      const std::uint64_t low = rows & 0xFFFF'FFFF;
      const std::uint64_t high = rows >> 32;
      Real* first = x + (std::endian::native == std::endian::little ? low : high) * Width;
      Real* second = x + (std::endian::native == std::endian::little ? high : low) * Width;
      const Pack a = hn::Set(tag, Way > 0 ? step.b : step.a);
      const Pack b = hn::Set(tag, Way > 0 ? step.a : step.b);
      Pack p[packs];
      Pack q[packs];
      for (int v = 0; v < packs; ++v) p[v] = hn::Load(tag, first + Index{v} * lanes);
      for (int v = 0; v < packs; ++v) q[v] = hn::Load(tag, second + Index{v} * lanes);
      for (int v = 0; v < packs; ++v)
        hn::Store(hn::MulAdd(a, q[v], p[v]), tag, first + Index{v} * lanes);
      for (int v = 0; v < packs; ++v)
        hn::Store(hn::MulAdd(b, p[v], q[v]), tag, second + Index{v} * lanes);
    }
  }

  // The same with inverses.
  template <int Way>
  void shear() const {
    const auto* steps = program_.steps.data();
    const Index count = std::ssize(program_.steps);
    Real* const x = x_;
    for (Index k = 0; k < count; ++k) {
      const auto& step = steps[Way > 0 ? k : count - 1 - k];
      Real* first = x + Index{step.first} * Width;
      const Real* second = x + Index{step.second} * Width;
      const Pack a = hn::Set(tag, Way > 0 ? -step.a : step.a);
      for (int v = 0; v < Width; v += lanes) {
        hn::Store(hn::MulAdd(a, hn::Load(tag, second + v), hn::Load(tag, first + v)), tag,
                  first + v);
      }
    }
  }

  const Tile<Real>& tile_;
  const Program<Real>& program_;
  Real* x_;
  Index n_;
};

template <class Real>
bool run_any_width(const Tile<Real>& tile) {
  constexpr int one_line = tile_line_bytes / sizeof(Real);
  if (tile.input.columns == 1) return TileKernel<Real, 1>(tile).run();
  if (tile.input.columns <= one_line) return TileKernel<Real, one_line>(tile).run();
  return TileKernel<Real, 2 * one_line>(tile).run();
}

}  // namespace

bool float_tile_kernel(const Tile<float>& tile) { return run_any_width(tile); }
bool double_tile_kernel(const Tile<double>& tile) { return run_any_width(tile); }

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(float_tile_kernel);
HWY_EXPORT(double_tile_kernel);

bool run_tile(const Tile<float>& tile) { return HWY_DYNAMIC_DISPATCH(float_tile_kernel)(tile); }
bool run_tile(const Tile<double>& tile) { return HWY_DYNAMIC_DISPATCH(double_tile_kernel)(tile); }

}  // namespace fiedler
#endif
