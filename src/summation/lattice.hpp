// Sorting points into the cells of a lattice. Only occupied cells are stored.
#pragma once

#include <algorithm>
#include <vector>

#include "core/numbering.hpp"
#include "summation/cloud.hpp"

namespace fiedler {

using Cell = PerAxis<Index>;

struct CellHash {
  std::uint64_t operator()(const Cell& cell) const {
    return mix_bits(static_cast<std::uint64_t>(cell[0]) * golden_step +
                    static_cast<std::uint64_t>(cell[1]) * 0xc2b2ae3d27d4eb4fU +
                    static_cast<std::uint64_t>(cell[2]));
  }
};

struct CellsEqual {
  bool operator()(const Cell& a, const Cell& b) const {
    return ((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2])) == 0;
  }
};

using CellNumbering = Numbering<Cell, CellHash, CellsEqual>;

/// Cell c holds the x with start + c width <= x - shift < start + (c + 1) width.
struct LatticeAxis {
  double shift = 0;
  double start = 0;
  double width = 1;
  Index count = 1;  ///< points beyond either end fall into the cell at that end

  /// Cells that cover [low, high]. If `width` has few significant bits, the centres of the cells
  /// are exact, and a point's place in its cell is right to rounding however far the cloud is from
  /// the origin.
  static LatticeAxis covering(double low, double high, double width);

  [[nodiscard]] double centre(Index cell) const {
    return start + (static_cast<double>(cell) + 0.5) * width;
  }
};

/// Its axes are the cloud's, unless one has changed places with the last.
class Lattice : public PerAxis<LatticeAxis> {
 public:
  /// For a lattice that still has the cloud's order.
  void swap_with_last(int axis) {
    std::swap((*this)[axis], back());
    last_ = axis;
  }

  /// The points' coordinates on this axis of the lattice.
  [[nodiscard]] const double* along(int axis, const Cloud& cloud) const {
    const int given = axis == axes - 1 ? last_ : axis == last_ ? axes - 1 : axis;
    return cloud.points.col(given - cloud.first_axis()).data();
  }

 private:
  int last_ = axes - 1;
};

/// The largest number up to `width` with eight significant bits.
double short_width(double width);

struct SortedCells {
  Indices order;            ///< the rows of the cloud, cell by cell
  std::vector<Cell> cells;  ///< in lexicographic order
  Indices starts;           ///< cell i holds order[starts[i]] to order[starts[i + 1] - 1]
};

SortedCells sort_into_cells(const Cloud& cloud, const Lattice& lattice);

/// The cell of each point, numbered in no particular order.
struct CellLabels {
  Indices labels;
  std::vector<Cell> cells;
  Indices counts;
};

CellLabels label_cells(const Cloud& cloud, const Lattice& lattice);

/// The place of each sorted point in its cell, from -1 to 1 on each axis. Padded.
Matrix local_coordinates(const Cloud& cloud, const Lattice& lattice, const SortedCells& sorted);

/// The largest width among the axes that the cloud has.
double widest_cell(const Lattice& lattice, const Cloud& cloud);

}  // namespace fiedler
