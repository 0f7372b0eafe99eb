#include "graph/coarse_level.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sparse_assembly.hpp"
#include "core/sparse_tools.hpp"
#include "summation/lattice.hpp"

namespace fiedler {
namespace {

// Cells are joined as far as the kernel is above exp(-bulk_decay), which is 2.7 sigma for a
// Gaussian and this many cells. Wider cells make a smaller level, and take more iterations. Both
// were tuned on the crescent and the Swiss roll.
constexpr double bulk_decay = 7.3;
constexpr double cells_in_reach = 3.2;

// Where points are few, their faint links may be all that holds them, so those are kept too.
constexpr double sparse_degree = 3;
constexpr double sparse_decay = 20;

struct Cells {
  std::vector<Cell> places;  // in lexicographic order
  Indices of_slot;
  Vector masses;
  Matrix centroids;  // a column for each, in units of sigma
  Vector decays;     // up to which each is joined to others
  Indices components;
};

Cells summarize(const Cloud& cloud, const GraphCore& core, SortedCells sorted) {
  const Index count = std::ssize(sorted.cells);
  Cells cells{std::move(sorted.cells),
              Indices(cloud.size()),
              Vector::Zero(count),
              Matrix::Zero(cloud.dimensions(), count),
              Vector::Constant(count, bulk_decay),
              Indices(count)};
  for (std::int32_t cell = 0; cell < count; ++cell) {
    for (Index i = sorted.starts[cell]; i < sorted.starts[cell + 1]; ++i) {
      const Index slot = sorted.order[i];
      cells.of_slot[slot] = cell;
      cells.masses[cell] += core.masses[slot];
      cells.centroids.col(cell) += core.masses[slot] * cloud.points.row(slot);
      cells.components[cell] = core.components.labels[slot];
      if (core.outer_degrees[slot] < sparse_degree) cells.decays[cell] = sparse_decay;
    }
    cells.centroids.col(cell) /= cells.masses[cell] * cloud.sigma;
  }
  return cells;
}

// Each pair is listed by the cell that reaches farther, or else by the earlier one.
SparseMatrix cell_weights(const Cloud& cloud, const Cells& cells, double width) {
  const Profile& profile = *cloud.profile;
  const Index count = cells.masses.size();
  const int parts = parts_for(2000 * static_cast<double>(count));
  std::vector<std::vector<Triplet>> lists(parts);
  for_each_part(parts, [&](int part) {
    const Range range = share(count, part, parts);
    for (auto cell = static_cast<std::int32_t>(range.begin); cell < range.end; ++cell) {
      const double square = profile.reach(cells.decays[cell]);
      const auto steps = static_cast<Index>(std::ceil(std::sqrt(square) * cloud.sigma / width));
      const Cell& own = cells.places[cell];
      const Index across = cloud.dimensions() > 2 ? steps : 0;
      const Index along = cloud.dimensions() > 1 ? steps : 0;
      const bool forwards = cells.decays[cell] == bulk_decay;
      auto next = cells.places.begin() + (forwards ? cell : 0);
      for (Index x = own[0] - across; x <= own[0] + across; ++x) {
        for (Index y = own[1] - along; y <= own[1] + along; ++y) {
          next = std::lower_bound(next, cells.places.end(), Cell{x, y, own[2] - steps});
          for (; next != cells.places.end() && *next <= Cell{x, y, own[2] + steps}; ++next) {
            const auto other = static_cast<std::int32_t>(next - cells.places.begin());
            const double distance =
                (cells.centroids.col(other) - cells.centroids.col(cell)).squaredNorm();
            if (distance <= square && cells.components[other] == cells.components[cell] &&
                std::pair(cells.decays[cell], other) > std::pair(cells.decays[other], cell)) {
              lists[part].push_back({cell, other, distance});
            }
          }
        }
      }
      checkpoint();
    }
  });
  std::vector<Triplet>& pairs = lists[0];
  for (int part = 1; part < parts; ++part) {
    pairs.insert(pairs.end(), lists[part].begin(), lists[part].end());
  }
  const Vector kernel =
      profile.at(Vector::NullaryExpr(std::ssize(pairs), [&](Index i) { return pairs[i].value; }));
  for (Index i = 0; Triplet & pair : pairs) {
    pair.value = kernel[i++] * cells.masses[pair.row] * cells.masses[pair.column];
  }
  SparseMatrix weights;
  compress(count, count, pairs, {.mirror = 1}, weights);
  return weights;
}

// Each cell's value, and the gradient that fits its strongest neighbours by least squares. A ridge
// keeps it near 0 across a sheet or a curve.
SparseMatrix gradient_rows(const SparseMatrix& weights, const Matrix& centroids) {
  using Small = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, axes, axes>;
  using Offset = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, axes, 1>;
  constexpr double ridge = 0.01;
  constexpr double least_share = 0.1;  // of the strongest weight
  const Index dimensions = centroids.rows();
  SparseMatrix rows((1 + dimensions) * weights.rows(), weights.rows());
  rows.reserve(dimensions * weights.nonZeros() / 2);
  std::vector<std::pair<Index, Offset>> near;
  for (Index cell = 0; cell < weights.rows(); ++cell) {
    double strongest = 0;
    for (SparseMatrix::InnerIterator entry(weights, cell); entry; ++entry) {
      strongest = std::max(strongest, entry.value());
    }
    near.assign(1, {cell, Offset::Zero(dimensions)});
    Small moments = Small::Zero(dimensions, dimensions);
    for (SparseMatrix::InnerIterator entry(weights, cell); entry; ++entry) {
      if (entry.value() <= least_share * strongest) continue;
      const Offset offset = centroids.col(entry.col()) - centroids.col(cell);
      near.emplace_back(entry.col(), entry.value() / strongest * offset);
      near[0].second -= near.back().second;
      moments += near.back().second * offset.transpose();
    }
    std::ranges::sort(near, {}, &std::pair<Index, Offset>::first);
    moments.diagonal().array() += ridge * std::max(moments.trace(), 1.0);
    const Small inverse = moments.llt().solve(Small::Identity(dimensions, dimensions));
    const Index first = (1 + dimensions) * cell;
    rows.startVec(first);
    rows.insertBack(first, cell) = 1;
    for (Index axis = 0; axis < dimensions; ++axis) {
      rows.startVec(first + 1 + axis);
      for (const auto& [other, offset] : near) {
        rows.insertBack(first + 1 + axis, other) = inverse.col(axis).dot(offset);
      }
    }
  }
  rows.finalize();
  return rows;
}

SparseMatrix spread_rows(const Cloud& cloud, const Indices& cell_of_slot, const Matrix& centroids) {
  const Index length = 1 + cloud.dimensions();
  SparseMatrix rows(cloud.size(), length * centroids.cols());
  rows.reserve(length * cloud.size());
  for (Index slot = 0; slot < cloud.size(); ++slot) {
    const Index cell = cell_of_slot[slot];
    rows.startVec(slot);
    rows.insertBack(slot, length * cell) = 1;
    for (Index axis = 0; axis < cloud.dimensions(); ++axis) {
      rows.insertBack(slot, length * cell + 1 + axis) =
          cloud.points(slot, axis) / cloud.sigma - centroids(axis, cell);
    }
  }
  rows.finalize();
  return rows;
}

}  // namespace

std::unique_ptr<CoarseLevel> coarse_level(const Term& term, const GraphCore& core,
                                          Index least_cells) {
  constexpr double most_cells_on_axis = 1e12;  // beyond it, rounding would move the centroids
  if (term.points->cols() > axes || !term.profile.decays() || core.space.several() ||
      core.all_slots < least_cells) {
    return {};
  }
  const double width =
      short_width(term.sigma * std::sqrt(term.profile.reach(bulk_decay)) / cells_in_reach);
  const Bounds bounds = bounds_of(term.cloud());
  if (bounds.diameter() > most_cells_on_axis * width) return {};
  Lattice lattice;
  double most_cells = 1;
  for (int axis = term.cloud().first_axis(); axis < axes; ++axis) {
    lattice[axis] = LatticeAxis::covering(0, bounds.extent(axis), width);
    most_cells *= static_cast<double>(lattice[axis].count);
  }
  if (most_cells < static_cast<double>(least_cells)) return {};

  Matrix points = pick_rows(*term.points, core.ordering.first_node());
  points.rowwise() -= Eigen::RowVectorXd::Map(bounds.low.data(), axes).tail(points.cols());
  const Cloud cloud = term.cloud().with(points);
  SortedCells sorted = sort_into_cells(cloud, lattice);
  if (std::ssize(sorted.cells) < least_cells) return {};

  const Stage stage("coarse level");
  const Cells cells = summarize(cloud, core, std::move(sorted));
  const SparseMatrix weights = cell_weights(cloud, cells, width);
  const LocalityOrder order = locality_order(weights);
  CoarseLevel level{principal_submatrix(weights, order.rows),
                    pick(inverse(order.rows), cells.of_slot),
                    order.front,
                    {},
                    {}};
  const Matrix centroids = cells.centroids(Eigen::all, order.rows);
  level.spread = spread_rows(cloud, level.cell_of_slot, centroids);
  level.gradients = gradient_rows(level.weights, centroids);
  return std::make_unique<CoarseLevel>(std::move(level));
}

}  // namespace fiedler
