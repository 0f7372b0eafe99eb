// The weights of a tile of pairs, in each arithmetic of core/card.hpp.
//
// A class here gives the squared distances between 32 columns, which it is made for, and any
// rows. Its `Points` hold the cloud in the form that it reads.
#pragma once

#include "cuda/fragments.cuh"

namespace fiedler::cuda {

inline constexpr int tile_columns = 32;
inline constexpr int lane_columns = tile_columns / 4;

/// Single precision takes squares in a unit that makes each exponential a power of 2. This is
/// their ratio to r^2 / sigma^2.
inline double single_unit(Shape shape) {
  constexpr double log2_e = 1.4426950408889634;
  if (shape == Shape::gaussian) return log2_e;
  if (shape == Shape::multiquadric || shape == Shape::inverse_multiquadric) return 1;
  return log2_e * log2_e * (shape == Shape::matern32 ? 3 : shape == Shape::matern52 ? 5 : 1);
}

__device__ inline float quick_exp2(float x) {
  asm("ex2.approx.ftz.f32 %0, %0;" : "+f"(x));
  return x;
}
__device__ inline float quick_sqrt(float x) {
  asm("sqrt.approx.ftz.f32 %0, %0;" : "+f"(x));
  return x;
}

/// A square from products may be slightly negative.
template <Shape Kind>
__device__ inline float weight_at(float square) {
  if (Kind == Shape::gaussian) return quick_exp2(-square);
  if (Kind == Shape::multiquadric) return quick_sqrt(1 + square);
  if (Kind == Shape::inverse_multiquadric) return rsqrtf(1 + square);
  const float halvings = quick_sqrt(fabsf(square));
  const float decay = quick_exp2(-halvings);
  const float s = 0.69314718F * halvings;
  if (Kind == Shape::laplacian) return decay;
  return decay * (Kind == Shape::matern32 ? 1 + s : fmaf(fmaf(s, 1.0F / 3, 1), s, 1));
}

/// exp(-s) for s up to 708, as 2^n exp(r) with |r| <= log(2) / 2. Unlike exp it has no branch, so
/// the weights of a tile overlap.
__device__ inline double exp_of_negative(double s) {
  constexpr double to_integer = 0x1.8p52;
  const double shifted = fma(s, -1.4426950408889634, to_integer);
  const double n = shifted - to_integer;
  const double r = fma(n, -0x1.abc9e3b39803fp-56, fma(n, -0x1.62e42fefa39efp-1, -s));
  double coefficient = 1.0 / 479001600;  // Taylor's series, from 1 / 12!
  double sum = coefficient;
#pragma unroll
  for (int k = 12; k > 2; --k) sum = fma(sum, r, coefficient *= k);
  sum = fma(fma(sum, r, 1.0), r, 1.0);
  const unsigned high =
      __double2hiint(sum) + (static_cast<unsigned>(__double2loint(shifted)) << 20);
  return __hiloint2double(static_cast<int>(high), __double2loint(sum));
}

/// The roots of a normal number by Newton's method, also without a branch.
__device__ inline double inverse_root(double x) {
  double y = 0;
  asm("rsqrt.approx.ftz.f64 %0, %1;" : "=d"(y) : "d"(x));
  const double miss = fma(-x * y, y, 1.0);
  return fma(y * miss, fma(0.375, miss, 0.5), y);
}
__device__ inline double root(double x) { return x * inverse_root(x); }

/// As on the processor, a weight beyond exp(-708) is zero. The square may be infinite.
template <Shape Kind>
__device__ inline double weight_at(double square) {
  if (Kind == Shape::multiquadric) return root(1 + square);
  if (Kind == Shape::inverse_multiquadric) return inverse_root(1 + square);
  constexpr double rate = Kind == Shape::matern32 ? 3 : Kind == Shape::matern52 ? 5 : 1;
  const double s = Kind == Shape::gaussian ? square : root(fma(rate, fabs(square), 1e-300));
  double weight = exp_of_negative(s);
  if (Kind == Shape::matern32) weight = fma(weight, s, weight);
  if (Kind == Shape::matern52) weight *= fma(fma(s, 1.0 / 3, 1.0), s, 1.0);
  return s <= 708 ? weight : 0;
}

template <Shape Kind, class Real, int Rows>
__device__ inline void weigh_as(Real (&tile)[Rows][lane_columns]) {
#pragma unroll
  for (int k = 0; k < Rows * lane_columns; ++k) {
    Real& entry = tile[k / lane_columns][k % lane_columns];
    entry = weight_at<Kind>(entry);
  }
}

/// Turns squares into weights.
template <class Real, int Rows>
__device__ inline void weigh(Shape shape, Real (&tile)[Rows][lane_columns]) {
  if (shape == Shape::gaussian) return weigh_as<Shape::gaussian>(tile);
  if (shape == Shape::laplacian) return weigh_as<Shape::laplacian>(tile);
  if (shape == Shape::multiquadric) return weigh_as<Shape::multiquadric>(tile);
  if (shape == Shape::matern32) return weigh_as<Shape::matern32>(tile);
  if (shape == Shape::matern52) return weigh_as<Shape::matern52>(tile);
  weigh_as<Shape::inverse_multiquadric>(tile);
}

/// A conversion to double would wait for the unit that takes the exponentials. Shifting the bits
/// gives the weight times 2^-widening_exponent, for which the vectors make up. One shift of 64 bits
/// would become a multiplication, which is slower.
inline constexpr int widening_exponent = 1023 - 127;
__device__ inline double widened(float weight) {
  constexpr int shift = 52 - 23;
  const unsigned bits = __float_as_uint(weight);
  return __hiloint2double(static_cast<int>(bits >> (32 - shift)), static_cast<int>(bits << shift));
}
__device__ inline double widened(double weight) { return weight; }

/// The cloud as it was uploaded: axis by axis, `stride` apart.
struct Cloud {
  const double* coordinates;
  Size stride;
  Size count;
  int dimensions;
  const double* centre;
  double scale;

