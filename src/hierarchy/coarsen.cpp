#include "hierarchy/coarsen.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/progress.hpp"
#include "hierarchy/basis.hpp"
#include "hierarchy/partition.hpp"

namespace fiedler::hierarchy {
namespace {

double as_real(Index count) { return static_cast<double>(count); }

// Relative to the diagonal, even a pair has an error factor of about half its degree.
Partition light_partition(const SparseMatrix& graph, const Vector& weights) {
  constexpr int attempts = 3;
  constexpr double least_error = 12;  // larger patches make cheaper cycles, but more of them
  constexpr Index most_rows = 20;
  const Index n = graph.rows();
  const double degree = as_real(graph.nonZeros()) / as_real(n);
  PatchBounds bounds{.error = std::max(least_error, 0.7 * degree), .rows = most_rows};
  Partition patches = singletons(n);
  for (int attempt = 0; attempt < attempts && 5 * patches.count > n; ++attempt) {
    patches = cluster_pairs(graph, weights, patches, bounds).partition;
    bounds.error *= 2;
  }
  return patches;
}

// The rows that many columns share, as at a hub, would make the next level dense.
bool fills_in(const SparseMatrix& basis, const SparseMatrix& matrix) {
  constexpr double most_growth = 100;
  double pairs = 0;
  for (Index row = 0; row < basis.rows(); ++row) {
    pairs += std::pow(as_real(basis.outerIndexPtr()[row + 1] - basis.outerIndexPtr()[row]), 2);
  }
  return pairs > most_growth * as_real(matrix.nonZeros());
}

}  // namespace

LevelBuilder::LevelBuilder(const SparseMatrix& matrix, const SparseMatrix* mass, const Vector& z)
    : form(balanced(matrix, z)), z_(z) {
  Level& level = levels.emplace_back();
  level.matrix = matrix;
  if (mass != nullptr) level.mass = *mass;
  const Vector weights = mass != nullptr ? diagonal_of(*mass) : Vector::Ones(z.size());
  level.volumes = weights.cwiseProduct(z.cwiseAbs2());
  level.diagonal = diagonal_of(matrix);
  const double largest = level.diagonal.cwiseQuotient(weights).maxCoeff();
  level.noise = 100 * std::numeric_limits<double>::epsilon() * (largest > 0 ? largest : 1);
  level.diagonal = level.diagonal.cwiseMax(level.noise * weights);
  level.prepare(nullptr);
}

SparseMatrix LevelBuilder::basis(const Partition& patches, const Vector& weights,
                                 double excess) const {
  const Vector diagonal = levels.back().diagonal.cwiseProduct(z_.cwiseAbs2());
  SparseMatrix columns = localized_basis(form, diagonal, weights, patches, {excess});
  scale_entries(columns, z_, Vector::Ones(patches.count));
  return columns;
}

void LevelBuilder::add(Partition patches, const Vector& weights, SparseMatrix& basis,
                       double thinning) {
  const Level& finer = levels.back();
  Level& level = levels.emplace_back();
  level.matrix = galerkin(finer.matrix, basis);
  level.mass = galerkin(finer.mass, basis);
  level.volumes = patch_sums(patches, finer.volumes);
  level.noise = finer.noise;
  level.patches = std::move(patches);
  level.constraint = constraint(weights);
  level.basis.swap(basis);
  form = thinned(level.matrix, thinning);
  level.diagonal = diagonal_of(form).cwiseMax(level.noise * level.volumes);
  level.prepare(&form);
  z_.setOnes(level.size());
}

Vector patch_sums(const Partition& patches, const Vector& values) {
  Vector sums = Vector::Zero(patches.count);
  for (Index i = 0; i < values.size(); ++i) sums[patches.labels[i]] += values[i];
  return sums;
}

Levels light_levels(const SparseMatrix& matrix, const SparseMatrix* mass, const Vector& z) {
  constexpr double least_shrinking = 0.6;  // of the rows and of the edges between patches
  constexpr double thinning = 2e-3;
  const Stage stage("coarse levels");
  LevelBuilder builder(matrix, mass, z);
  SparseMatrix graph = builder.form;  // of the patches, which is far sparser than their level
  while (graph.rows() > small_enough) {
    const Level& level = builder.levels.back();
    const Vector weights = diagonal_of(graph).cwiseMax(level.noise * level.volumes);
    Partition patches = light_partition(graph, weights);
    SparseMatrix next = galerkin(graph, indicators(patches));
    if (as_real(next.rows()) > least_shrinking * as_real(graph.rows()) ||
        as_real(next.nonZeros()) > least_shrinking * as_real(graph.nonZeros())) {
      break;
    }
    SparseMatrix basis = builder.basis(patches, weights, 0);
    if (fills_in(basis, level.matrix)) break;
    builder.add(std::move(patches), weights, basis, thinning);
    graph.swap(next);
  }
  return std::move(builder.levels);
}

}  // namespace fiedler::hierarchy
