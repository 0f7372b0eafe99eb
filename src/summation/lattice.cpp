#include "summation/lattice.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"

namespace fiedler {
namespace {

constexpr int width_bits = 8;
constexpr Index chunk_rows = 512;

class Locator {
 public:
  explicit Locator(const LatticeAxis& axis)
      : axis_(axis), density_(1 / axis.width), last_(static_cast<double>(axis.count - 1)) {}

  // Its whole part is the cell.
  double operator()(double x) const {
    const double place = ((x - axis_.shift) - axis_.start) * density_;
    const double above = place > 0 ? place : 0;
    return above < last_ ? above : last_;
  }

 private:
  LatticeAxis axis_;
  double density_;
  double last_;
};

// For a lattice of so few cells that an array can count them all.
CellLabels label_by_array(const Cloud& cloud, const Lattice& lattice, Index lattice_cells) {
  CellLabels result{Indices(cloud.size()), {}, {}};
  for_each_share(cloud.size(), 3, [&](Range range) {
    for (Index begin = range.begin; begin < range.end; begin += chunk_rows) {
      const Index end = std::min(range.end, begin + chunk_rows);
      for (int axis = cloud.first_axis(); axis < axes; ++axis) {
        const Locator locate(lattice[axis]);
        const auto count = static_cast<std::int32_t>(lattice[axis].count);
        const double* x = lattice.along(axis, cloud);
        std::int32_t* labels = result.labels.data();
#pragma omp simd
        for (Index i = begin; i < end; ++i) {
          labels[i] = labels[i] * count + static_cast<std::int32_t>(locate(x[i]));
        }
      }
    }
  });
  Indices numbers(lattice_cells);
  for (const std::int32_t label : result.labels) ++numbers[label];
  const Index row = lattice[2].count;
  const Index plane = lattice[1].count * row;
  for (Index i = 0; i < lattice_cells; ++i) {
    if (numbers[i] == 0) continue;
    result.counts.push_back(numbers[i]);
    numbers[i] = static_cast<std::int32_t>(result.cells.size());
    result.cells.push_back({i / plane, i % plane / row, i % row});
  }
  for_each_share(cloud.size(), 1, [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) result.labels[i] = numbers[result.labels[i]];
  });
  return result;
}

CellLabels label_by_hash(const Cloud& cloud, const Lattice& lattice) {
  const PerAxis<Locator> locate{Locator(lattice[0]), Locator(lattice[1]), Locator(lattice[2])};
  CellLabels result{Indices(cloud.size()), {}, {}};
  CellNumbering numbering(1024);
  for (Index i = 0; i < cloud.size(); ++i) {
    Cell cell{};
    for (int axis = cloud.first_axis(); axis < axes; ++axis) {
      cell[axis] = static_cast<Index>(locate[axis](lattice.along(axis, cloud)[i]));
    }
    const std::int32_t label = result.labels[i] = numbering.insert(cell);
    if (label == std::ssize(result.counts)) result.counts.push_back(0);
    ++result.counts[label];
  }
  result.cells = numbering.keys();
  return result;
}

}  // namespace

double short_width(double width) {
  const int exponent = std::ilogb(width) - (width_bits - 1);
  return std::ldexp(std::floor(std::ldexp(width, -exponent)), exponent);
}

LatticeAxis LatticeAxis::covering(double low, double high, double width) {
  // Far from the origin, x - low is exact (Sterbenz's lemma). Near it, no shift is needed.
  const double shift = std::abs(low) > 2 * (high - low) ? low : 0;
  const double step = std::ldexp(1.0, std::ilogb(width) - width_bits);
  const double start = std::floor((low - shift) / step) * step;
  const auto count = static_cast<Index>(std::ceil(((high - shift) - start) / width));
  return {shift, start, width, std::max<Index>(count, 1)};
}

CellLabels label_cells(const Cloud& cloud, const Lattice& lattice) {
  checkpoint();
  double lattice_cells = 1;
  for (const LatticeAxis& axis : lattice) lattice_cells *= static_cast<double>(axis.count);
  const double affordable = std::min(4.0 * static_cast<double>(cloud.size()) + 4096, 1e9);
  return lattice_cells <= affordable
             ? label_by_array(cloud, lattice, static_cast<Index>(lattice_cells))
             : label_by_hash(cloud, lattice);
}

SortedCells sort_into_cells(const Cloud& cloud, const Lattice& lattice) {
  const CellLabels labelled = label_cells(cloud, lattice);
  Indices ranking = all_rows(std::ssize(labelled.cells));
  if (!std::is_sorted(labelled.cells.begin(), labelled.cells.end())) {
    std::sort(ranking.begin(), ranking.end(),
              [&](Index a, Index b) { return labelled.cells[a] < labelled.cells[b]; });
  }
  SortedCells sorted{Indices(cloud.size()), {}, {0}};
  Indices next(ranking.size());
  for (const std::int32_t label : ranking) {
    sorted.cells.push_back(labelled.cells[label]);
    next[label] = sorted.starts.back();
    sorted.starts.push_back(next[label] + labelled.counts[label]);
  }
  for (std::int32_t row = 0; row < cloud.size(); ++row) {
    sorted.order[next[labelled.labels[row]]++] = row;
  }
  return sorted;
}

Matrix local_coordinates(const Cloud& cloud, const Lattice& lattice, const SortedCells& sorted) {
  Matrix local = allocate(cloud.size() + line, cloud.dimensions());
  local.bottomRows(line).setZero();
  for_each_share(cloud.size(), 6, [&](Range rows) {
    const auto after = std::upper_bound(sorted.starts.begin(), sorted.starts.end(), rows.begin);
    for (int axis = cloud.first_axis(); axis < axes; ++axis) {
      const double* x = lattice.along(axis, cloud);
      double* place = local.col(axis - cloud.first_axis()).data();
      const double shift = lattice[axis].shift;
      const double scale = 2 / lattice[axis].width;
      for (Index i = rows.begin, cell = after - sorted.starts.begin() - 1; i < rows.end; ++cell) {
        const double centre = lattice[axis].centre(sorted.cells[cell][axis]);
        for (const Index end = std::min<Index>(rows.end, sorted.starts[cell + 1]); i < end; ++i) {
          place[i] = ((x[sorted.order[i]] - shift) - centre) * scale;
        }
      }
    }
  });
  return local;
}

double widest_cell(const Lattice& lattice, const Cloud& cloud) {
  double widest = 0;
  for (int axis = cloud.first_axis(); axis < axes; ++axis) {
    widest = std::max(widest, lattice[axis].width);
  }
  return widest;
}

}  // namespace fiedler
