// The SIMD kernels of the boxes method, for one box or one line of the grid at a time.
#pragma once

#include "core/memory.hpp"

namespace fiedler {

inline constexpr int highest_box_degree = 19;

/// The products T_a(x) T_b(y) T_c(z) with a + b + c <= degree, over the axes that the cloud has.
/// Coefficients are stored by a + b, then a, then c.
struct Expansion {
  int dimensions = 3;
  int degree = 0;

  /// How many values a takes.
  [[nodiscard]] constexpr Index x_terms() const { return dimensions == 3 ? degree + 1 : 1; }

  /// How many values b takes for a given a.
  [[nodiscard]] constexpr Index y_terms(Index a) const {
    return dimensions >= 2 ? degree + 1 - a : 1;
  }

  /// How many values (a, b) takes.
  [[nodiscard]] constexpr Index pairs() const {
    return dimensions == 3 ? (degree + 1) * (degree + 2) / 2 : y_terms(0);
  }

  [[nodiscard]] constexpr Index terms() const {
    return dimensions == 1 ? degree + 1 : pairs() * (degree + dimensions) / dimensions;
  }

  /// Of the coefficient [a, b, 0], in two or three dimensions.
  [[nodiscard]] constexpr int position(int a, int b) const {
    const int sum = a + b;
    // The sum over s < a + b of the pairs with that sum times their length.
    const int before =
        dimensions == 3 ? (degree + 2) * sum * (sum + 1) / 2 - sum * (sum + 1) * (2 * sum + 1) / 6
                        : (degree + 1) * sum - sum * (sum - 1) / 2;
    return before + a * (degree + 1 - sum);
  }
};

inline constexpr Index most_box_terms = round_up(Expansion{3, highest_box_degree}.terms());

/// The points of a box: local coordinates in padded columns `stride` apart.
struct BoxPoints {
  const double* coordinates;
  Index stride;
  Index count;
};

/// One box's block of an AxisFactor.
struct FactorBlock {
  const double* rows;
  Index stride;
  Index band;
};

/// Each kernel comes with its transpose. Values on the grid travel as lines of 8 along z.
/// `coefficients` has room for most_box_terms, and `scratch` for as many lines.
struct BoxKernels {
  /// coefficients[a, b, c] = sum_i x_i T_a T_b T_c (point i).
  void (*points_to_box)(Expansion, BoxPoints, const double* x, double* coefficients,
                        double* scratch);

  /// y_i = sum coefficients[a, b, c] T_a T_b T_c (point i) - x_i. The last term is the diagonal.
  /// It may overwrite the coefficients.
  void (*box_to_points)(Expansion, BoxPoints, double* coefficients, const double* x, double* y);

  /// pencil[z / 8][a, b][z % 8] += sum_c coefficients[a, b, c] factor[c][z - first].
  void (*box_to_pencil)(Expansion, FactorBlock, Index first, const double* coefficients,
                        double* pencil);
  void (*pencil_to_box)(Expansion, FactorBlock, Index first, const double* pencil,
                        double* coefficients, double* scratch);

  /// rows[y][a] += sum_b lines[a, b] factor[b][y], for the lines of one place along z.
  void (*pencil_to_slab)(Expansion, FactorBlock, const double* lines, double* rows);
  void (*slab_to_pencil)(Expansion, FactorBlock, const double* rows, double* lines);

  /// grid[cells[r] + x] += sum_a rows[r][a] factor[a][x], for `count` rows.
  void (*slab_to_grid)(Expansion, FactorBlock, const std::int32_t* cells, Index count,
                       const double* rows, double* grid);
  void (*grid_to_slab)(Expansion, FactorBlock, const std::int32_t* cells, Index count,
                       const double* grid, double* rows);
};

/// The fastest kernels for this processor and expansion.
BoxKernels box_kernels(Expansion expansion);

/// Replaces the two kernels on the points by ones compiled for this very expansion, if there are.
void use_unrolled_kernels(Expansion expansion, BoxKernels& kernels);

}  // namespace fiedler
