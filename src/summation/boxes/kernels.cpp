#include "summation/boxes/kernels.hpp"

#include <algorithm>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "summation/boxes/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "summation/boxes/groups-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

constexpr int longest = highest_box_degree + 1;

// ---- The two loops over an expansion. A `Side` supplies the values along the last axis, and takes
// or gives one value for each pair (a, b). Where those values fit in the registers, the loop over
// them is unrolled; `Length` is 0 where they do not.

template <int Length, class Side>
class LastAxis {
 public:
  HWY_INLINE explicit LastAxis(const Side& side) : side_(side) {
    for (int c = 0; c < Length; ++c) {
      for (int p = 0; p < Side::packs; ++p) held_[c][p] = side.z(c, p);
    }
  }

  HWY_INLINE Pack operator()(Index c, int p) const {
    return Length > 0 ? held_[c][p] : side_.z(c, p);
  }

  template <class Visit>
  HWY_INLINE static void for_each(Index length, const Visit& visit) {
    if constexpr (Length > 0) {
      HWY_UNROLL(32)
      for (int c = 0; c < Length; ++c) visit(c);
    } else {
      HWY_UNROLL(1)
      for (Index c = 0; c < length; ++c) visit(c);
    }
  }

 private:
  const Side& side_;
  Pack held_[HWY_MAX(Length, 1)][Side::packs];
};

// side.put(a, b, side.start(a, b) + sum_c coefficients[a, b, c] side.z(c)), for the pairs with
// `length` terms.
template <int Length, class Side>
HWY_INLINE void contract_pairs(Expansion expansion, Index length, const double*& coefficients,
                               Side& side) {
  constexpr int packs = Side::packs;
  const Index sum = expansion.degree + 1 - length;
  const LastAxis<Length, Side> z(side);
  const Index pairs = expansion.dimensions == 3 ? sum + 1 : 1;
  HWY_UNROLL(1)
  for (Index a = 0; a < pairs; ++a, coefficients += length) {
    Pack values[packs];
    for (int p = 0; p < packs; ++p) values[p] = side.start(a, sum - a, p);
    z.for_each(length, [&](Index c) HWY_ATTR {
      const Pack coefficient = splat(coefficients[c]);
      for (int p = 0; p < packs; ++p) values[p] = hn::MulAdd(coefficient, z(c, p), values[p]);
    });
    for (int p = 0; p < packs; ++p) side.put(a, sum - a, p, values[p]);
  }
}

// sums[a, b, c] += side.get(a, b) side.z(c), lane by lane. `previous` is `sums`, or holds zeros.
template <int Length, class Side>
HWY_INLINE void accumulate_pairs(Expansion expansion, Index length, const double*& previous,
                                 double*& sums, const Side& side) {
  constexpr int packs = Side::packs;
  const Index sum = expansion.degree + 1 - length;
  const LastAxis<Length, Side> z(side);
  const Index pairs = expansion.dimensions == 3 ? sum + 1 : 1;
  const Index step = previous == sums ? length * lanes : 0;
  HWY_UNROLL(1)
  for (Index a = 0; a < pairs; ++a, previous += step, sums += length * lanes) {
    Pack values[packs];
    for (int p = 0; p < packs; ++p) values[p] = side.get(a, sum - a, p);
    z.for_each(length, [&](Index c) HWY_ATTR {
      Pack total = load(previous + c * lanes);
      for (int p = 0; p < packs; ++p) total = hn::MulAdd(values[p], z(c, p), total);
      store(total, sums + c * lanes);
    });
  }
}

// Calls visit(Length, length) for the expansion's lengths, from the longest down. It is a fold,
// since the compiler would optimize each level of a recursion anew.
template <class Visit, int... Shorter>
HWY_INLINE void for_each_length(Expansion expansion, const Visit& visit,
                                std::integer_sequence<int, Shorter...> /*held*/) {
  constexpr int held = sizeof...(Shorter);
  const int first = expansion.degree + 1;
  const int last = expansion.dimensions == 1 ? first : 1;
  for (int length = first; length > held && length >= last; --length)
    visit(std::integral_constant<int, 0>(), length);
  ((held - Shorter <= first && held - Shorter >= last
        ? visit(std::integral_constant<int, held - Shorter>(), held - Shorter)
        : void()),
   ...);
}

template <class Side>
constexpr auto held_lengths =
    std::make_integer_sequence<int, HWY_MIN(longest, (registers - 1) / Side::packs - 1)>();

