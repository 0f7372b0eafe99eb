#include "graph/neighbors/kernels.hpp"

#include <algorithm>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "graph/neighbors/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

template <class Real>
HWY_INLINE Real sum_of_squares(const Real* a, const Real* b, Index dimensions) {
  constexpr hn::CappedTag<Real, 64 / sizeof(Real)> tag;
  constexpr Index width = hn::MaxLanes(tag);
  auto even = hn::Zero(tag);
  auto odd = hn::Zero(tag);
  Index axis = 0;
  for (; axis + 2 * width <= dimensions; axis += 2 * width) {
    const auto first = hn::LoadU(tag, a + axis) - hn::LoadU(tag, b + axis);
    const auto second = hn::LoadU(tag, a + axis + width) - hn::LoadU(tag, b + axis + width);
    even = hn::MulAdd(first, first, even);
    odd = hn::MulAdd(second, second, odd);
  }
  if (axis + width <= dimensions) {
    const auto last = hn::LoadU(tag, a + axis) - hn::LoadU(tag, b + axis);
    even = hn::MulAdd(last, last, even);
    axis += width;
  }
  Real sum = hn::GetLane(hn::SumOfLanes(tag, even + odd));
  for (; axis < dimensions; ++axis) sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  return sum;
}

}  // namespace

double double_square(const double* a, const double* b, Index dimensions) {
  return sum_of_squares(a, b, dimensions);
}

float float_square(const float* a, const float* b, Index dimensions) {
  return sum_of_squares(a, b, dimensions);
}

Index screen_pairs(const Screen& screen, std::int32_t* HWY_RESTRICT passing) {
  constexpr hn::CappedTag<float, 16> tag;
  constexpr std::int32_t width = hn::MaxLanes(tag);
  const auto own_square = hn::Set(tag, screen.own_square);
  const auto own_limit = hn::Set(tag, screen.own_limit);
  Index passed = 0;
  std::int32_t i = 0;
  for (; i + width <= screen.count; i += width) {
    const auto bounds =
        hn::LoadU(tag, screen.products + i) + hn::LoadU(tag, screen.squares + i) + own_square;
    const auto within = bounds <= hn::Max(hn::LoadU(tag, screen.limits + i), own_limit);
    if (hn::AllFalse(tag, within)) continue;
    std::uint8_t bytes[8] = {};
    hn::StoreMaskBits(tag, within, bytes);
    for (unsigned bits = bytes[0] + 256U * bytes[1]; bits != 0; bits &= bits - 1) {
      passing[passed++] = i + std::countr_zero(bits);
    }
  }
  for (; i < screen.count; ++i) {
    if (screen.bound(i) <= std::max(screen.limits[i], screen.own_limit)) passing[passed++] = i;
  }
  return passed;
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(double_square);
HWY_EXPORT(float_square);
HWY_EXPORT(screen_pairs);

double long_square_between(const double* a, const double* b, Index dimensions) {
  return HWY_DYNAMIC_DISPATCH(double_square)(a, b, dimensions);
}

float rough_square_between(const float* a, const float* b, Index dimensions) {
  return HWY_DYNAMIC_DISPATCH(float_square)(a, b, dimensions);
}

Index list_passing(const Screen& screen, std::int32_t* passing) {
  return HWY_DYNAMIC_DISPATCH(screen_pairs)(screen, passing);
}

}  // namespace fiedler
#endif