  /// Centred and scaled. Padding lies at the centre.
  __device__ double operator()(Size point, int axis) const {
    return point < count ? (coordinates[axis * stride + point] - centre[axis]) * scale : 0;
  }
  __device__ double square(Size point) const {
    double sum = 0;
    for (int axis = 0; axis < dimensions; ++axis)
      sum += (*this)(point, axis) * (*this)(point, axis);
    return sum;
  }
};

template <class Number>
struct Differences {
  using Real = Number;
  static constexpr int lane_rows = 4;

  struct Points {
    const Real* coordinates;
    Size stride;
    int dimensions;
    double rate;  ///< single precision has it in the coordinates
  };

  __device__ Differences(const Points& all, Size first_column)
      : points(all), column(first_column) {}

  __device__ void operator()(Size row, Real (&tile)[lane_rows][lane_columns]) const {
    squares_by_differences(points.coordinates + row, points.coordinates + column, points.stride,
                           points.dimensions, tile);
    if constexpr (sizeof(Real) == sizeof(double)) {
#pragma unroll
      for (int k = 0; k < lane_rows * lane_columns; ++k) {
        tile[k / lane_columns][k % lane_columns] *= points.rate;
      }
    }
  }

  const Points& points;
  Size column;
};

/// Rows are (-2 a, |a|^2, 1) and columns (b, 1, |b|^2). Eight points lie together for each step of
/// four axes, in the order of the lanes.
struct DoubleProducts {
  using Real = double;
  static constexpr int lane_rows = 4;

  struct Points {
    const double* rows;
    const double* columns;
    int steps;
  };

  static int steps_for(Size dimensions) { return static_cast<int>(pieces(dimensions + 2, 4)); }

  /// Entry `at` of an operand.
  __device__ static double packed(const Cloud& cloud, Operand operand, int steps, Size at) {
    const Size point = at / (4 * tile_columns) / steps * tile_columns + at / 4 % tile_columns;
    const int slot = at / (4 * tile_columns) % steps * 4 + at % 4;
    const bool row = operand == Operand::rows;
    if (slot < cloud.dimensions) return (row ? -2 : 1) * cloud(point, slot);
    if (slot >= cloud.dimensions + 2) return 0;
    return row == (slot == cloud.dimensions) ? cloud.square(point) : 1;
  }

  __device__ DoubleProducts(const Points& all, Size column)
      : points(all), columns(all.columns + column * all.steps * 4 + lane()) {}

