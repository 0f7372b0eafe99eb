#include "summation/survey.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/costs.hpp"
#include "core/dense.hpp"
#include "core/disjoint_sets.hpp"
#include "core/ranks/across.hpp"
#include "core/sampling.hpp"
#include "summation/lattice.hpp"

namespace fiedler {
namespace {

// By dimension: the share of the 3^d cells around a point that a search for its partners returns.
constexpr PerAxis<double> searched_share{0.7, 0.45, 0.3};

// What a fast method costs more with a kernel other than the Gaussian.
constexpr double radial_penalty = 10;

// Cells are counted this far from the bulk. A point beyond that is loose.
constexpr Index farthest_cell = Index{1} << 40;

double sample_median(const Cloud& cloud, int axis) {
  return median(
      RowSample(cloud.ranks, cloud.size(), 255).of(cloud.points.col(axis - cloud.first_axis())));
}

// Cells a little wider than the cut-off. A cloud that is not too long is covered exactly.
Lattice coarse_lattice(const Cloud& cloud, const Bounds& bounds, double width) {
  Lattice lattice;
  for (int axis = cloud.first_axis(); axis < axes; ++axis) {
    if (bounds.extent(axis) / width < static_cast<double>(farthest_cell)) {
      lattice[axis] = LatticeAxis::covering(bounds.low[axis], bounds.high[axis], width);
      continue;
    }
    lattice[axis] = {sample_median(cloud, axis), -static_cast<double>(farthest_cell) * width, width,
                     2 * farthest_cell};
  }
  return lattice;
}

bool is_beyond_lattice(const Cell& cell, const Lattice& lattice) {
  for (int axis = 0; axis < axes; ++axis) {
    const Index count = lattice[axis].count;
    if (count == 2 * farthest_cell && (cell[axis] == 0 || cell[axis] == count - 1)) return true;
  }
  return false;
}

// The cells of all ranks, with their counts. So that no rank holds a list as long as the cloud, it
// may leave out cells that are nearly empty; their points get the label -1, and are loose. There is
// no result if the others are still too many.
std::optional<CellLabels> label_all_cells(const Cloud& cloud, const Lattice& lattice) {
  constexpr Index surely_sparse = 4;
  CellLabels own = label_cells(cloud, lattice);
  const Ranks& ranks = cloud.ranks;
  if (!ranks.several()) return own;
  const Index most = std::max<Index>(1 << 16, cloud.total() / ranks.count() / 16);
  std::vector<Cell> reported = own.cells;
  for (Index least = 2; across::sum(ranks, std::ssize(reported)) > most; least *= 2) {
    if (least > surely_sparse) return std::nullopt;
    reported.clear();
    for (std::size_t cell = 0; cell < own.cells.size(); ++cell) {
      if (own.counts[cell] >= least) reported.push_back(own.cells[cell]);
    }
  }

  CellNumbering numbering(most / 16);
  for (const Cell& cell : across::gather(ranks, std::move(reported))) numbering.insert(cell);
  Indices numbers;
  Vector counts = Vector::Zero(std::ssize(numbering.keys()));
  for (std::size_t cell = 0; cell < own.cells.size(); ++cell) {
    const std::int32_t number = numbers.emplace_back(numbering.find(own.cells[cell]));
    if (number != CellNumbering::absent) counts[number] = own.counts[cell];
  }
  counts = across::sums(ranks, counts);
  return CellLabels{pick(numbers, own.labels), numbering.keys(),
                    Indices(counts.begin(), counts.end())};
}

class CellGraph {
 public:
  CellGraph(const std::vector<Cell>& cells, int dimensions)
      : numbering_(std::ssize(cells)), dimensions_(dimensions) {
    for (const Cell& cell : cells) numbering_.insert(cell);
  }

  // Calls visit(other) on the occupied cells that touch this one, and on itself.
  template <class Visit>
  void for_each_neighbor(Index index, const Visit& visit) const {
    const Cell& cell = numbering_.keys()[index];
    const Index x_reach = dimensions_ > 2 ? 1 : 0;
    const Index y_reach = dimensions_ > 1 ? 1 : 0;
    for (Index i = -x_reach; i <= x_reach; ++i) {
      for (Index j = -y_reach; j <= y_reach; ++j) {
        for (Index k = -1; k <= 1; ++k) {
          const std::int32_t other = numbering_.find({cell[0] + i, cell[1] + j, cell[2] + k});
          if (other != CellNumbering::absent) visit(other);
        }
      }
    }
  }

