// Which rows have a tile follows no pattern that the processor could predict. So the loops write
// every candidate to the end of their list, and only the count depends on the data.
#include "fourier/rotations/tile_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fourier/rotations/tile_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fiedler::rotations::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, stripe_rows>;
using Pack = hn::Vec<Floats>;
constexpr Floats floats{};
constexpr int lanes = static_cast<int>(hn::MaxLanes(floats));

HWY_INLINE Pack load(const TileRow& row, int column) { return hn::LoadU(floats, &row[column]); }
HWY_INLINE float sum_lanes(Pack pack) { return hn::GetLane(hn::SumOfLanes(floats, pack)); }

// Shuffles transpose squares of 4 x 4 within 128 bits, and loads put the squares in their places.
HWY_INLINE void transpose_tile(TileRow* tile) {
  constexpr int packs = stripe_rows / lanes;
  Pack columns[stripe_rows][packs];
#if HWY_TARGET == HWY_SCALAR
  for (int row = 0; row < stripe_rows; ++row) {
    for (int column = 0; column < stripe_rows; ++column)
      columns[column][row] = load(tile[row], column);
  }
#else
  constexpr hn::Repartition<double, Floats> pairs{};
  const auto square_row = [&](int row, int column) HWY_ATTR {
#if HWY_MAX_BYTES > 16
    constexpr hn::Half<Floats> half{};
    return hn::Combine(floats, hn::Load(half, &tile[row + 4][column]),
                       hn::Load(half, &tile[row][column]));
#else
    return load(tile[row], column);
#endif
  };
  for (int p = 0; p < packs; ++p) {
    for (int column = 0; column < stripe_rows; column += 4) {
      hn::Vec<decltype(pairs)> woven[2][2];
      for (int i = 0; i < 2; ++i) {
        const Pack even = square_row(4 * p + 2 * i, column);
        const Pack odd = square_row(4 * p + 2 * i + 1, column);
        woven[0][i] = hn::BitCast(pairs, hn::InterleaveLower(floats, even, odd));
        woven[1][i] = hn::BitCast(pairs, hn::InterleaveUpper(floats, even, odd));
      }
      for (int j = 0; j < 2; ++j) {
        const auto [top, bottom] = woven[j];
        columns[column + 2 * j][p] = hn::BitCast(floats, hn::InterleaveLower(pairs, top, bottom));
        columns[column + 2 * j + 1][p] =
            hn::BitCast(floats, hn::InterleaveUpper(pairs, top, bottom));
      }
    }
  }
#endif
  for (int row = 0; row < stripe_rows; ++row) {
    for (int p = 0; p < packs; ++p)
      hn::Store(columns[row][p], floats, &tile[row][Index{p} * lanes]);
  }
}

void transpose(std::span<const TileLink> links) {
  for (const TileLink link : links) transpose_tile(link.tile);
}

float largest(std::span<const TileLink> links, int row) {
  Pack most = hn::Zero(floats);
  for (const TileLink link : links) {
    for (int j = 0; j < stripe_rows; j += lanes)
      most = hn::Max(most, hn::Abs(load(link.tile[row], j)));
  }
  return hn::GetLane(hn::MaxOfLanes(floats, most));
}

std::span<MarkedRow> mark(std::span<const TileLink> links, int row, float least, MarkedRow* room) {
  MarkedRow* end = room;
  for (const TileLink link : links) {
    unsigned columns = 0;
    for (int j = 0; j < stripe_rows; j += lanes) {
      std::uint8_t bits[8];
      hn::StoreMaskBits(floats, hn::Abs(load(link.tile[row], j)) >= hn::Set(floats, least), bits);
      columns |= unsigned{bits[0]} << j;
    }
    *end = {link.tile + row, link.stripe, columns};
    end += static_cast<int>(columns != 0);
  }
  return {room, end};
}

std::array<float, 4> products(const RowPair& left, const RowPair& right) {
  Pack sums[4];
  for (Pack& sum : sums) sum = hn::Zero(floats);
  for (const std::int32_t stripe : left.stripes) {
    for (int j = 0; j < stripe_rows; j += lanes) {
      for (int k = 0; k < 4; ++k) {
        sums[k] = hn::MulAdd(load(*left.pieces[stripe][k / 2], j),
                             load(*right.pieces[stripe][k % 2], j), sums[k]);
      }
    }
  }
  return {sum_lanes(sums[0]), sum_lanes(sums[1]), sum_lanes(sums[2]), sum_lanes(sums[3])};
}

std::span<TileFill> turn(const RowPair& rows, std::array<float, 4> by, TileFill* room) {
  const auto [stripes, pieces, blank] = rows;
  Pack weights[4];
  for (int k = 0; k < 4; ++k) weights[k] = hn::Set(floats, by[k]);
  TileFill* end = room;
  for (const std::int32_t stripe : stripes) {
    const auto [first, second] = pieces[stripe];
    pieces[stripe] = {blank, blank};
    TileRow* const targets[2] = {first == blank ? &end->values : first,
                                 second == blank ? &end->values : second};
    for (int j = 0; j < stripe_rows; j += lanes) {
      const Pack x = load(*first, j);
      const Pack y = load(*second, j);
      hn::StoreU(hn::MulAdd(weights[0], x, weights[1] * y), floats, &(*targets[0])[j]);
      hn::StoreU(hn::MulAdd(weights[2], x, weights[3] * y), floats, &(*targets[1])[j]);
    }
    end->stripe = stripe;
    end->row = static_cast<int>(second == blank);
    end += static_cast<int>(first == blank) + static_cast<int>(second == blank);
  }
  return {room, end};
}

std::span<TileFill> sift(std::span<TileFill> fills, float least, double& dropped) {
  std::size_t kept = 0;
  float sum = 0;
  for (const TileFill& fill : fills) {
    Pack squares = load(fill.values, 0) * load(fill.values, 0);
    for (int j = lanes; j < stripe_rows; j += lanes)
      squares = hn::MulAdd(load(fill.values, j), load(fill.values, j), squares);
    if (const float energy = sum_lanes(squares); energy < least) {
      sum += energy;
    } else {
      fills[kept++] = fill;
    }
  }
  dropped += sum;
  return fills.first(kept);
}

}  // namespace

TileKernels all_tile_kernels() { return {transpose, largest, mark, products, turn, sift}; }

}  // namespace fiedler::rotations::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler::rotations {

HWY_EXPORT(all_tile_kernels);

TileKernels tile_kernels() { return HWY_DYNAMIC_DISPATCH(all_tile_kernels)(); }

}  // namespace fiedler::rotations
#endif
