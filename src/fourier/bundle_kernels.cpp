// The SIMD kernel behind bundles.hpp.
#include "fourier/bundles.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fourier/bundle_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// Broadcasts and blends, which take less time than the processors' own gathers.
template <class Tag, class Real>
HWY_INLINE hn::Vec<Tag> fetch(Tag tag, const Real* values, const std::uint16_t* places) {
  const auto one = [&](int lane) HWY_ATTR { return hn::Set(tag, values[places[lane]]); };
  if constexpr (hn::MaxLanes(Tag()) == 1) {
    return one(0);
#if HWY_TARGET != HWY_SCALAR
  } else if constexpr (hn::MaxLanes(Tag()) == 2) {
    return hn::OddEven(one(1), one(0));
  } else {
    return hn::ConcatUpperLower(tag, hn::OddEven(one(3), one(2)), hn::OddEven(one(1), one(0)));
#endif
  }
}

template <class Real>
void run_all(const Bundles<Real>& bundles, Real* values) {
  constexpr hn::CappedTag<Real, 4> tag{};
  constexpr auto lanes = static_cast<int>(hn::MaxLanes(tag));
  for (const auto& [weights, sources, targets] : bundles.list) {
    Real* first = values + targets[0];
    Real* second = values + targets[1];
    HWY_UNROLL(8)
    for (int lane = 0; lane < Bundles<Real>::width; lane += lanes) {
      const auto p = fetch(tag, values, &sources[0][lane]);
      const auto q = fetch(tag, values, &sources[1][lane]);
      hn::Store(hn::MulAdd(hn::LoadU(tag, &weights[0][lane]), q, p), tag, first + lane);
      hn::Store(hn::MulAdd(hn::LoadU(tag, &weights[1][lane]), p, q), tag, second + lane);
    }
  }
  const std::span<const std::uint16_t> ends = bundles.ends;
  Index row = 0;
  for (; row + lanes <= std::ssize(ends); row += lanes)
    hn::Store(fetch(tag, values, &ends[row]), tag, values + row);
  for (; row < std::ssize(ends); ++row) values[row] = values[ends[row]];
}

}  // namespace

void float_bundles_kernel(const Bundles<float>& bundles, float* values) {
  run_all(bundles, values);
}
void double_bundles_kernel(const Bundles<double>& bundles, double* values) {
  run_all(bundles, values);
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(float_bundles_kernel);
HWY_EXPORT(double_bundles_kernel);

void run_bundles(const Bundles<float>& bundles, float* values) {
  HWY_DYNAMIC_DISPATCH(float_bundles_kernel)(bundles, values);
}

void run_bundles(const Bundles<double>& bundles, double* values) {
  HWY_DYNAMIC_DISPATCH(double_bundles_kernel)(bundles, values);
}

}  // namespace fiedler
#endif