 private:
  CellNumbering numbering_;
  int dimensions_;
};

// A kernel that does not decay links all points, so there is one island. Its cost grows about as
// the root of its volume, and a loose point costs one pair for each other point.
Survey trim_outliers(const Cloud& cloud) {
  constexpr Index most_loose = 256;
  Vector distances = Vector::Zero(cloud.size());
  for (int axis = cloud.first_axis(); axis < axes; ++axis) {
    const auto coordinates = cloud.points.col(axis - cloud.first_axis()).array();
    distances = distances.array().max((coordinates - sample_median(cloud, axis)).abs());
  }
  const Index most = std::min(most_loose, cloud.total() / 16);
  std::vector<double> farthest(most + 1);
  std::partial_sort_copy(distances.begin(), distances.end(), farthest.begin(), farthest.end(),
                         std::greater());
  farthest = across::gather(cloud.ranks, std::move(farthest));
  std::ranges::sort(farthest, std::greater());
  const double tightest = std::max(farthest[most], cloud.sigma);
  const auto cost = [&](Index loose) {
    return costs::trimmed_point *
               std::pow(std::max(farthest[loose], tightest) / tightest, cloud.dimensions() / 2.0) +
           2 * cloud.profile->pair_ns() * static_cast<double>(loose);
  };
  const double radius = farthest[std::ranges::min(all_rows(most + 1), {}, cost)];

  Survey survey{{{{}, static_cast<double>(cloud.total()), radius == farthest[0]}}, {}};
  if (survey.islands[0].whole) return survey;
  for (std::int32_t row = 0; row < cloud.size(); ++row) {
    (distances[row] > radius ? survey.loose : survey.islands[0].rows).push_back(row);
  }
  return survey;
}

}  // namespace

Survey survey_cloud(const Cloud& cloud, double decay, SumMethod method) {
  if (!cloud.profile->decays()) return trim_outliers(cloud);
  const double pair_ns = cloud.profile->pair_ns();
  const bool automatic = method == SumMethod::automatic;
  const double width = short_width(1.02 * cloud.sigma * std::sqrt(cloud.profile->reach(decay)));
  const Bounds bounds = bounds_of(cloud);
  if (std::max({bounds.extent(0), bounds.extent(1), bounds.extent(2)}) <= 1.5 * width) {
    return {{{{}, static_cast<double>(cloud.total()), true}}, {}};
  }
  // Wider cells part islands just as safely. Each counts as `volume` plain ones, evenly filled.
  Lattice lattice;
  std::optional<CellLabels> labelled;
  double volume = 1;
  for (double widening = 1; !labelled; widening *= 2) {
    lattice = coarse_lattice(cloud, bounds, widening * width);
    labelled = label_all_cells(cloud, lattice);
    volume = std::pow(widening, cloud.dimensions());
  }
  const CellLabels& cells = *labelled;
  const Index cell_count = std::ssize(cells.cells);
  if (cell_count == 0) return {{}, all_rows(cloud.size())};
  const CellGraph graph(cells.cells, cloud.dimensions());

  // For each cell: the pairs that its points would take part in, and their cost over a fast sum's.
  const int d = cloud.dimensions() - 1;
  const double growth = std::pow(decay / 30, cloud.dimensions()) *
                        (cloud.profile->is_gaussian() ? 1 : radial_penalty);
  Vector pairs(cell_count);
  Vector ratios(cell_count);
  for (Index cell = 0; cell < cell_count; ++cell) {
    double around = 0;
    graph.for_each_neighbor(cell, [&](Index other) { around += cells.counts[other]; });
    const double count = cells.counts[cell];
    pairs[cell] = count * std::max(searched_share[d] * around, count / 2) / volume;
    ratios[cell] =
        is_beyond_lattice(cells.cells[cell], lattice)
            ? 0
            : (pairs[cell] * pair_ns + count * costs::loose_point) /
                  (growth * (volume * costs::fast_cell[d] + count * costs::fast_point[d]));
  }
  // The NFFT pays for all the space between its points, so it lets go of more of them.
  const double forced_share = method == SumMethod::nfft ? 0.1 : 0.01;
  const double threshold = automatic ? 1 : std::min(1.0, forced_share * ratios.maxCoeff());

  DisjointSets sets(cell_count);
  for (Index cell = 0; cell < cell_count; ++cell) {
    if (ratios[cell] <= threshold) continue;
    graph.for_each_neighbor(cell, [&](Index other) {
      if (ratios[other] > threshold) sets.unite(cell, other);
    });
  }
  const Partition groups = std::move(sets).partition();
  Vector group_pairs = Vector::Zero(groups.count);
  for (Index cell = 0; cell < cell_count; ++cell) {
    if (ratios[cell] > threshold) group_pairs[groups.labels[cell]] += pairs[cell];
  }

  Survey survey;
  Indices island_of(groups.count, -1);
  Index largest = 0;
  group_pairs.maxCoeff(&largest);
  for (Index group = 0; group < groups.count; ++group) {
    const bool asked_for = !automatic && group == largest && group_pairs[group] > 0;
    if (!asked_for && group_pairs[group] * pair_ns <= costs::island) continue;
    island_of[group] = static_cast<std::int32_t>(survey.islands.size());
    survey.islands.push_back({{}, group_pairs[group]});
  }
  const Indices island_of_cell = pick(island_of, groups.labels);
  for (std::int32_t row = 0; row < cloud.size(); ++row) {
    const std::int32_t island = cells.labels[row] < 0 ? -1 : island_of_cell[cells.labels[row]];
    (island < 0 ? survey.loose : survey.islands[island].rows).push_back(row);
  }
  std::vector<Index> sizes(survey.islands.size());
  for (Index cell = 0; cell < cell_count; ++cell) {
    if (island_of_cell[cell] >= 0) sizes[island_of_cell[cell]] += cells.counts[cell];
  }
  for (std::size_t i = 0; Island & island : survey.islands) {
    island.neighbors /= static_cast<double>(sizes[i]);
    island.whole = sizes[i++] == cloud.total();
    if (island.whole) island.rows = Indices();
  }
  return survey;
}

}  // namespace fiedler
