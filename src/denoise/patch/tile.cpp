#include "denoise/patch/tile.hpp"

#include <algorithm>
#include <array>
#include <cstring>

namespace fiedler::patch {
namespace {

constexpr Index planes_a_channel = sizeof(TileChannel) / sizeof(Floats);

// An odd number of cache lines, so that the rows of a column fall in different sets of the cache.
Index stride_for(Index columns) { return (round_up(columns, strip) + 2 * margin_columns) | strip; }

Index plane_floats(Index rows, Index columns) {
  return (rows + 2 * margin_rows + 1) * stride_for(columns);
}

// With a margin at both ends, and the rows that `make_weights` works in.
Index weight_count(Index rows, Index columns, std::span<const Pass> passes) {
  Index most = 0;
  for (const Pass& pass : passes) most = std::max(most, std::ssize(offsets(pass)));
  return (rows + spread_radius) * most * round_up(columns, strip) + 2 * margin_columns;
}

}  // namespace

double Tile::bytes(Index rows, Index columns, int count, std::span<const Pass> passes) {
  return static_cast<double>(4 * (planes_a_channel * count + 2) * plane_floats(rows, columns) +
                             2 * weight_count(rows, columns, passes));
}

Tile::Tile(Index tile_rows, Index tile_columns, int count, std::span<const Pass> passes)
    : rows(tile_rows),
      columns(tile_columns),
      width(round_up(columns, strip)),
      passes_(passes),
      planes_(((planes_a_channel * count + 2) * plane_floats(rows, columns) + stride_for(columns)) /
              2),
      weight_space_(weight_count(rows, columns, passes) / 4) {
  std::memset(planes_.data(), 0, planes_.size() * sizeof(double));
  const Index stride = stride_for(columns);
  float* free = reinterpret_cast<float*>(planes_.data()) + margin_columns;
  const auto plane = [&] {
    const Floats made{free + margin_rows * stride, stride};
    free += plane_floats(rows, columns);
    return made;
  };
  for (int c = 0; c < count; ++c) {
    channels.push_back({plane(), plane(), plane(), plane(), plane(), plane(), plane()});
  }
  first_scales = plane();
  second_scales = plane();
  inside = free;
  std::fill_n(inside, columns, 1.0F);
  auto* halves = reinterpret_cast<std::uint16_t*>(weight_space_.data());
  weights = std::fill_n(halves, margin_columns, 0);
}

void Tile::mirror_margins(const Floats& plane) const {
  std::array<Index, 2 * strip> sources{};
  for (Index k = 0; k < strip; ++k) {
    sources[k] = mirrored(k - strip, columns);
    sources[strip + k] = mirrored(columns + k, columns);
  }
  for (Index y = 0; y < rows; ++y) {
    for (Index k = 0; k < strip; ++k) {
      plane[y][k - strip] = plane[y][sources[k]];
      plane[y][columns + k] = plane[y][sources[strip + k]];
    }
  }
  for (Index k = 0; k < margin_rows; ++k) {
    for (const Index y : {-1 - k, rows + k}) {
      std::copy_n(plane[mirrored(y, rows)] - strip, columns + 2 * strip, plane[y] - strip);
    }
  }
}

TileOutcome Tile::run(double tol) {
  for (const TileChannel& channel : channels) {
    mirror_margins(channel.noisy);
    std::copy(channel.noisy[0], channel.noisy[rows], channel.estimate[0]);
  }
  TileOutcome worst;
  for (const Pass& pass : passes_) {
    const std::vector<Offset> stencil = offsets(pass);
    for (const TileChannel& channel : channels) mirror_margins(channel.estimate);
    make_pilot(pass, *this);
    for (const TileChannel& channel : channels) mirror_margins(channel.guide);
    make_weights(pass, stencil, *this);
    const TileOutcome outcome = smooth(pass, stencil, tol, *this);
    worst = {std::max(worst.iterations, outcome.iterations),
             std::max(worst.residual, outcome.residual)};
  }
  return worst;
}

}  // namespace fiedler::patch