  __device__ void operator()(Size row, double (&tile)[lane_rows][lane_columns]) const {
    const double* __restrict__ own = points.rows + row * points.steps * 4 + lane();
    const double* __restrict__ others = columns;
#pragma unroll
    for (int k = 0; k < lane_rows * lane_columns; ++k) tile[k / lane_columns][k % lane_columns] = 0;
    __builtin_assume(points.steps > 0);
#pragma unroll 3
    for (int step = 0; step < points.steps; ++step) {
#pragma unroll
      for (int k = 0; k < lane_rows / 2 * lane_columns / 2; ++k) {
        const int i = k / (lane_columns / 2) * 2;
        const int j = k % (lane_columns / 2);
        add_products(own[i * warp_size], own[(i + 1) * warp_size], others[j * warp_size], i, 2 * j,
                     tile);
      }
      own += 4 * tile_columns;
      others += 4 * tile_columns;
    }
  }

  const Points& points;
  const double* columns;
};

/// Single precision from halves: with a = high + low, a'b is nearly low'high + high'low + high'high
/// (Markidis, Chien, Laure, Peng and Vetter, 2018). The small terms come first, while the sum is
/// small too. The squared lengths follow, in three parts each. The Gaussian needs only the first:
/// the rest of a length is a factor of its point's weights, which goes into the vectors.
struct SplitValue {
  __host__ __device__ static int length_parts(Shape shape) {
    return shape == Shape::gaussian ? 1 : 3;
  }
  static int steps_for(Size dimensions, Shape shape) {
    return static_cast<int>(pieces(3 * dimensions + 2 * length_parts(shape), fragment_side));
  }

  __device__ static double gaussian_factor(const Cloud& cloud, Size point) {
    const double square = cloud.square(point);
    return exp2(__half2float(part(square, 0)) - square);
  }

  __device__ static __half part(double value, int number) {
    for (; number > 0; --number) value -= __half2float(__double2half(value));
    return __double2half(value);
  }

  __device__ __half operator()(Size point, int slot) const {
    const bool row = operand == Operand::rows;
    if (const int term = slot / cloud.dimensions; term < 3) {
      const double value = (row ? -2 : 1) * cloud(point, slot % cloud.dimensions);
      return part(value, term == (row ? 0 : 1));
    }
    slot -= 3 * cloud.dimensions;
    const int parts = length_parts(shape);
    if (slot >= 2 * parts) return __float2half(0);
    return row == (slot % 2 == 0) ? part(cloud.square(point), parts - 1 - slot / 2)
                                  : __float2half(1);
  }

  Cloud cloud;
  Shape shape;
  Operand operand;
};

struct SplitPoints {
  const Fragment* rows;
  const Fragment* columns;
  int steps;
};

/// `Steps` is 0 for any number. Else the columns stay in registers.
template <int Steps, int LaneRows>
struct SingleProducts {
  using Real = float;
  using Points = SplitPoints;
  static constexpr int lane_rows = LaneRows;
  static constexpr int row_fragments = lane_rows / 2;

  __device__ SingleProducts(const Points& all, Size column)
      : points(all), columns(all.columns + fragment_at(column, all.steps) + lane()) {
#pragma unroll
    for (int k = 0; k < 2 * Steps; ++k) kept[k] = __ldg(columns + place(k / 2, k % 2));
  }

  __device__ static Size place(int step, int fragment) {
    return Size{step} * strip_fragments + fragment * warp_size;
  }

  __device__ void operator()(Size row, float (&tile)[lane_rows][lane_columns]) const {
    const int steps = Steps > 0 ? Steps : points.steps;
    const Fragment* rows = points.rows + fragment_at(row, steps) + lane();
#pragma unroll
    for (int k = 0; k < lane_rows * lane_columns; ++k) tile[k / lane_columns][k % lane_columns] = 0;
    __builtin_assume(steps > 0);
#pragma unroll(Steps > 0 ? Steps : 2)
    for (int step = 0; step < steps; ++step) {
#pragma unroll
      for (int k = 0; k < row_fragments * 2; ++k) {
        add_products(__ldg(rows + place(step, k / 2)),
                     Steps > 0 ? kept[2 * step + k % 2] : __ldg(columns + place(step, k % 2)),
                     k / 2 * 2, k % 2 * 4, tile);
      }
    }
  }

  const Points& points;
  const Fragment* columns;
  Fragment kept[Steps > 0 ? 2 * Steps : 1];
};

}  // namespace fiedler::cuda
