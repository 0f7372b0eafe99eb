#include "hierarchy/bounded.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense.hpp"
#include "core/progress.hpp"
#include "hierarchy/coarsen.hpp"
#include "hierarchy/partition.hpp"
#include "krylov/density.hpp"

namespace fiedler::hierarchy {
namespace {

// Partitions of the rows of level 0, each made by merging the patches of the one before.
class BoundedPartitions {
 public:
  BoundedPartitions(const Level& finest, const SparseMatrix& form, const Vector& z,
                    double condition)
      : finest_(finest), form_(form), z_(z), condition_(condition), dominant_(is_dominant(form)) {}

  // Without dominance the error factors prove nothing, but |A^-1 - Theta| = 1 / lambda_min(B) for
  // any matrix. So that is measured, and the patches are made smaller until it keeps the bound.
  [[nodiscard]] Patches merge(const Partition& start, double error) const {
    constexpr int attempts = 12;
    constexpr double margin = 0.9;  // for the estimate, and for the localization
    double factor = error;
    for (int attempt = 0; attempt < attempts; ++attempt) {
      Patches patches = cluster_pairs(form_, finest_.volumes, start, {factor, condition_});
      if (dominant_ || patches.partition.count == start.count) return patches;
      const double smallest =
          detail_spectrum(finest_, Vector::Ones(z_.size()), patches.partition, z_).low;
      if (margin * error * smallest >= 1) return patches;
      factor *= std::clamp(std::sqrt(error * smallest), 0.1, 0.7);
    }
    return cluster_pairs(form_, finest_.volumes, start, {.error = 0, .condition = condition_});
  }

  // Doubles `error` until this many patches are left, or until it reaches `most`.
  [[nodiscard]] Patches merge_down_to(const Partition& start, Index count, double most,
                                      double& error) const {
    Patches patches{start};
    do {
      error *= 2;
      patches = merge(patches.partition, error);
    } while (patches.partition.count > count && error < most);
    return patches;
  }

 private:
  const Level& finest_;
  SparseMatrix form_;
  const Vector& z_;
  double condition_;
  bool dominant_;
};

// A bound on A^-1 - Theta over the lowest pairs. v' (A^-1 - Theta) v is the least energy of
// v / lambda minus a vector of the level, and the vector with the same means needs no solve.
double error_on(const DenseSpectrum& lowest, const Levels& levels, const SparseMatrix& basis,
                const Matrix& means) {
  Matrix rest = times(SparseProduct(basis), means);
  for (Index depth = std::ssize(levels) - 1; depth > 0; --depth) {
    rest = times(*levels[depth].up, rest);
  }
  rest = (rest - lowest.vectors) * lowest.values.cwiseInverse().asDiagonal();
  return symmetric_spectrum(transposed_product(rest, times(*levels[0].matrix_product, rest)))
      .values.maxCoeff();
}

// Adds the level of these patches, and takes the means of the lowest vectors on to it. Returns the
// error on those vectors.
double add_bounded(LevelBuilder& builder, Partition patches, double error,
                   const DenseSpectrum& lowest, Matrix& means) {
  constexpr int attempts = 6;
  constexpr double strongest_cut = 1e-4;
  constexpr double first_excess = 0.03;  // of the lowest eigenvalue
  constexpr double aim = 0.6;  // of the error; the rest is left for what the check does not see
  constexpr double thinning = 3e-5;  // changes a column's energy by about its square
  const Vector& weights = builder.levels.back().volumes;
  SparseMatrix averages = transposed(indicators(patches));
  scale_entries(averages, patch_sums(patches, weights).cwiseInverse(), builder.constraint(weights));
  means = times(SparseProduct(averages), means);

  // After the repair, a smooth vector feels the excess only through its differences, which makes
  // the right excess about the same for every error.
  double excess = first_excess * lowest.values[0];
  SparseMatrix basis;
  double measured = INFINITY;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    basis = builder.basis(patches, weights, excess);
    const double before = std::exchange(measured, error_on(lowest, builder.levels, basis, means));
    // The exact basis may itself err by more than the aim. And where the contrast is high, a column
    // sees only a small part of its excess, so that nothing improves at first.
    const bool improved = measured < 0.8 * before;
    if (measured <= (improved ? aim * error : error) || patches.count == weights.size()) break;
    excess *= improved ? std::max(strongest_cut, aim * error / measured / 4) : strongest_cut;
  }
  builder.add(std::move(patches), weights, basis, thinning);
  return measured;
}

}  // namespace

