#include "summation/boxes/kernels.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "summation/boxes/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "summation/boxes/groups-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

constexpr int longest = highest_box_degree + 1;

// ---- The two loops over an expansion. The last axis is unrolled and held in registers; a `Side`
// supplies the values along it, and takes or gives one value for each pair (a, b).

// side.put(a, b, sum_c coefficients[a, b, c] side.z(c)), for the pairs with `Length` terms.
template <int Length, class Side>
HWY_INLINE void contract_pairs(Expansion expansion, const double*& coefficients, Side& side) {
  constexpr int packs = Side::packs;
  const int sum = expansion.degree + 1 - Length;
  Pack z[Length][packs];
  for (int c = 0; c < Length; ++c) {
    for (int p = 0; p < packs; ++p) z[c][p] = side.z(c, p);
  }
  const int pairs = expansion.dimensions == 3 ? sum + 1 : 1;
  for (int a = 0; a < pairs; ++a, coefficients += Length) {
    Pack values[packs];
    for (int p = 0; p < packs; ++p) values[p] = side.times_first(splat(coefficients[0]), z[0][p]);
    HWY_UNROLL(32)
    for (int c = 1; c < Length; ++c) {
      const Pack coefficient = splat(coefficients[c]);
      for (int p = 0; p < packs; ++p) values[p] = hn::MulAdd(coefficient, z[c][p], values[p]);
    }
    for (int p = 0; p < packs; ++p) side.put(a, sum - a, p, values[p]);
  }
}

// sums[a, b, c] += side.get(a, b) side.z(c), lane by lane. `previous` is `sums`, or holds zeros.
template <int Length, class Side>
HWY_INLINE void accumulate_pairs(Expansion expansion, const double*& previous, double*& sums,
                                 const Side& side) {
  constexpr int packs = Side::packs;
  const int sum = expansion.degree + 1 - Length;
  Pack z[Length][packs];
  for (int c = 0; c < Length; ++c) {
    for (int p = 0; p < packs; ++p) z[c][p] = side.z(c, p);
  }
  const int pairs = expansion.dimensions == 3 ? sum + 1 : 1;
  const Index step = previous == sums ? Length * lanes : 0;
  for (int a = 0; a < pairs; ++a, previous += step, sums += Length * lanes) {
    Pack values[packs];
    for (int p = 0; p < packs; ++p) values[p] = side.get(a, sum - a, p);
    HWY_UNROLL(32)
    for (int c = 0; c < Length; ++c) {
      Pack total = load(previous + c * lanes);
      for (int p = 0; p < packs; ++p) total = hn::MulAdd(values[p], z[c][p], total);
      store(total, sums + c * lanes);
    }
  }
}

constexpr bool has_length(Expansion expansion, int length) {
  return expansion.dimensions == 1 ? length == expansion.degree + 1
                                   : length <= expansion.degree + 1;
}

// Folds, since the compiler would optimize each level of a recursion anew.
constexpr auto all_lengths = std::make_integer_sequence<int, longest>();

template <class Side, int... Shorter>
HWY_INLINE void contract(Expansion expansion, const double* coefficients, Side& side,
                         std::integer_sequence<int, Shorter...> /*all*/) {
  ((has_length(expansion, longest - Shorter)
        ? contract_pairs<longest - Shorter>(expansion, coefficients, side)
        : void()),
   ...);
}

template <class Side, int... Shorter>
HWY_INLINE void accumulate(Expansion expansion, const double* previous, double* sums,
                           const Side& side, std::integer_sequence<int, Shorter...> /*all*/) {
  ((has_length(expansion, longest - Shorter)
        ? accumulate_pairs<longest - Shorter>(expansion, previous, sums, side)
        : void()),
   ...);
}

alignas(64) constexpr double no_sums[longest * lanes] = {};

// ---- Between points and their box. SIMD runs across points.

template <int Packs>
struct PointSide {
  static constexpr int packs = Packs;
  Pack chebyshev[3][longest][Packs];
  Pack totals[Packs];

  // The first axis starts from the weights, which the caller has set. Inlining this would gain
  // nothing and take the compiler minutes.
  HWY_NOINLINE void evaluate(Expansion expansion, BoxPoints points, Index offset) {
    for (int p = 0; p < Packs; ++p) chebyshev[1][0][p] = chebyshev[2][0][p] = splat(1);
    const double* column = points.coordinates + offset;
    for (int axis = 3 - expansion.dimensions; axis < 3; ++axis, column += points.stride) {
      chebyshev_values(column, expansion.degree, chebyshev[axis]);
    }
  }

