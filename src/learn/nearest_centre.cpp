#include "learn/nearest_centre.hpp"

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

// SIMD runs across points, and several packs share each load of a centre.
template <int Packs>
HWY_INLINE void nearest_for_packs(const ConstBlock& points, Index row, Index last_count,
                                  const ConstBlock& centres, double* squares, double* numbers) {
  Pack least[Packs];
  Pack nearest[Packs];
  for (int p = 0; p < Packs; ++p) {
    least[p] = splat(std::numeric_limits<double>::infinity());
    nearest[p] = zeros();
  }
  for (Index centre = 0; centre < centres.cols(); ++centre) {
    Pack sums[Packs];
    for (Pack& sum : sums) sum = zeros();
    const double* column = points.data() + row;
    for (Index axis = 0; axis < points.cols(); ++axis, column += points.outerStride()) {
      const Pack coordinate = splat(centres.data()[centre * centres.outerStride() + axis]);
      for (int p = 0; p < Packs; ++p) {
        const Pack difference = load_first(column + p * lanes, last_count) - coordinate;
        sums[p] = hn::MulAdd(difference, difference, sums[p]);
      }
    }
    for (int p = 0; p < Packs; ++p) {
      nearest[p] =
          hn::IfThenElse(sums[p] < least[p], splat(static_cast<double>(centre)), nearest[p]);
      least[p] = hn::Min(least[p], sums[p]);
    }
  }
  for (int p = 0; p < Packs; ++p) {
    store_first(least[p], squares + row + p * lanes, last_count);
    store_first(nearest[p], numbers + row + p * lanes, last_count);
  }
}

}  // namespace

void nearest_centres(const ConstBlock& points, const ConstBlock& centres, double* squares,
                     double* numbers) {
  constexpr int packs = 4;
  Index row = 0;
  for (; row + packs * lanes <= points.rows(); row += packs * lanes) {
    nearest_for_packs<packs>(points, row, lanes, centres, squares, numbers);
  }
  for (; row < points.rows(); row += lanes) {
    nearest_for_packs<1>(points, row, points.rows() - row, centres, squares, numbers);
  }
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(nearest_centres);

void find_nearest_centres(const ConstBlock& points, const ConstBlock& centres, double* squares,
                          double* numbers) {
  HWY_DYNAMIC_DISPATCH(nearest_centres)(points, centres, squares, numbers);
}

}  // namespace fiedler
#endif