template <class Side>
HWY_INLINE void contract(Expansion expansion, const double* coefficients, Side& side) {
  const auto visit = [&](auto held, Index length) HWY_ATTR __attribute__((always_inline)) {
    contract_pairs<held>(expansion, length, coefficients, side);
  };
  for_each_length(expansion, visit, held_lengths<Side>);
}

template <class Side>
HWY_INLINE void accumulate(Expansion expansion, const double* previous, double* sums,
                           const Side& side) {
  const auto visit = [&](auto held, Index length) HWY_ATTR __attribute__((always_inline)) {
    accumulate_pairs<held>(expansion, length, previous, sums, side);
  };
  for_each_length(expansion, visit, held_lengths<Side>);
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

  [[nodiscard]] HWY_INLINE Pack z(Index c, int p) const { return chebyshev[2][c][p]; }
  [[nodiscard]] HWY_INLINE Pack start(Index /*a*/, Index /*b*/, int /*p*/) const { return zeros(); }
  [[nodiscard]] HWY_INLINE Pack get(Index a, Index b, int p) const {
    return chebyshev[0][a][p] * chebyshev[1][b][p];
  }
  HWY_INLINE void put(Index a, Index b, int p, Pack value) {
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
    accumulate(expansion, pack == 0 ? no_sums : sums, sums, side);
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
    contract(expansion, coefficients, side);
    store_totals(points, offset, side.totals, x, y);
  }
};

void points_to_box(Expansion expansion, BoxPoints points, const double* x, double* coefficients,
                   double* scratch) {
  for_each_group<PointsToBox>(packs_of(points), expansion, points, x, scratch);
  reduce_sums(expansion, scratch, coefficients);
}

void box_to_points(Expansion expansion, BoxPoints points, double* coefficients, const double* x,
                   double* y) {
  for_each_group<BoxToPoints>(packs_of(points), expansion, points, coefficients, x, y);
}

// ---- Between a box and its pencil. From here on SIMD runs along z.

template <int Packs, class Entry>
struct PencilSide {
  static constexpr int packs = Packs;
  const double* factor;
  Index stride;
  Index row_length;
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
  [[nodiscard]] HWY_INLINE Entry* at(Index a, Index b, int p) const {
    return lines[p] + (a * row_length - (a * (a - 1) >> 1) + b) * line;
  }
  [[nodiscard]] HWY_INLINE Pack z(Index c, int p) const {
    return load(factor + c * stride + p * lanes);
  }
  [[nodiscard]] HWY_INLINE Pack start(Index a, Index b, int p) const { return get(a, b, p); }
  [[nodiscard]] HWY_INLINE Pack get(Index a, Index b, int p) const { return load(at(a, b, p)); }
  HWY_INLINE void put(Index a, Index b, int p, Pack value) { store(value, at(a, b, p)); }
};

template <int Packs>
struct BoxToPencil {
  static void run(Index pack, Expansion expansion, FactorBlock block, Index first,
                  const double* coefficients, double* pencil) {
    PencilSide<Packs, double> side(pack, expansion, block, first, pencil);
    contract(expansion, coefficients, side);
  }
};

template <int Packs>
struct PencilToBox {
  static void run(Index pack, Expansion expansion, FactorBlock block, Index first,
                  const double* pencil, double* sums) {
    const PencilSide<Packs, const double> side(pack, expansion, block, first, pencil);
    accumulate(expansion, pack == 0 ? no_sums : sums, sums, side);
  }
};

// A band of 24 goes in one group, also where a pack is half a line.
template <template <int> class Step, class... Arguments>
HWY_INLINE void for_each_wide_group(Index count, const Arguments&... arguments) {
  Index pack = 0;
  if constexpr (2 * lanes == line) {
    for (; count - pack >= 6 && count - pack != 7; pack += 6) Step<6>::run(pack, arguments...);
    if (count - pack >= 4 && count - pack != 5)
      Step<4>::run(std::exchange(pack, pack + 4), arguments...);
  }
  for_each_group<Step>({pack, count}, arguments...);
}

Index packs_in_band(FactorBlock block, Index first) {
  return (first % lanes + block.band + lanes - 1) / lanes;
}

void box_to_pencil(Expansion expansion, FactorBlock block, Index first, const double* coefficients,
                   double* pencil) {
  for_each_wide_group<BoxToPencil>(packs_in_band(block, first), expansion, block, first,
                                   coefficients, pencil);
}

void pencil_to_box(Expansion expansion, FactorBlock block, Index first, const double* pencil,
                   double* coefficients, double* scratch) {
  for_each_wide_group<PencilToBox>(packs_in_band(block, first), expansion, block, first, pencil,
                                   scratch);
  reduce_sums(expansion, scratch, coefficients);
}

