// What the two sets of box kernels share. Like core/simd-inl.hpp, it is compiled once for each
// instruction set.
#if defined(FIEDLER_BOXES_GROUPS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef FIEDLER_BOXES_GROUPS_INL
#undef FIEDLER_BOXES_GROUPS_INL
#else
#define FIEDLER_BOXES_GROUPS_INL
#endif

#include <hwy/cache_control.h>

#include "core/parallel.hpp"
#include "core/simd-inl.hpp"
#include "summation/boxes/kernels.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {

/// Packs in flight. Each coefficient is loaded once for all of them.
inline constexpr int group = 3;

/// Calls Step<packs>::run(first pack, ...) on groups that cover the packs. Four packs go as two
/// and two, which is faster than three and one. There are at least `Fewest` packs, or none.
template <template <int> class Step, int Fewest = 1, class... Arguments>
HWY_INLINE void for_each_group(Range packs, const Arguments&... arguments) {
  auto [pack, count] = packs;
  for (; count - pack >= group && count - pack != 4; pack += group) {
    Step<group>::run(pack, arguments...);
  }
  for (; count - pack >= 2; pack += 2) Step<2>::run(pack, arguments...);
  if constexpr (Fewest == 1) {
    if (pack < count) Step<1>::run(pack, arguments...);
  }
}

HWY_INLINE Range packs_of(BoxPoints points) { return {0, (points.count + lanes - 1) / lanes}; }

/// Adds up the lanes of the sums of each term.
HWY_INLINE void reduce_sums(Expansion expansion, double* sums, double* coefficients) {
  const Index terms = expansion.terms();
  for (Index term = terms; term < round_up(terms, lanes); ++term)
    store(zeros(), sums + term * lanes);
  for (Index term = 0; term < terms; term += lanes) {
    store(sum_each_pack(sums + term * lanes), coefficients + term);
  }
}

/// The hardware fetches too late for loops that touch so little memory between their arithmetic.
HWY_INLINE void fetch_ahead(const double* from) { hwy::Prefetch(from + 8 * line); }

/// values[k] = values[0] T_k(places), for k from 1 to `degree`, and at least to 2. The recurrence
/// T_k = 2 T_2 T_(k-2) - T_(k-4) runs as two chains, which halves the latency.
template <int Length, int Packs>
HWY_INLINE void chebyshev_values(const double* places, int degree, Pack (&values)[Length][Packs]) {
  Pack twice_second[Packs];
  for (int p = 0; p < Packs; ++p) {
    const Pack place = load(places + p * lanes);
    fetch_ahead(places + p * lanes);
    const Pack second = hn::MulSub(place + place, place, splat(1));
    twice_second[p] = second + second;
    values[1][p] = values[0][p] * place;
    values[2][p] = values[0][p] * second;
  }
  HWY_UNROLL(32)
  for (int k = 3; k < Length; ++k) {
    if (k > degree) break;
    for (int p = 0; p < Packs; ++p) {
      values[k][p] = hn::MulSub(twice_second[p], values[k - 2][p], values[k == 3 ? 1 : k - 4][p]);
    }
  }
}

template <int Packs>
HWY_INLINE void load_weights(BoxPoints points, Index offset, const double* x,
                             Pack (&weights)[Packs]) {
  for (int p = 0; p < Packs; ++p, offset += lanes) {
    fetch_ahead(x + offset);
    weights[p] = load_first(x + offset, p + 1 < Packs ? lanes : points.count - offset);
  }
}

/// y = totals - x, which takes off the diagonal.
template <int Packs>
HWY_INLINE void store_totals(BoxPoints points, Index offset, const Pack (&totals)[Packs],
                             const double* x, double* y) {
  for (int p = 0; p < Packs; ++p, offset += lanes) {
    fetch_ahead(x + offset);
    fetch_ahead(y + offset);
    const Index count = p + 1 < Packs ? lanes : points.count - offset;
    store_first(totals[p] - load_first(x + offset, count), y + offset, count);
  }
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
