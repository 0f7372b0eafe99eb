// Where the boxes method keeps its intermediate values.
//
// Boxes with equal x and y form a pencil, and pencils with equal x form a slab. The factor along z
// takes boxes to their pencil, the one along y pencils to their slab, and the one along x slabs to
// the grid. Each stage stores only the places that some band covers, so empty space costs nothing.
// Every band stays contiguous all the same, because it is covered whole.
#pragma once

#include <vector>

#include "core/parallel.hpp"
#include "summation/boxes/factor.hpp"
#include "summation/lattice.hpp"

namespace fiedler {

/// The boxes of one thread, with a grid of their own.
struct Sweep {
  struct Box {
    Index z;
    Range points;
    Index first;  ///< where its band starts in the pencil
  };
  struct Pencil {
    Index y;
    Range boxes;
    Range lines;  ///< of `slab_rows`
  };
  struct Slab {
    Index x;
    Range pencils;
    Range rows;  ///< of `grid_cells`
  };

  std::vector<Box> boxes;
  std::vector<Pencil> pencils;
  std::vector<Slab> slabs;
  Indices slab_rows;   ///< for each line of a pencil, where its band starts in the slab
  Indices grid_cells;  ///< for each row of a slab, where its band starts in the sweep's grid
  Range grid;          ///< the sweep's lines among those of all sweeps
};

struct BoxLayout {
  std::vector<Sweep> sweeps;
  Index longest_pencil = 0;  ///< in lines
  Index largest_slab = 0;    ///< in rows
  Index largest_grid = 0;    ///< in lines

  /// Groups of grid lines that stand for the same place in different sweeps.
  Indices shared_lines;
  Indices shared_starts{0};

  [[nodiscard]] Index grid_lines() const { return sweeps.back().grid.end; }

  /// The lines that a single sweep would not need.
  [[nodiscard]] Index copies() const {
    return std::ssize(shared_lines) + 1 - std::ssize(shared_starts);
  }
};

/// `shares` gives each sweep its boxes. `places` gets the place of each line of the grids.
BoxLayout lay_out_boxes(const SortedCells& sorted, const std::vector<Range>& shares,
                        const PerAxis<AxisFactor>& factors, std::vector<Cell>& places);

}  // namespace fiedler
