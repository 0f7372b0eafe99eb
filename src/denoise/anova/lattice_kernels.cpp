// The two loops of a lattice sum over a row of pixels. They wait for the table, so they fetch cells
// some pixels ahead.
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

using Table = anova::LatticeSum::Table;
using Row = anova::LatticeSum::Row;

constexpr Index ahead = 12;

// `Rank` is the table's, or 0 for any.
template <Index Rank>
struct Cells {
  Table table;
  Row row;

  [[nodiscard]] HWY_INLINE Index rank() const { return Rank > 0 ? Rank : table.rank; }

  [[nodiscard]] HWY_INLINE double* of(Index i) const {
    return table.cells + (table.starts[row.first[i]] + row.second[i]) * rank();
  }

  [[nodiscard]] HWY_INLINE const double* factor(Index i) const {
    return table.factor + row.third[i] * rank();
  }

  HWY_INLINE void fetch_after(Index i) const {
    const double* cell = of(HWY_MIN(i + ahead, row.count - 1));
    for (Index k = 0; k < rank(); k += line) hwy::Prefetch(cell + k);
  }
};

template <Index Rank>
void spread(const Cells<Rank> cells, const double* x) {
  for (Index i = 0; i < cells.row.count; ++i) {
    cells.fetch_after(i);
    double* cell = cells.of(i);
    const double* factor = cells.factor(i);
    const Pack value = splat(x[i]);
    for (Index k = 0; k < cells.rank(); k += lanes)
      store(hn::MulAdd(value, load(factor + k), load(cell + k)), cell + k);
  }
}

template <Index Rank>
void gather(const Cells<Rank> cells, double* y) {
  HWY_ALIGN double packs[lanes * lanes] = {};
  for (Index first = 0; first < cells.row.count; first += lanes) {
    const Index count = HWY_MIN(lanes, cells.row.count - first);
    for (Index i = first; i < first + count; ++i) {
      cells.fetch_after(i);
      const double* cell = cells.of(i);
      const double* factor = cells.factor(i);
      Pack sum = load(cell) * load(factor);
      for (Index k = lanes; k < cells.rank(); k += lanes)
        sum = hn::MulAdd(load(cell + k), load(factor + k), sum);
      store(sum, packs + (i - first) * lanes);
    }
    store_first(load_first(y + first, count) + sum_each_pack(packs), y + first, count);
  }
}

}  // namespace

void lattice_spread(const Table& table, const Row& row, const double* x) {
  if (table.rank == 16) return spread<16>({table, row}, x);
  if (table.rank == 24) return spread<24>({table, row}, x);
  spread<0>({table, row}, x);
}

void lattice_gather(const Table& table, const Row& row, double* y) {
  if (table.rank == 16) return gather<16>({table, row}, y);
  if (table.rank == 24) return gather<24>({table, row}, y);
  gather<0>({table, row}, y);
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(lattice_spread);
HWY_EXPORT(lattice_gather);

void anova::spread_row(const LatticeSum::Table& table, const LatticeSum::Row& row,
                       const double* x) {
  HWY_DYNAMIC_DISPATCH(lattice_spread)(table, row, x);
}

void anova::gather_row(const LatticeSum::Table& table, const LatticeSum::Row& row, double* y) {
  HWY_DYNAMIC_DISPATCH(lattice_gather)(table, row, y);
}

}  // namespace fiedler
#endif
