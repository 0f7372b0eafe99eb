// The two loops of a lattice sum over one batch.
#include <algorithm>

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

using Batch = anova::LatticeSum::Batch;

// The places lie far apart, so their values are fetched this many ahead.
constexpr Index ahead = 24;

// Two rows of this many packs fit in any set of registers.
constexpr int most_packs = 6;

// The work on `Packs` packs of each row along c, from the entry `first` on.
template <int Packs>
struct Stretch {
  using Row = Pack[Packs];

  HWY_INLINE static void fill(Row& row, const double* from) {
    for (int p = 0; p < Packs; ++p) row[p] = from == nullptr ? zeros() : load(from + p * lanes);
  }

  HWY_INLINE static void put(const Row& row, double* to) {
    for (int p = 0; p < Packs; ++p) store(row[p], to + p * lanes);
  }

  HWY_INLINE static void add_to_both(double one, double other, const double* from, Row (&rows)[2]) {
    for (int p = 0; p < Packs; ++p) {
      const Pack value = load(from + p * lanes);
      rows[0][p] = hn::MulAdd(splat(one), value, rows[0][p]);
      rows[1][p] = hn::MulAdd(splat(other), value, rows[1][p]);
    }
  }

  static void spread(const Batch batch, Index first) {
    const Index stride = batch.stride;
    double* next = batch.rows;
    for (Index i = 0; const auto run : batch.runs) {
      Row sum;
      fill(sum, nullptr);
      for (; i < run.end; ++i) {
        const Pack value = splat(batch.packed[batch.members[i]]);
        const double* phi = batch.factor + first + batch.thirds[i] * stride;
        for (int p = 0; p < Packs; ++p) sum[p] = hn::MulAdd(value, load(phi + p * lanes), sum[p]);
      }
      put(sum, next);
      next += Packs * lanes;
    }
    for (Index k = 0; k < batch.rank; k += 2) {
      Row sums[2];
      for (int j = 0; j < 2; ++j) fill(sums[j], batch.slice + (k + j) * stride + first);
      for (const double* row = batch.rows; const auto run : batch.runs) {
        const double* phi = batch.factor + k + run.second * stride;
        add_to_both(phi[0], phi[1], row, sums);
        row += Packs * lanes;
      }
      for (int j = 0; j < 2; ++j) put(sums[j], batch.slice + (k + j) * stride + first);
    }
  }

  static void gather(const Batch batch, Index first) {
    const Index stride = batch.stride;
    const Index count = std::ssize(batch.runs);
    for (Index r = 0; r < count; r += 2) {
      const double* one = batch.factor + batch.runs[r].second * stride;
      const double* other = batch.factor + batch.runs[HWY_MIN(r + 1, count - 1)].second * stride;
      Row rows[2];
      for (Row& row : rows) fill(row, nullptr);
      for (Index k = 0; k < batch.rank; ++k)
        add_to_both(one[k], other[k], batch.slice + k * stride + first, rows);
      for (int j = 0; j < 2; ++j) put(rows[j], batch.rows + (r + j) * Packs * lanes);
    }
    const double* next = batch.rows;
    for (Index i = 0; const auto run : batch.runs) {
      Row row;
      fill(row, next);
      next += Packs * lanes;
      for (; i < run.end; ++i) {
        const double* phi = batch.factor + first + batch.thirds[i] * stride;
        Pack sum = row[0] * load(phi);
        for (int p = 1; p < Packs; ++p) sum = hn::MulAdd(row[p], load(phi + p * lanes), sum);
        double& total = batch.packed[batch.members[i]];
        total = (first == 0 ? 0 : total) + sum_by_halves(doubles, sum);
      }
    }
  }

  // It is shorter than the sum into every lane.
  template <class Tag>
  HWY_INLINE static double sum_by_halves(Tag /*tag*/, hn::Vec<Tag> values) {
    if constexpr (hn::MaxLanes(Tag()) == 1) {
      return hn::GetLane(values);
    } else {
#if HWY_TARGET != HWY_SCALAR
      constexpr hn::Half<Tag> half{};
      return sum_by_halves(half, hn::LowerHalf(half, values) + hn::UpperHalf(half, values));
#endif
    }
  }
};

template <int... Fewer>
void for_each_stretch(const Batch& batch, bool back, std::integer_sequence<int, Fewer...> /*all*/) {
  constexpr void (*kernels[][2])(
      Batch, Index){{Stretch<Fewer + 1>::spread, Stretch<Fewer + 1>::gather}...};
  const Index packs = (batch.rank + lanes - 1) / lanes;
  const Index count = (packs + most_packs - 1) / most_packs;
  for (Index k = 0; k < count; ++k) {
    const Index first = packs * k / count;
    kernels[packs * (k + 1) / count - first - 1][back ? 1 : 0](batch, first * lanes);
  }
}

template <class Visit>
HWY_INLINE void for_each_value(const Batch batch, const Visit& visit) {
  const Index count = std::ssize(batch.places);
  for (Index i = 0; i < count; ++i) {
    hwy::Prefetch(batch.values + batch.places[HWY_MIN(i + ahead, count - 1)]);
    visit(batch.values[batch.places[i]], batch.packed[i]);
  }
}

}  // namespace

void lattice_spread(const Batch& batch) {
  for_each_value(batch, [](double value, double& packed) { packed = value; });
  for_each_stretch(batch, false, std::make_integer_sequence<int, most_packs>());
}

void lattice_gather(const Batch& batch) {
  for_each_stretch(batch, true, std::make_integer_sequence<int, most_packs>());
  for_each_value(batch, [](double& value, double packed) { value += packed; });
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(lattice_spread);
HWY_EXPORT(lattice_gather);

void anova::spread_batch(const LatticeSum::Batch& batch) {
  HWY_DYNAMIC_DISPATCH(lattice_spread)(batch);
}

void anova::gather_batch(const LatticeSum::Batch& batch) {
  HWY_DYNAMIC_DISPATCH(lattice_gather)(batch);
}

}  // namespace fiedler
#endif