  [[nodiscard]] HWY_INLINE Pack z(int c, int p) const { return chebyshev[2][c][p]; }
  [[nodiscard]] HWY_INLINE Pack times_first(Pack value, Pack /*one*/) const { return value; }
  [[nodiscard]] HWY_INLINE Pack get(int a, int b, int p) const {
    return chebyshev[0][a][p] * chebyshev[1][b][p];
  }
  HWY_INLINE void put(int a, int b, int p, Pack value) {
    totals[p] = hn::MulAdd(get(a, b, p), value, totals[p]);
  }
};

template <int Packs>
struct PointsToBox {
  static void run(Index pack, Expansion expansion, BoxPoints points, const double* x,
                  double* sums) {
    const Index offset = pack * lanes;
    PointSide<Packs> side;
    load_weights(points, offset, x, side.chebyshev[0][0]);
    side.evaluate(expansion, points, offset);
    accumulate(expansion, pack == 0 ? no_sums : sums, sums, side, all_lengths);
  }
};

template <int Packs>
struct BoxToPoints {
  static void run(Index pack, Expansion expansion, BoxPoints points, const double* coefficients,
                  const double* x, double* y) {
    const Index offset = pack * lanes;
    PointSide<Packs> side;
    for (int p = 0; p < Packs; ++p) {
      side.chebyshev[0][0][p] = splat(1);
      side.totals[p] = zeros();
    }
    side.evaluate(expansion, points, offset);
    contract(expansion, coefficients, side, all_lengths);
    store_totals(points, offset, side.totals, x, y);
  }
};

void points_to_box(Expansion expansion, BoxPoints points, const double* x, double* coefficients,
                   double* scratch) {
  for_each_group<PointsToBox>((points.count + lanes - 1) / lanes, expansion, points, x, scratch);
  reduce_sums(expansion, scratch, coefficients);
}

void box_to_points(Expansion expansion, BoxPoints points, const double* coefficients,
                   const double* x, double* y) {
  for_each_group<BoxToPoints>((points.count + lanes - 1) / lanes, expansion, points, coefficients,
                              x, y);
}

// ---- Between a box and its pencil. From here on SIMD runs along z.

template <int Packs, class Entry>
struct PencilSide {
  static constexpr int packs = Packs;
  const double* factor;
  Index stride;
  int row_length;
  Entry* lines[Packs];

  HWY_INLINE PencilSide(Index pack, Expansion expansion, FactorBlock block, Index first,
                        Entry* pencil)
      : factor(block.rows + pack * lanes - first % lanes),
        stride(block.stride),
        row_length(expansion.degree + 1) {
    for (int p = 0; p < Packs; ++p) {
      const Index at = (first / lanes + pack + p) * lanes;
      lines[p] = pencil + at / line * expansion.pairs() * line + at % line;
    }
  }

  // In a pencil the pairs are stored by a, then b.
  [[nodiscard]] HWY_INLINE Entry* at(int a, int b, int p) const {
    return lines[p] + (a * row_length - a * (a - 1) / 2 + b) * line;
  }
  [[nodiscard]] HWY_INLINE Pack z(int c, int p) const {
    return load(factor + c * stride + p * lanes);
  }
  [[nodiscard]] HWY_INLINE Pack times_first(Pack value, Pack first) const { return value * first; }
  [[nodiscard]] HWY_INLINE Pack get(int a, int b, int p) const { return load(at(a, b, p)); }
  HWY_INLINE void put(int a, int b, int p, Pack value) { store(get(a, b, p) + value, at(a, b, p)); }
};

template <int Packs>
struct BoxToPencil {
  static void run(Index pack, Expansion expansion, FactorBlock block, Index first,
                  const double* coefficients, double* pencil) {
    PencilSide<Packs, double> side(pack, expansion, block, first, pencil);
    contract(expansion, coefficients, side, all_lengths);
  }
};

template <int Packs>
struct PencilToBox {
  static void run(Index pack, Expansion expansion, FactorBlock block, Index first,
                  const double* pencil, double* sums) {
    const PencilSide<Packs, const double> side(pack, expansion, block, first, pencil);
    accumulate(expansion, pack == 0 ? no_sums : sums, sums, side, all_lengths);
  }
};

Index packs_in_band(FactorBlock block, Index first) {
  return (first % lanes + block.band + lanes - 1) / lanes;
}

