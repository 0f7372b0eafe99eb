// The kernels between points and their box, compiled for one expansion each. With every loop
// unrolled they skip the products with T_0 and all branches, which is worth about a quarter. They
// cover the degrees that the planner picks most, since each takes seconds to compile.
#include "summation/boxes/basis_change.hpp"
#include "summation/boxes/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "summation/boxes/unrolled.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "summation/boxes/powers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

template <int Dimensions, int Degree>
struct Unrolled {
  using InPowers = Powers<Dimensions, Degree>;
  static constexpr Expansion expansion{Dimensions, Degree};
  static constexpr int x_terms = expansion.x_terms();

  template <int Packs>
  struct Values {
    Pack x[Degree + 1][Packs];  // x[0] is set by the caller
    Pack y[Degree + 1][Packs];
    Pack z[Degree + 1][Packs];

    HWY_INLINE void evaluate(BoxPoints points, Index offset) {
      for (int p = 0; p < Packs; ++p) y[0][p] = z[0][p] = splat(1);
      const double* last = points.coordinates + offset + (Dimensions - 1) * points.stride;
      if constexpr (Dimensions == 3) chebyshev_values(last - 2 * points.stride, Degree, x);
      chebyshev_values(last - points.stride, Degree, y);
      chebyshev_values(last, Degree, z);
    }
  };

  // Its plain additions are deliberate, as in powers-inl.hpp.
  template <int Packs>
  struct Up {
    static void run(Index pack, BoxPoints points, const double* x, double* HWY_RESTRICT sums) {
      Values<Packs> t;
      load_weights(points, pack * lanes, x, t.x[0]);
      t.evaluate(points, pack * lanes);
      HWY_UNROLL(32)
      for (int a = 0; a < x_terms; ++a) {
        HWY_UNROLL(32)
        for (int b = 0; a + b <= Degree; ++b) {
          double* row = sums + expansion.position(a, b) * lanes;
          Pack total = load(row);
          for (int p = 0; p < Packs; ++p) total = total + t.x[a][p] * t.y[b][p];
          store(total, row);
          HWY_UNROLL(32)
          for (int c = 1; a + b + c <= Degree; ++c) {
            total = load(row + c * lanes);
            for (int p = 0; p < Packs; ++p)
              total = hn::MulAdd(t.x[a][p] * t.y[b][p], t.z[c][p], total);
            store(total, row + c * lanes);
          }
        }
      }
    }
  };

  // One multiply-add for each term, by nesting the sums over a, b and c.
  template <int Packs>
  struct Down {
    static void run(Index pack, BoxPoints points, const double* coefficients, const double* x,
                    double* y) {
      Values<Packs> t;
      for (int p = 0; p < Packs; ++p) t.x[0][p] = splat(1);
      t.evaluate(points, pack * lanes);
      Pack totals[Packs];
      HWY_UNROLL(32)
      for (int a = 0; a < x_terms; ++a) {
        Pack plane[Packs];
        HWY_UNROLL(32)
        for (int b = 0; a + b <= Degree; ++b) {
          Pack row[Packs];
          for (int p = 0; p < Packs; ++p) row[p] = splat(coefficients[expansion.position(a, b)]);
          HWY_UNROLL(32)
          for (int c = 1; a + b + c <= Degree; ++c) {
            const Pack coefficient = splat(coefficients[expansion.position(a, b) + c]);
            for (int p = 0; p < Packs; ++p) row[p] = hn::MulAdd(coefficient, t.z[c][p], row[p]);
          }
          for (int p = 0; p < Packs; ++p)
            plane[p] = b == 0 ? row[p] : hn::MulAdd(row[p], t.y[b][p], plane[p]);
        }
        for (int p = 0; p < Packs; ++p)
          totals[p] = a == 0 ? plane[p] : hn::MulAdd(plane[p], t.x[a][p], totals[p]);
      }
      store_totals(points, pack * lanes, totals, x, y);
    }
  };

  // From this many packs on, the powers repay their change of basis.
  static constexpr Index least_packs_for_powers = 7;

  static void points_to_box(Expansion /*same*/, BoxPoints points, const double* x,
                            double* coefficients, double* scratch) {
    for (Index term = 0; term < expansion.terms(); ++term) store(zeros(), scratch + term * lanes);
    if constexpr (Degree <= highest_power) {
      if (packs_of(points).size() >= least_packs_for_powers) {
        for_each_group<InPowers::template Up, 2>(packs_of(points), points, x, scratch);
        reduce_sums(expansion, scratch, coefficients);
        change_basis<Dimensions, Degree, false>(coefficients);
        return;
      }
    }
    for_each_group<Up>(packs_of(points), points, x, scratch);
    reduce_sums(expansion, scratch, coefficients);
  }

  static void box_to_points(Expansion /*same*/, BoxPoints points, double* coefficients,
                            const double* x, double* y) {
    if constexpr (Degree <= highest_power) {
      if (packs_of(points).size() >= least_packs_for_powers) {
        change_basis<Dimensions, Degree, true>(coefficients);
        for_each_group<InPowers::template Down, 2>(packs_of(points), points, coefficients, x, y);
        return;
      }
    }
    for_each_group<Down>(packs_of(points), points, coefficients, x, y);
  }

  static void offer(Expansion wanted, BoxKernels& kernels) {
    if (wanted.dimensions != Dimensions || wanted.degree != Degree) return;
    kernels.points_to_box = points_to_box;
    kernels.box_to_points = box_to_points;
  }
};

template <int Dimensions, int... Degrees>
void offer_all(Expansion expansion, BoxKernels& kernels) {
  (Unrolled<Dimensions, Degrees>::offer(expansion, kernels), ...);
}

}  // namespace

void offer_unrolled([[maybe_unused]] Expansion expansion, [[maybe_unused]] BoxKernels& kernels) {
#if HWY_ARCH_X86 ? HWY_TARGET <= HWY_AVX2 : HWY_ARCH_ARM && HWY_TARGET <= HWY_NEON
  offer_all<3, 4, 5, 6, 7, 8, 9, 10>(expansion, kernels);
  offer_all<2, 7, 9, 11, 13, 15>(expansion, kernels);
#endif
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(offer_unrolled);

void use_unrolled_kernels(Expansion expansion, BoxKernels& kernels) {
  HWY_DYNAMIC_DISPATCH(offer_unrolled)(expansion, kernels);
}

}  // namespace fiedler
#endif
