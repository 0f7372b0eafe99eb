#include "precond/multigrid/coarsening.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sparse_algebra.hpp"

namespace fiedler::multigrid {
namespace {

using namespace sparse_algebra;

// A coupling is -a_ij. Two rows may share an aggregate if theirs is this share of the strongest of
// each. A larger share makes smaller aggregates: better cycles, which cost more.
constexpr double aggregation_share = 0.25;

// A row interpolates along the couplings that are this share of its own strongest.
constexpr double interpolation_share = 0.2;

// The most aggregates from which a row interpolates. It bounds the fill of the next level.
constexpr Index widest_interpolation = 4;

// The smoother alone settles a row whose other entries sum to this share of its diagonal.
constexpr double settled_share = 0.4;

// An energy below this share of the finest diagonal entries under it is rounding error.
constexpr double null_share = 2e-14;

constexpr Index most_dense_rows = 64;
constexpr std::int32_t no_aggregate = -1;

double row_ns(const SparseMatrix& matrix, double entry_ns) {
  return entry_ns * static_cast<double>(matrix.nonZeros()) / static_cast<double>(matrix.rows());
}

// What one pass over a level's rows finds.
struct RowMeasures {
  Vector scales;
  Vector strongest;  // coupling; infinite for a row that no aggregate takes
  double condition = 1;
};

// `volumes` holds the sum of the finest diagonal entries that each unknown stands for. If it is
// empty, this is the finest level, and it is filled.
RowMeasures measure_rows(const SparseMatrix& matrix, Vector& volumes) {
  const Index n = matrix.rows();
  const bool finest = volumes.size() == 0;
  if (finest) volumes = allocate_vector(n);
  RowMeasures rows{allocate_vector(n), allocate_vector(n)};
  std::mutex mutex;
  for_each_share(n, row_ns(matrix, 2), [&](Range range) {
    double condition = 1;
    for (Index row = range.begin; row < range.end; ++row) {
      double diagonal = 0;
      double sum = 0;
      double strongest = 0;
      for (Entry entry(matrix, row); entry; ++entry) {
        diagonal += static_cast<double>(entry.col() == row) * entry.value();
        sum += std::abs(entry.value());
        strongest = std::max(strongest, -entry.value());
      }
      if (finest) volumes[row] = std::abs(diagonal);
      const bool null = diagonal <= null_share * volumes[row];
      const bool settled = null || strongest == 0 || sum <= (1 + settled_share) * diagonal;
      rows.scales[row] = null ? 0 : 1 / std::sqrt(sum);
      rows.strongest[row] = settled ? HUGE_VAL : strongest;
      if (!null && !finest) condition = std::max(condition, volumes[row] / diagonal);
    }
    const std::scoped_lock lock(mutex);
    rows.condition = std::max(rows.condition, condition);
  });
  return rows;
}

bool is_mutual(const Entry& entry, const Vector& strongest) {
  return -entry.value() >=
         aggregation_share * std::max(strongest[entry.row()], strongest[entry.col()]);
}

// Each row whose mutually strong neighbours are all free forms an aggregate with them.
Partition seed_aggregates(const SparseMatrix& matrix, const Vector& strongest) {
  Partition seeds{Indices(matrix.rows(), no_aggregate)};
  Indices& labels = seeds.labels;
  for (Index row = 0; row < matrix.rows(); ++row) {
    if (labels[row] != no_aggregate) continue;
    Entry other(matrix, row);
    while (other && (labels[other.col()] == no_aggregate || !is_mutual(other, strongest))) ++other;
    if (other) continue;
    const auto label = static_cast<std::int32_t>(seeds.count);
    for (Entry entry(matrix, row); entry; ++entry) {
      if (is_mutual(entry, strongest)) labels[row] = labels[entry.col()] = label;
    }
    if (labels[row] == label) ++seeds.count;
  }
  return seeds;
}

// A row that is left over joins the seed of its strongest mutual neighbour. If it has none, it
// follows its strongest coupling. That leads to a much stiffer row, so the path ends soon.
std::int32_t aggregate_of(Index row, const SparseMatrix& matrix, const Vector& strongest,
                          const Indices& seeds) {
  while (seeds[row] == no_aggregate && strongest[row] < HUGE_VAL) {
    Index leader = row;
    double best = 0;
    for (Entry entry(matrix, row); entry; ++entry) {
      if (-entry.value() > best && seeds[entry.col()] != no_aggregate &&
          is_mutual(entry, strongest)) {
        best = -entry.value();
        leader = entry.col();
      }
    }
    for (Entry entry(matrix, row); entry && leader == row; ++entry) {
      if (-entry.value() == strongest[row]) leader = entry.col();
    }
    row = leader;
  }
  return seeds[row];
}

Partition aggregates(const SparseMatrix& matrix, const Vector& strongest) {
  const Partition seeds = seed_aggregates(matrix, strongest);
  Partition all{Indices(matrix.rows()), seeds.count};
  for_each_share(matrix.rows(), row_ns(matrix, 1), [&](Range range) {
    for (Index row = range.begin; row < range.end; ++row) {
      all.labels[row] = aggregate_of(row, matrix, strongest, seeds.labels);
    }
  });
  return all;
}

struct Weight {
  double value = 0;
  std::int32_t aggregate = 0;
};

// Keeps the `count` largest, with the sum of all. The row's own aggregate is always among them, or
// it might be left with no row at all.
void truncate(std::vector<Weight>& weights, Index count, std::int32_t own) {
  const auto sum = [&] {
    return std::accumulate(weights.begin(), weights.end(), 0.0,
                           [](double total, const Weight& w) { return total + w.value; });
  };
  const double whole = sum();
  std::ranges::nth_element(weights, weights.begin() + count, std::greater(), [&](const Weight& w) {
    return w.aggregate == own ? HUGE_VAL : w.value;
  });
  weights.resize(count);
  const double factor = whole / sum();
  for (Weight& weight : weights) weight.value *= factor;
}

// P = (I - damping D^-1 F) T. T holds the indicators of the aggregates, F is the matrix with its
// weak and positive entries moved to the diagonal, and D is that diagonal. A row with k couplings
// has the damping k / (k + 1), which is the usual 2/3 on a line. Zeros pad each row to `width`
// entries, since loops of one length are much faster.
SparseMatrix interpolation(const SparseMatrix& matrix, const Vector& strongest,
                           const Partition& groups, Index width) {
  const Index n = matrix.rows();
  SparseMatrix up(n, groups.count);
  allocate_entries(up, n * width);
  const int parts = parts_for(5 * static_cast<double>(matrix.nonZeros()));
  for_each_part(parts, [&](int part) {
    RowSums sums(groups.count + 1);  // the first is for rows in no aggregate
    std::vector<Weight> weights;
    const Range range = share(n, part, parts);
    for (Index row = range.begin; row < range.end; ++row) {
      const double least = interpolation_share * strongest[row];
      double row_sum = 0;
      double couplings = 0;
      double count = 0;
      sums.add(groups.labels[row] + 1, 0);
      for (Entry entry(matrix, row); entry; ++entry) {
        const double coupling = static_cast<double>(-entry.value() >= least) * -entry.value();
        row_sum += entry.value();
        couplings += coupling;
        count += static_cast<double>(coupling > 0);
        sums.add(groups.labels[entry.col()] + 1, coupling);
      }
      const double damping = count / (count + 1);
      const double step = couplings > 0 ? damping / (couplings + std::max(row_sum, 0.0)) : 0;
      weights.clear();
      double own = 1 - damping;
      sums.drain([&](std::int32_t place, double sum) {
        const double value = std::exchange(own, 0) + step * sum;
        if (place > 0 && value > 0) weights.push_back({value, place - 1});
      });
      if (std::ssize(weights) > width) truncate(weights, width, groups.labels[row]);
      const Weight padding{0, weights.empty() ? 0 : weights.front().aggregate};
      for (Index k = 0; k < width; ++k) {
        const Weight& weight = k < std::ssize(weights) ? weights[k] : padding;
        up.innerIndexPtr()[row * width + k] = weight.aggregate;
        up.valuePtr()[row * width + k] = weight.value;
      }
      up.outerIndexPtr()[row + 1] = static_cast<int>((row + 1) * width);
    }
  });
  return up;
}

SparseMatrix transposed_without_zeros(const SparseMatrix& matrix) {
  SparseMatrix result(matrix.cols(), matrix.rows());
  int* starts = result.outerIndexPtr();
  for (Index k = 0; k < matrix.nonZeros(); ++k) {
    starts[matrix.innerIndexPtr()[k] + 1] += static_cast<int>(matrix.valuePtr()[k] != 0);
  }
  allocate_entries(result, std::reduce(starts, starts + result.rows() + 1, Index{0}));
  std::exclusive_scan(starts + 1, starts + result.rows() + 1, starts + 1, 0);
  for (Index row = 0; row < matrix.rows(); ++row) {
    for (Entry entry(matrix, row); entry && entry.value() != 0; ++entry) {
      const int place = starts[entry.col() + 1]++;
      result.innerIndexPtr()[place] = static_cast<int>(row);
      result.valuePtr()[place] = entry.value();
    }
  }
  return result;
}

// Makes up * down the pseudo-inverse. Eigenvalues are taken relative to the volumes, so that null
// vectors are told from soft parts. Returns the inverse of the smallest that counts.
double invert(const SparseMatrix& matrix, const Vector& volumes, Level& level) {
  const Vector weights = (level.scales.array() > 0).select(volumes.cwiseSqrt().cwiseInverse(), 0);
  const DenseSpectrum spectrum = symmetric_spectrum(
      weights.asDiagonal() * to_dense(matrix, matrix.rows()) * weights.asDiagonal());
  const Index rank = (spectrum.values.array() > null_share).count();
  const Matrix factor = weights.asDiagonal() * spectrum.vectors.rightCols(rank) *
                        spectrum.values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal();
  level.up = factor.sparseView(0, 0);
  level.down = transposed(level.up);
  return rank > 0 ? 1 / spectrum.values.tail(rank)[0] : 1;
}

}  // namespace

Levels coarsen(const SparseMatrix& finest) {
  // A level with more than this many times the entries of the one before is made again without
  // smoothing, which cannot fill in.
  constexpr Index most_growth = 2;
  Levels levels;
  levels.list.emplace_back();
  Vector volumes;
  for (const SparseMatrix* matrix = &finest;; matrix = &levels.list.back().matrix) {
    Level& level = levels.list.back();
    RowMeasures rows = measure_rows(*matrix, volumes);
    level.scales = std::move(rows.scales);
    levels.condition = std::max(levels.condition, rows.condition);
    if (matrix->rows() <= most_dense_rows) {
      levels.condition = std::max(levels.condition, invert(*matrix, volumes, level));
      levels.ends_exactly = true;
      return levels;
    }
    const Partition groups = aggregates(*matrix, rows.strongest);
    if (groups.count == 0) return levels;
    SparseMatrix& next = levels.list.emplace_back().matrix;
    for (const Index width : {widest_interpolation, Index{1}}) {
      checkpoint();
      interpolation(*matrix, rows.strongest, groups, width).swap(level.up);
      transposed_without_zeros(level.up).swap(level.down);
      multiply(level.down, *matrix, level.up).swap(next);
      if (next.nonZeros() <= most_growth * matrix->nonZeros()) break;
    }
    volumes = Vector(level.down * volumes);
  }
}

}  // namespace fiedler::multigrid
