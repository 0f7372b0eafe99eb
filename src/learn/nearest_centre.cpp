#include "learn/nearest_centre.hpp"

#include <hwy/cache_control.h>

#include <limits>

#include "core/memory.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "learn/nearest_centre.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

// SIMD runs across points. Several packs share each load of a centre, and several centres each load
// of a pack.
constexpr int most_packs = 4;
constexpr int most_centres = registers / 8;

// Calls take(centre, pack, squares) for `Centres` centres from `first` on, in order.
template <int Packs, int Centres, class Take>
HWY_INLINE void measure_tile(const ConstBlock& points, Index row, Index last_count,
                             const ConstBlock& centres, Index first, const Take& take) {
  Pack sums[Centres][Packs];
  for (int k = 0; k < Centres * Packs; ++k) sums[k / Packs][k % Packs] = zeros();
  // The processor cannot follow hundreds of columns, so the first centres fetch the next rows.
  const Index ahead = first == 0 && row + 2 * Packs * lanes <= points.rows() ? Packs * lanes : 0;
  const double* column = points.data() + row;
  const double* coordinates = centres.col(first).data();
  for (Index axis = 0; axis < points.cols(); ++axis, column += points.outerStride()) {
    for (int p = 0; p < Packs; ++p) {
      if (ahead > 0 && p * lanes % line == 0) hwy::Prefetch(column + ahead + p * lanes);
      const Pack values = load_first(column + p * lanes, last_count);
      for (int c = 0; c < Centres; ++c) {
        const Pack difference = values - splat(coordinates[c * centres.outerStride() + axis]);
        sums[c][p] = hn::MulAdd(difference, difference, sums[c][p]);
      }
    }
  }
  for (int k = 0; k < Centres * Packs; ++k)
    take(first + k / Packs, k % Packs, sums[k / Packs][k % Packs]);
}

template <int Packs, class Take>
HWY_INLINE void measure_packs(const ConstBlock& points, Index row, Index last_count,
                              const ConstBlock& centres, const Take& take) {
  Index first = 0;
  for (; first + most_centres <= centres.cols(); first += most_centres) {
    measure_tile<Packs, most_centres>(points, row, last_count, centres, first, take);
  }
  for (; first < centres.cols(); ++first) {
    measure_tile<Packs, 1>(points, row, last_count, centres, first, take);
  }
}

template <int Packs>
HWY_INLINE void nearest_for_packs(const ConstBlock& points, Index row, Index last_count,
                                  const ConstBlock& centres, double* squares, double* numbers) {
  Pack least[Packs];
  Pack nearest[Packs];
  for (int p = 0; p < Packs; ++p) {
    least[p] = splat(std::numeric_limits<double>::infinity());
    nearest[p] = zeros();
  }
  measure_packs<Packs>(
      points, row, last_count, centres, [&](Index centre, int p, Pack sum) HWY_ATTR {
        nearest[p] = hn::IfThenElse(sum < least[p], splat(static_cast<double>(centre)), nearest[p]);
        least[p] = hn::Min(least[p], sum);
      });
  for (int p = 0; p < Packs; ++p) {
    store_first(least[p], squares + row + p * lanes, last_count);
    store_first(nearest[p], numbers + row + p * lanes, last_count);
  }
}

template <int Packs>
HWY_INLINE void all_for_packs(const ConstBlock& points, Index row, Index last_count,
                              const ConstBlock& centres, Block& squares) {
  measure_packs<Packs>(points, row, last_count, centres,
                       [&](Index centre, int p, Pack sum) HWY_ATTR {
                         store_first(sum, &squares(row + p * lanes, centre), last_count);
                       });
}

}  // namespace

void nearest_centres(const ConstBlock& points, const ConstBlock& centres, double* squares,
                     double* numbers) {
  Index row = 0;
  for (; row + most_packs * lanes <= points.rows(); row += most_packs * lanes) {
    nearest_for_packs<most_packs>(points, row, lanes, centres, squares, numbers);
  }
  for (; row < points.rows(); row += lanes) {
    nearest_for_packs<1>(points, row, points.rows() - row, centres, squares, numbers);
  }
}

void all_squares(const ConstBlock& points, const ConstBlock& centres, Block& squares) {
  Index row = 0;
  for (; row + most_packs * lanes <= points.rows(); row += most_packs * lanes) {
    all_for_packs<most_packs>(points, row, lanes, centres, squares);
  }
  for (; row < points.rows(); row += lanes) {
    all_for_packs<1>(points, row, points.rows() - row, centres, squares);
  }
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(nearest_centres);
HWY_EXPORT(all_squares);

void measure_to_centres(const ConstBlock& points, const ConstBlock& centres, Block squares) {
  HWY_DYNAMIC_DISPATCH(all_squares)(points, centres, squares);
}

void find_nearest_centres(const ConstBlock& points, const ConstBlock& centres, double* squares,
                          double* numbers) {
  HWY_DYNAMIC_DISPATCH(nearest_centres)(points, centres, squares, numbers);
}

}  // namespace fiedler
#endif
