// Vectors of floats for the kernels of a tile. Include it after <hwy/highway.h>.
#if defined(FIEDLER_DENOISE_FLOATS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef FIEDLER_DENOISE_FLOATS_INL
#undef FIEDLER_DENOISE_FLOATS_INL
#else
#define FIEDLER_DENOISE_FLOATS_INL
#endif

#include <hwy/highway.h>

#include "denoise/patch/tile.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::patch::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Singles = hn::CappedTag<float, strip>;
using Pack = hn::Vec<Singles>;
inline constexpr Singles singles{};
inline constexpr hn::Rebind<hwy::float16_t, Singles> halves{};
inline constexpr Index lanes = hn::MaxLanes(singles);

HWY_INLINE Pack load(const float* from) { return hn::LoadU(singles, from); }
HWY_INLINE void store(Pack value, float* to) { hn::StoreU(value, singles, to); }
HWY_INLINE void add_to(Pack value, float* to) { store(load(to) + value, to); }
HWY_INLINE Pack splat(double value) { return hn::Set(singles, static_cast<float>(value)); }
HWY_INLINE Pack zeros() { return hn::Zero(singles); }
HWY_INLINE double sum_lanes(Pack value) { return hn::GetLane(hn::SumOfLanes(singles, value)); }

HWY_INLINE Pack load(const std::uint16_t* from) {
  return hn::PromoteTo(singles, hn::LoadU(halves, reinterpret_cast<const hwy::float16_t*>(from)));
}

HWY_INLINE void store(Pack value, std::uint16_t* to) {
  hn::StoreU(hn::DemoteTo(halves, value), halves, reinterpret_cast<hwy::float16_t*>(to));
}

/// Into the second cache.
HWY_INLINE void prefetch(const void* address) { __builtin_prefetch(address, 0, 2); }

}  // namespace fiedler::patch::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