void box_to_pencil(Expansion expansion, FactorBlock block, Index first, const double* coefficients,
                   double* pencil) {
  for_each_group<BoxToPencil>(packs_in_band(block, first), expansion, block, first, coefficients,
                              pencil);
}

void pencil_to_box(Expansion expansion, FactorBlock block, Index first, const double* pencil,
                   double* coefficients, double* scratch) {
  for_each_group<PencilToBox>(packs_in_band(block, first), expansion, block, first, pencil,
                              scratch);
  reduce_sums(expansion, scratch, coefficients);
}

// ---- Along y and x: `Length` lines of coefficients against a band of lines `step` apart.

template <int Length>
struct Band {
  static void spread(FactorBlock block, const double* terms, double* band, Index step) {
    HWY_UNROLL(1)
    for (Index lane = 0; lane < line; lane += lanes) {
      Pack values[Length];
      for (int k = 0; k < Length; ++k) values[k] = load(terms + k * line + lane);
      for (Index g = 0; g < block.band; ++g) {
        Pack total = load(band + g * step + lane);
        HWY_UNROLL(32)
        for (int k = 0; k < Length; ++k) {
          total = hn::MulAdd(splat(block.rows[k * block.stride + g]), values[k], total);
        }
        store(total, band + g * step + lane);
      }
    }
  }

  static void gather(FactorBlock block, const double* band, Index step, double* terms) {
    HWY_UNROLL(1)
    for (Index lane = 0; lane < line; lane += lanes) {
      Pack totals[Length];
      for (int k = 0; k < Length; ++k) totals[k] = zeros();
      for (Index g = 0; g < block.band; ++g) {
        const Pack value = load(band + g * step + lane);
        HWY_UNROLL(32)
        for (int k = 0; k < Length; ++k) {
          totals[k] = hn::MulAdd(splat(block.rows[k * block.stride + g]), value, totals[k]);
        }
      }
      for (int k = 0; k < Length; ++k) store(totals[k], terms + k * line + lane);
    }
  }
};

struct BandKernels {
  decltype(&Band<1>::spread) spread;
  decltype(&Band<1>::gather) gather;
};

template <int... Lengths>
BandKernels band_kernels(Index length, std::integer_sequence<int, Lengths...> /*all*/) {
  static constexpr BandKernels table[] = {
      {Band<Lengths + 1>::spread, Band<Lengths + 1>::gather}...};
  return table[length - 1];
}

BandKernels band_kernels(Index length) { return band_kernels(length, all_lengths); }

void pencil_to_slab(Expansion expansion, FactorBlock block, const double* lines, double* rows) {
  for (Index a = 0; a < expansion.x_terms(); lines += expansion.y_terms(a++) * line) {
    band_kernels(expansion.y_terms(a))
        .spread(block, lines, rows + a * line, expansion.x_terms() * line);
  }
}

void slab_to_pencil(Expansion expansion, FactorBlock block, const double* rows, double* lines) {
  for (Index a = 0; a < expansion.x_terms(); lines += expansion.y_terms(a++) * line) {
    band_kernels(expansion.y_terms(a))
        .gather(block, rows + a * line, expansion.x_terms() * line, lines);
  }
}

void slab_to_grid(Expansion expansion, FactorBlock block, const std::int32_t* cells, Index count,
                  const double* rows, double* grid) {
  const auto spread = band_kernels(expansion.x_terms()).spread;
  for (Index row = 0; row < count; ++row) {
    spread(block, rows + row * expansion.x_terms() * line, grid + cells[row] * line, line);
  }
}

void grid_to_slab(Expansion expansion, FactorBlock block, const std::int32_t* cells, Index count,
                  const double* grid, double* rows) {
  const auto gather = band_kernels(expansion.x_terms()).gather;
  for (Index row = 0; row < count; ++row) {
    gather(block, grid + cells[row] * line, line, rows + row * expansion.x_terms() * line);
  }
}

}  // namespace

BoxKernels all_box_kernels() {
  return {points_to_box,  box_to_points,  box_to_pencil, pencil_to_box,
          pencil_to_slab, slab_to_pencil, slab_to_grid,  grid_to_slab};
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(all_box_kernels);

BoxKernels box_kernels(Expansion expansion) {
  BoxKernels kernels = HWY_DYNAMIC_DISPATCH(all_box_kernels)();
  use_unrolled_kernels(expansion, kernels);
  return kernels;
}

}  // namespace fiedler
#endif