// ---- Along y and x: lines of coefficients against a band of lines.

// to[i] = sum_j weight(i, j) from[j], for lines with these steps between them.
struct LineSums {
  const double* weights;
  Index weight_step_i, weight_step_j;
  const double* from;
  Index from_step, from_count;
  double* to;
  Index to_step;
};

constexpr int packs_in_line = HWY_MIN(line / lanes, 2);
constexpr int most_lines = 12 / packs_in_line;  // whose sums are in registers together

template <bool Adds, int Lines>
void sum_lines(const LineSums& sums, Index first) {
  HWY_UNROLL(1)
  for (Index lane = 0; lane < line; lane += packs_in_line * lanes) {
    double* to = sums.to + first * sums.to_step + lane;
    const double* from = sums.from + lane;
    const double* weights = sums.weights + first * sums.weight_step_i;
    const Index to_step = sums.to_step;
    const Index across = Adds ? 1 : sums.weight_step_i;
    Pack totals[Lines][packs_in_line];
    for (int i = 0; i < Lines; ++i) {
      for (int p = 0; p < packs_in_line; ++p)
        totals[i][p] = Adds ? load(to + i * to_step + p * lanes) : zeros();
    }
    for (Index j = 0; j < sums.from_count; ++j) {
      Pack values[packs_in_line];
      for (int p = 0; p < packs_in_line; ++p) values[p] = load(from + p * lanes);
      HWY_UNROLL(12)
      for (int i = 0; i < Lines; ++i) {
        const Pack weight = splat(weights[i * across]);
        for (int p = 0; p < packs_in_line; ++p)
          totals[i][p] = hn::MulAdd(weight, values[p], totals[i][p]);
      }
      from += sums.from_step;
      weights += sums.weight_step_j;
    }
    HWY_UNROLL(12)
    for (int i = 0; i < Lines; ++i) {
      for (int p = 0; p < packs_in_line; ++p) store(totals[i][p], to + i * to_step + p * lanes);
    }
  }
}

// The last two blocks are about equal, since a short one waits for its own sums.
template <bool Adds, int... Fewer>
HWY_INLINE void sum_all_lines(const LineSums& sums, Index count,
                              std::integer_sequence<int, Fewer...> /*all*/) {
  static constexpr decltype(&sum_lines<Adds, 1>) blocks[] = {sum_lines<Adds, Fewer + 1>...};
  for (Index first = 0; first < count;) {
    const Index left = count - first;
    const Index lines = left <= most_lines ? left : std::min<Index>(most_lines, (left + 1) / 2);
    blocks[lines - 1](sums, first);
    first += lines;
  }
}

constexpr auto all_line_counts = std::make_integer_sequence<int, most_lines>();

HWY_INLINE void spread_band(FactorBlock block, Index length, const double* terms, double* band,
                            Index step) {
  sum_all_lines<true>({block.rows, 1, block.stride, terms, line, length, band, step}, block.band,
                      all_line_counts);
}

HWY_INLINE void gather_band(FactorBlock block, Index length, const double* band, Index step,
                            double* terms) {
  sum_all_lines<false>({block.rows, block.stride, 1, band, step, block.band, terms, line}, length,
                       all_line_counts);
}

void pencil_to_slab(Expansion expansion, FactorBlock block, const double* lines, double* rows) {
  for (Index a = 0; a < expansion.x_terms(); lines += expansion.y_terms(a++) * line) {
    spread_band(block, expansion.y_terms(a), lines, rows + a * line, expansion.x_terms() * line);
  }
}

void slab_to_pencil(Expansion expansion, FactorBlock block, const double* rows, double* lines) {
  for (Index a = 0; a < expansion.x_terms(); lines += expansion.y_terms(a++) * line) {
    gather_band(block, expansion.y_terms(a), rows + a * line, expansion.x_terms() * line, lines);
  }
}

void slab_to_grid(Expansion expansion, FactorBlock block, const std::int32_t* cells, Index count,
                  const double* rows, double* grid) {
  const Index length = expansion.x_terms();
  for (Index row = 0; row < count; ++row) {
    spread_band(block, length, rows + row * length * line, grid + cells[row] * line, line);
  }
}

void grid_to_slab(Expansion expansion, FactorBlock block, const std::int32_t* cells, Index count,
                  const double* grid, double* rows) {
  const Index length = expansion.x_terms();
  for (Index row = 0; row < count; ++row) {
    gather_band(block, length, grid + cells[row] * line, line, rows + row * length * line);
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