Levels bounded_levels(const SparseMatrix& matrix, const Vector& z, const LevelBounds& bounds,
                      const DenseSpectrum& lowest, std::vector<std::string>& warnings) {
  constexpr Index shrinking = 5;  // of a level whose error is chosen
  constexpr Index largest_patch = 500;
  const Stage stage("decomposition");
  LevelBuilder builder(matrix, nullptr, z);
  const Level& finest = builder.levels[0];
  const BoundedPartitions partitions(finest, builder.form, z, bounds.condition);
  const Index last_size = std::max(small_enough, finest.size() / largest_patch);
  const double useless = 1 / lowest.values[0];  // Theta = 0 has this error
  double error = std::exp2(std::floor(-std::log2(median(finest.diagonal))));
  Partition rows = singletons(finest.size());
  Matrix means = lowest.vectors;
  for (std::size_t depth = 1;; ++depth) {
    Patches merged;
    if (!bounds.errors.empty()) {
      if (depth > bounds.errors.size()) break;
      error = bounds.errors[depth - 1];
      merged = partitions.merge(rows, error);
    } else if (bounds.coarsens) {
      if (depth > 1 && (rows.count <= last_size || error >= useless)) break;
      merged = partitions.merge_down_to(rows, rows.count / shrinking, useless, error);
      if (depth > 1 && 3 * merged.partition.count > 2 * rows.count) break;
    } else {
      if (depth > 1) break;
      merged = partitions.merge(rows, error = 0);
    }
    if (merged.partition.count == rows.count) {
      warnings.push_back(fmt::format(
          "level {} is no smaller than level {}: {}", depth, depth - 1,
          error == 0 ? "the matrix does not coarsen"
                     : fmt::format("no two patches merge within the error {:.3g} and the "
                                   "condition {:.3g}",
                                   error, bounds.condition)));
    }
    Partition patches{Indices(rows.count), merged.partition.count};
    for (Index row = 0; row < finest.size(); ++row) {
      patches.labels[rows.labels[row]] = merged.partition.labels[row];
    }
    const double measured = add_bounded(builder, std::move(patches), error, lowest, means);
    builder.levels.back().error = error;
    builder.levels.back().delta = merged.delta;
    if (measured > error && merged.partition.count < finest.size()) {
      warnings.push_back(fmt::format(
          "level {} misses its error {:.3g}: on the lowest eigenvectors it errs by up to {:.3g}",
          depth, error, measured));
    }
    rows = std::move(merged.partition);
  }
  return std::move(builder.levels);
}

Interval detail_spectrum(const Level& level, const Vector& scaling, const Partition& patches,
                         const Vector& directions) {
  constexpr double tol = 1e-3;
  constexpr Index most_steps = 5000;
  Panel detail(level.size(), 1);
  Panel scaled(level.size(), 1);
  double filler = 0;
  const PanelMap map(level.size(), [&](const Panel& x, Panel& y) {
    detail.flat() = x.flat();
    remove_patch_parts(patches, directions, detail);
    scale_rows(scaling, detail, scaled);
    level.matrix_product->update(scaled, {}, y);
    scale_rows(scaling, y, y);
    remove_patch_parts(patches, directions, y);
    // The removed directions get a value from within the spectrum, so that they hide in it.
    if (filler == 0) filler = detail.flat().dot(y.flat()) / detail.flat().squaredNorm();
    y.flat() += filler * (x.flat() - detail.flat());
  });
  return extreme_values(map, tol, most_steps);
}

}  // namespace fiedler::hierarchy
