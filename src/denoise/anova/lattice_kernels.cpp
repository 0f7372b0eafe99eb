// The two loops of a lattice sum over the places of one level.
#include "denoise/anova/lattice_sum.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "denoise/anova/lattice_kernels.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

using Level = anova::LatticeSum::Level;

// The places lie far apart, so their surroundings are fetched this many ahead.
constexpr std::size_t ahead = 2;

HWY_INLINE void fetch_after(const Level& level, std::size_t i) {
  const std::int32_t place = level.places[HWY_MIN(i + ahead, level.places.size() - 1)];
  for (const std::int32_t step : level.value_steps) hwy::Prefetch(level.values + place + step);
  for (const std::int32_t step : level.level_steps) hwy::Prefetch(level.levels + place + step);
}

// `Rank` is the level's, or 0 for any.
template <Index Rank>
void spread(const Level level) {
  const Index rank = Rank > 0 ? Rank : level.rank;
  for (std::size_t i = 0; i < level.places.size(); ++i) {
    fetch_after(level, i);
    const std::uint8_t* levels = level.levels + level.places[i];
    const double* values = level.values + level.places[i];
    double* table = level.cells;
    for (const auto steps : level.windows) {
      double* cell = table + (levels[steps.second] & steps.second_mask) * rank;
      const double* factor = level.factor + (levels[steps.third] & steps.third_mask) * rank;
      const Pack value = splat(values[steps.pixel]);
      for (Index k = 0; k < rank; k += lanes)
        store(hn::MulAdd(value, load(factor + k), load(cell + k)), cell + k);
      table += 256 * rank;
    }
  }
}

template <Index Rank>
void gather(const Level level) {
  const Index rank = Rank > 0 ? Rank : level.rank;
  const Index count = std::ssize(level.windows);
  HWY_ALIGN double packs[anova::LatticeSum::most_together * lanes] = {};
  HWY_ALIGN double sums[anova::LatticeSum::most_together];
  for (std::size_t i = 0; i < level.places.size(); ++i) {
    fetch_after(level, i);
    const std::uint8_t* levels = level.levels + level.places[i];
    for (Index w = 0; w < count; ++w) {
      const auto steps = level.windows[w];
      const double* cell =
          level.cells + (256 * w + (levels[steps.second] & steps.second_mask)) * rank;
      const double* factor = level.factor + (levels[steps.third] & steps.third_mask) * rank;
      Pack sum = load(cell) * load(factor);
      for (Index k = lanes; k < rank; k += lanes)
        sum = hn::MulAdd(load(cell + k), load(factor + k), sum);
      store(sum, packs + w * lanes);
    }
    for (Index w = 0; w < count; w += lanes) store(sum_each_pack(packs + w * lanes), sums + w);
    double* values = level.values + level.places[i];
    for (Index w = 0; w < count; ++w) values[level.windows[w].pixel] += sums[w];
  }
}

}  // namespace

void lattice_spread(const Level& level) {
  (level.rank == 16 ? spread<16> : level.rank == 24 ? spread<24> : spread<0>)(level);
}

void lattice_gather(const Level& level) {
  (level.rank == 16 ? gather<16> : level.rank == 24 ? gather<24> : gather<0>)(level);
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(lattice_spread);
HWY_EXPORT(lattice_gather);

void anova::spread_level(const LatticeSum::Level& level) {
  HWY_DYNAMIC_DISPATCH(lattice_spread)(level);
}
void anova::gather_level(const LatticeSum::Level& level) {
  HWY_DYNAMIC_DISPATCH(lattice_gather)(level);
}

}  // namespace fiedler
#endif
