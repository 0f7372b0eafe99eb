#include "summation/pairs/kernels.hpp"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "summation/pairs/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

// The square that stands for a dropped pair.
constexpr double dropped = std::numeric_limits<double>::infinity();

void tile_weights(const PaddedCloud& targets, Index row, const PaddedCloud& sources, Run run,
                  double* tile) {
  const Pack rate = splat(sources.rate);
  const Index dimensions = sources.points.cols();
  const Index source_stride = sources.points.rows();
  const Index target_stride = targets.points.rows();
  const double* first_source = sources.points.data() + run.begin;
  const double* first_target = targets.points.data() + row;
  const Index width = run.end - run.begin;
  for (Index j = 0; j < width; j += lanes) {
    Pack squares[tile_rows];
    for (Pack& square : squares) square = zeros();
    for (Index axis = 0; axis < dimensions; ++axis) {
      const Pack source = load(first_source + axis * source_stride + j);
      for (Index r = 0; r < tile_rows; ++r) {
        const Pack difference = source - splat(first_target[axis * target_stride + r]);
        squares[r] = hn::MulAdd(difference, difference, squares[r]);
      }
    }
    for (Index r = 0; r < tile_rows; ++r) store(squares[r] * rate, tile + r * tile_width + j);
  }
  for (Index r = 0; r < tile_rows; ++r) {
    for (Index j = width; j < round_up(width); ++j) tile[r * tile_width + j] = dropped;
    sources.profile.evaluate(tile + r * tile_width, round_up(width));
  }
}

void apply_tile(const double* tile, Index width, const double* x, double* row_sums,
                const double* row_x, double* column_sums) {
  Pack sums[tile_rows];
  Pack factors[tile_rows];
  for (Index r = 0; r < tile_rows; ++r) {
    sums[r] = zeros();
    factors[r] = splat(column_sums != nullptr ? row_x[r] : 0);
  }
  for (Index j = 0; j < width; j += lanes) {
    const Pack values = load(x + j);
    Pack weights[tile_rows];
    for (Index r = 0; r < tile_rows; ++r) {
      weights[r] = load(tile + r * tile_width + j);
      sums[r] = hn::MulAdd(weights[r], values, sums[r]);
    }
    if (column_sums == nullptr) continue;
    Pack total = load(column_sums + j);
    for (Index r = 0; r < tile_rows; ++r) total = hn::MulAdd(weights[r], factors[r], total);
    store(total, column_sums + j);
  }
  for (Index r = 0; r < tile_rows; ++r) row_sums[r] += sum_lanes(sums[r]);
}

void row_weights(const PaddedCloud& cloud, Index row, std::span<const Run> runs,
                 const double* reaches, double* weights) {
  const Pack rate = splat(cloud.rate);
  const Pack own_reach = splat(reaches[row]);
  const double* points = cloud.points.data();
  const Index stride = cloud.points.rows();
  const Index end_of_axes = stride * cloud.points.cols();
  double* const first_weight = weights;
  for (const Run run : runs) {
    const Index width = run.end - run.begin;
    Index j = 0;
    for (; j < width; j += lanes) {
      Pack square = zeros();
      for (Index axis = 0; axis < end_of_axes; axis += stride) {
        const Pack difference = load(points + axis + run.begin + j) - splat(points[axis + row]);
        square = hn::MulAdd(difference, difference, square);
      }
      const Pack reach = hn::Max(own_reach, load(reaches + run.begin + j));
      square = square * rate;
      const auto kept = hn::And(square <= reach, first_lanes(width - j));
      store(hn::IfThenElse(kept, square, splat(dropped)), weights + j);
    }
    for (; j < round_up(width); j += lanes) store(splat(dropped), weights + j);
    weights += j;
  }
  cloud.profile.evaluate(first_weight, weights - first_weight);
}

double apply_row(const double* weights, std::span<const Run> runs, const double* x, double row_x,
                 double* y) {
  const Pack factor = splat(row_x);
  Pack sum = zeros();
  for (const Run run : runs) {
    for (Index j = run.begin; j < run.end; j += lanes) {
      const Pack weight = load(weights + (j - run.begin));
      sum = hn::MulAdd(weight, load(x + j), sum);
      store(hn::MulAdd(weight, factor, load(y + j)), y + j);
    }
    weights += round_up(run.end - run.begin);
  }
  return sum_lanes(sum);
}

}  // namespace

PairKernels all_pair_kernels() { return {tile_weights, apply_tile, row_weights, apply_row}; }

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

PaddedCloud::PaddedCloud(const Cloud& cloud)
    : points(allocate(cloud.size() + line, cloud.dimensions())),
      rate(1 / (cloud.sigma * cloud.sigma)),
      profile(*cloud.profile) {
  points.topRows(cloud.size()) = cloud.points;
  points.bottomRows(line).setZero();
}

PaddedCloud::PaddedCloud(const Cloud& cloud, const Indices& rows)
    : points(pick_rows(cloud.points, rows, line)),
      rate(1 / (cloud.sigma * cloud.sigma)),
      profile(*cloud.profile) {}

HWY_EXPORT(all_pair_kernels);

PairKernels pair_kernels() { return HWY_DYNAMIC_DISPATCH(all_pair_kernels)(); }

}  // namespace fiedler
#endif
