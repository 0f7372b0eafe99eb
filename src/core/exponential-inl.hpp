// A SIMD exponential for the one range that kernels need, at half the cost of a general one.
#if defined(FIEDLER_CORE_EXPONENTIAL_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef FIEDLER_CORE_EXPONENTIAL_INL
#undef FIEDLER_CORE_EXPONENTIAL_INL
#else
#define FIEDLER_CORE_EXPONENTIAL_INL
#endif

#include <numbers>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {

/// exp(-x) to about one unit in the last place, for 0 <= x <= 708. Other lanes are meaningless.
/// It is 2^n exp(r), with |r| <= ln(2) / 2 and a Taylor polynomial for exp(r).
HWY_INLINE Pack exp_of_negative(Pack x) {
  // Adding this rounds to an integer, and leaves that integer in the low bits.
  const Pack rounder = splat(0x1.8p52);
  const Pack rounded = hn::NegMulAdd(x, splat(std::numbers::log2e), rounder);
  const Pack n = rounded - rounder;
  // ln(2) in two pieces. The first has few enough bits for its product with n to be exact.
  const Pack rough = hn::NegMulSub(n, splat(0x1.62e42fee00000p-1), x);
  const Pack r = hn::NegMulAdd(n, splat(0x1.a39ef35793c76p-33), rough);

  constexpr int degree = 12;
  double coefficient = 1.0 / 479'001'600;
  Pack value = splat(coefficient);
  HWY_UNROLL(16)
  for (int k = degree; k > 0; --k) {
    coefficient = k > 2 ? coefficient * k : 1;
    value = hn::MulAdd(value, r, splat(coefficient));
  }
  const hn::RebindToSigned<Doubles> integers;
  const auto power = hn::ShiftLeft<52>(hn::BitCast(integers, rounded));
  return hn::BitCast(doubles, hn::BitCast(integers, value) + power);
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
