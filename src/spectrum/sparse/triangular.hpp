// Solves with a sparse lower triangle, for a panel.
//
// Columns that share their pattern go together as a strip, so each row of the panel is read once
// for all of them.
#pragma once

#include <vector>

#include "core/panel.hpp"

namespace fiedler {

/// L, or L and D of L D L'.
struct Triangle {
  struct Strip {
    std::int32_t first;  ///< column
    std::int32_t width;  ///< 1 to 4, or 8
    std::int32_t below;  ///< the number of rows under the strip's own triangle
    Index pattern;       ///< where `rows` lists those

    /// Under the diagonal.
    [[nodiscard]] Index entries() const { return Index{below} * width + width * (width - 1) / 2; }
  };

  /// Appends consecutive columns that are dense among themselves, and share the rows under them.
  /// The first column has all of these rows.
  void add_supernode(Index width, std::span<const std::int32_t> all_rows);

  /// After the last of those.
  void allocate_values();

  std::vector<Strip> strips;
  Indices rows;

  /// The entries under the diagonal, strip by strip and in each row by row. A solve is bound by the
  /// memory, and reads them as one stream. Spare room at both ends lets it fetch ahead.
  AlignedArray values;
  static constexpr Index spare = 256;

  std::vector<double> inverse_pivots;
  bool unit = false;  ///< whether the pivots are those of D, and the diagonal of L is 1
};

/// x = L^-1 x, or D^-1 L^-1 x.
void solve_forward(const Triangle& triangle, Panel& x);

/// x = L^-T x.
void solve_backward(const Triangle& triangle, Panel& x);

}  // namespace fiedler
