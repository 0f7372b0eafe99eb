// The seam between the library and a graphics card. The module in src/cuda/ implements it on raw
// arrays in the host's memory, and the library loads that module at run time (core/device.hpp).
//
// Every call returns when its results are in the host's memory, may come from several threads at
// once, and repeats to the bit. Input that does not fit the card gets an InputError with its size.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace fiedler::cuda {

using Size = std::ptrdiff_t;

/// What the module borrows from its caller. Each of these may throw, to stop the work.
struct Host {
  void (*checkpoint)();
  void (*advance)(double fraction);

  /// Runs work(begin, end) on shares of [0, size), in threads.
  void (*share)(Size size, double nanoseconds_each, const std::function<void(Size, Size)>& work);
};

/// A matrix whose columns are contiguous, and `stride` apart.
template <class Number>
struct Columns {
  Number* data = nullptr;
  Size rows = 0;
  Size cols = 0;
  Size stride = 0;

  Number& operator()(Size row, Size col) const { return data[col * stride + row]; }
};
using Input = Columns<const double>;
using Output = Columns<double>;

/// A search for the `length` nearest sites of each query. Points are columns.
struct SearchProblem {
  Input sites;
  Input queries;  ///< may be the sites
  Size length = 0;

  /// (point - centre) * scale should bring most points to a radius near 1. That affects only speed.
  const double* centre = nullptr;
  double scale = 1;
};

/// Sites among which a query's nearest are certain to be, with all that tie. They are in no order.
struct Candidates {
  std::int32_t query;
  const std::int32_t* sites;
  Size count;
};
using TakeCandidates = std::function<void(const Candidates&)>;

/// In the order of fiedler::Kernel.
enum class Shape { gaussian, laplacian, multiquadric, inverse_multiquadric, matern32, matern52 };

/// How a weight is evaluated, from the least accurate to the most. Products form
/// r^2 = |a|^2 + |b|^2 - 2 a'b on the tensor cores. Sums are always in double precision.
enum class Arithmetic { single_products, single_differences, double_products, double_differences };
inline constexpr int arithmetics = 4;

/// Single precision drops weights below 2^-126, times the polynomial of a Matern kernel.
inline constexpr double largest_dropped_weight = 1e-34;

/// The relative error of the weights between points that lie within `radius` sigma of the centre.
/// For single differences it covers the weights out to 3 sigma, and ten times it covers all that
/// are not dropped. The factors are at least twice the largest that tests/cuda measures.
inline double weight_error(Arithmetic arithmetic, Shape shape, Size dimensions, double radius) {
  constexpr double single = 0x1p-24;
  constexpr double twofold = 0x1p-53;
  const auto axes = static_cast<double>(dimensions);
  const double square = radius * radius;
  if (arithmetic == Arithmetic::double_differences) return 0;
  if (arithmetic == Arithmetic::single_differences) {
    return radius < 1e15 ? single * (24 * radius + 40 + 16 * std::sqrt(axes)) : HUGE_VAL;
  }
  // An error in r^2 counts as much as log K changes with r^2, which at a cusp has no bound.
  if (shape == Shape::laplacian) return HUGE_VAL;
  const double slope = shape == Shape::matern32 ? 1.5 : 1;
  if (arithmetic == Arithmetic::double_products) {
    return twofold * (16 + slope * square * (32 + 8 * std::sqrt(axes)));
  }
  // In the unit of matern52, and doubled as the planner does, this still fits half precision.
  constexpr double largest_half_square = 3000;
  // Tensor cores round towards zero, so their error grows in proportion to the length of a product.
  return square < largest_half_square ? single * (16 + slope * square * (24 + axes / 2)) : HUGE_VAL;
}

/// The weights height * K(rate * r^2) between points, which are rows.
struct SumProblem {
  Input points;
  Input targets;  ///< none, for sums among the points
  Shape shape = Shape::gaussian;
  double rate = 1;
  double height = 1;

  /// For sums among the points: pairs within the first allowed[a] points may take arithmetic a.
  std::array<Size, arithmetics - 1> allowed{};
  const double* centre = nullptr;  ///< needed if any may
};

/// A kernel matrix that is never stored. Among the points it has a zero diagonal, and each pair is
/// evaluated once, so it is symmetric and linear to double rounding in every arithmetic.
class PairSum {
 public:
  virtual ~PairSum() = default;
  virtual void multiply(Input x, Output y) const = 0;

  /// The first point of each one's component, where pairs with rate * r^2 <= reach are linked.
  [[nodiscard]] virtual std::vector<std::int32_t> roots(double reach) const = 0;
};

/// A square matrix in the layout of core/sparse_product.hpp.
struct Slices {
  static constexpr int height = 4;

  Size size = 0;
  const std::int32_t* rows = nullptr;
  const Size* starts = nullptr;
  const std::int32_t* columns = nullptr;
  const double* values = nullptr;  ///< null if all are `common_value`
  double common_value = 1;
  const double* diagonal = nullptr;

  [[nodiscard]] Size count() const { return (size + height - 1) / height; }
};

/// b_k = product A b_(k-1) + input b_(k-1) + output b_(k-2) + extra x, from b_0 = x. The first two
/// steps have no `output`.
struct Step {
  double product = 1;
  double input = 0;
  double output = 0;
  double extra = 0;
};

/// A sparse matrix A on the card. Both calls give the last b of one step or more.
class Recurrence {
 public:
  virtual ~Recurrence() = default;

  /// For 1, 2, 4 or 8 vectors that are stored row by row.
  virtual void on_panel(const std::vector<Step>& steps, const double* x, Size width,
                        double* y) const = 0;

  /// For any number of vectors. Row i of A is row order[i] of x and y, or row i if that is null.
  virtual void on_columns(const std::vector<Step>& steps, Input x, const std::int32_t* order,
                          Output y) const = 0;
};

/// It must outlive what it makes, which keeps no pointer to the host's memory.
class Card {
 public:
  virtual ~Card() = default;
  [[nodiscard]] virtual std::string name() const = 0;

  /// Calls `take` once for each query, from the host's threads. Returns the queries that it leaves
  /// out instead, because hundreds of their sites tie in single precision.
  [[nodiscard]] virtual std::vector<std::int32_t> search(const SearchProblem& problem,
                                                         const TakeCandidates& take) const = 0;

  [[nodiscard]] virtual std::unique_ptr<PairSum> pair_sum(const SumProblem& problem) const = 0;
  [[nodiscard]] virtual std::unique_ptr<Recurrence> recurrence(const Slices& matrix) const = 0;
};

struct Module {
  /// The number of cards. If it is 0, `reason` says why.
  int (*count)(std::string& reason);
  std::unique_ptr<Card> (*open)(int number, const Host& host);
};

}  // namespace fiedler::cuda

/// The module's one symbol. Its number rises with each change of this file's types.
extern "C" __attribute__((visibility("default"))) const fiedler::cuda::Module fiedler_cuda_1;
