// The kernels between points and their box in the basis x^a y^b z^c, which spans the same
// polynomials as the Chebyshev products. A point then costs one multiplication for each term and
// nothing else, and its box a change of basis (basis_change.hpp). It is compiled once for each
// instruction set.
#if defined(FIEDLER_BOXES_POWERS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef FIEDLER_BOXES_POWERS_INL
#undef FIEDLER_BOXES_POWERS_INL
#else
#define FIEDLER_BOXES_POWERS_INL
#endif

#include "summation/boxes/groups-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {

template <int Dimensions, int Degree>
struct Powers {
  static constexpr Expansion expansion{Dimensions, Degree};
  static constexpr int x_terms = expansion.x_terms();

  /// The even powers of z are added, not fused: many processors have idle adders.
  template <int Packs>
  struct Up {
    static void run(Index pack, BoxPoints points, const double* x, double* HWY_RESTRICT sums) {
      const Places<Packs> at(points, pack * lanes);
      Pack plane[Packs];
      Pack squares[Packs];
      load_weights(points, pack * lanes, x, plane);
      for (int p = 0; p < Packs; ++p) squares[p] = at.z[p] * at.z[p];
      HWY_UNROLL(32)
      for (int a = 0; a < x_terms; ++a) {
        Pack row[Packs];
        for (int p = 0; p < Packs; ++p) row[p] = plane[p] = a == 0 ? plane[p] : plane[p] * at.x(p);
        HWY_UNROLL(32)
        for (int b = 0; a + b <= Degree; ++b) {
          Pack even[Packs];
          for (int p = 0; p < Packs; ++p) even[p] = row[p] = b == 0 ? row[p] : row[p] * at.y(p);
          HWY_UNROLL(32)
          for (int c = 0; a + b + c <= Degree; ++c) {
            double* sum = sums + (expansion.position(a, b) + c) * lanes;
            Pack total = load(sum);
            for (int p = 0; p < Packs; ++p) {
              if (c > 0 && c % 2 == 0) even[p] = even[p] * squares[p];
              total = c % 2 == 0 ? total + even[p] : hn::MulAdd(even[p], at.z[p], total);
            }
            store(total, sum);
          }
        }
      }
    }
  };

  /// Horner's rule on each axis.
  template <int Packs>
  struct Down {
    static void run(Index pack, BoxPoints points, const double* coefficients, const double* x,
                    double* y) {
      const Places<Packs> at(points, pack * lanes);
      Pack totals[Packs];
      HWY_UNROLL(32)
      for (int a = x_terms - 1; a >= 0; --a) {
        Pack plane[Packs];
        HWY_UNROLL(32)
        for (int b = Degree - a; b >= 0; --b) {
          const double* along_z = coefficients + expansion.position(a, b);
          Pack row[Packs];
          for (int p = 0; p < Packs; ++p) row[p] = splat(along_z[Degree - a - b]);
          HWY_UNROLL(32)
          for (int c = Degree - a - b - 1; c >= 0; --c) {
            const Pack coefficient = splat(along_z[c]);
            for (int p = 0; p < Packs; ++p) row[p] = hn::MulAdd(row[p], at.z[p], coefficient);
          }
          for (int p = 0; p < Packs; ++p)
            plane[p] = a + b == Degree ? row[p] : hn::MulAdd(plane[p], at.y(p), row[p]);
        }
        for (int p = 0; p < Packs; ++p)
          totals[p] = a == x_terms - 1 ? plane[p] : hn::MulAdd(totals[p], at.x(p), plane[p]);
      }
      store_totals(points, pack * lanes, totals, x, y);
    }
  };

 private:
  // Only z is used often enough to be worth its registers.
  template <int Packs>
  struct Places {
    const double* last;
    Index stride;
    Pack z[Packs];

    HWY_INLINE Places(BoxPoints points, Index offset)
        : last(points.coordinates + offset + (Dimensions - 1) * points.stride),
          stride(points.stride) {
      for (int p = 0; p < Packs; ++p) {
        z[p] = load(last + p * lanes);
        for (int axis = 0; axis < Dimensions; ++axis) fetch_ahead(last - axis * stride + p * lanes);
      }
    }
    [[nodiscard]] HWY_INLINE Pack x(int p) const { return load(last - 2 * stride + p * lanes); }
    [[nodiscard]] HWY_INLINE Pack y(int p) const { return load(last - stride + p * lanes); }
  };
};

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
