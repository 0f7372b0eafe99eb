// What the SIMD kernels share. Highway compiles this once for each instruction set, so it has a
// toggle in place of an include guard; include it after <hwy/highway.h>.
#if defined(FIEDLER_CORE_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef FIEDLER_CORE_SIMD_INL
#undef FIEDLER_CORE_SIMD_INL
#else
#define FIEDLER_CORE_SIMD_INL
#endif

#include <hwy/highway.h>

#include "core/memory.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Doubles = hn::CappedTag<double, line>;
using Pack = hn::Vec<Doubles>;
inline constexpr Doubles doubles{};
inline constexpr Index lanes = hn::MaxLanes(doubles);

inline constexpr int registers = lanes == line || HWY_ARCH_ARM_A64 ? 32 : 16;

HWY_INLINE Pack load(const double* from) { return hn::LoadU(doubles, from); }
HWY_INLINE void store(Pack value, double* to) { hn::StoreU(value, doubles, to); }
HWY_INLINE Pack splat(double value) { return hn::Set(doubles, value); }
HWY_INLINE Pack zeros() { return hn::Zero(doubles); }
HWY_INLINE double sum_lanes(Pack value) { return hn::GetLane(hn::SumOfLanes(doubles, value)); }

/// The mask of the first `count` lanes, or of all. 0 < count.
HWY_INLINE auto first_lanes(Index count) {
  return hn::FirstN(doubles, static_cast<std::size_t>(HWY_MIN(count, lanes)));
}

/// The first `count` lanes from memory, and zero in the others. It touches no memory past them.
HWY_INLINE Pack load_first(const double* from, Index count) {
  if (count >= lanes) return load(from);
#if HWY_MEM_OPS_MIGHT_FAULT
  double copy[lanes] = {};
  for (Index i = 0; i < count; ++i) copy[i] = from[i];
  return load(copy);
#else
  return hn::MaskedLoad(first_lanes(count), doubles, from);
#endif
}

HWY_INLINE void store_first(Pack value, double* to, Index count) {
  if (count >= lanes) {
    store(value, to);
    return;
  }
#if HWY_MEM_OPS_MIGHT_FAULT
  double copy[lanes];
  store(value, copy);
  for (Index i = 0; i < count; ++i) to[i] = copy[i];
#else
  hn::BlendedStore(value, first_lanes(count), doubles, to);
#endif
}

/// Lane i of the result is the sum of the lanes of pack i, for `Count` = lanes consecutive packs.
template <Index Count = lanes>
HWY_INLINE Pack sum_each_pack(const double* packs) {
  if constexpr (Count == 1) {
    return load(packs);
#if HWY_TARGET == HWY_AVX2
  } else if constexpr (Count == 4) {
    // Shuffles across the halves of a register are slow on some processors, and loads are not.
    constexpr hn::Half<Doubles> half{};
    const auto halves = [&](Index i) {
      return hn::LoadU(half, packs + i * lanes) + hn::LoadU(half, packs + i * lanes + 2);
    };
    const Pack even = hn::Combine(doubles, halves(2), halves(0));
    const Pack odd = hn::Combine(doubles, halves(3), halves(1));
    return hn::InterleaveLower(doubles, even, odd) + hn::InterleaveUpper(doubles, even, odd);
#endif
  } else {
#if HWY_TARGET != HWY_SCALAR
    const Pack low = sum_each_pack<Count / 2>(packs);
    const Pack high = sum_each_pack<Count / 2>(packs + Count / 2 * lanes);
    return hn::ConcatEven(doubles, high, low) + hn::ConcatOdd(doubles, high, low);
#endif
  }
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
