#include "spectrum/methods/nested_start.hpp"

#include <algorithm>
#include <cmath>

#include "core/dense.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/sparse_algebra.hpp"
#include "precond/multigrid.hpp"
#include "precond/multigrid/coarsening.hpp"

namespace fiedler {
namespace {

// Rows for each vector: of the first level that is solved, and of the one that gives the patches.
constexpr Index first_level_rows = 5;
constexpr Index patch_level_rows = 40;

// Where rounding allows a larger residual than `tol`, the noise stands less far above it. More
// would cost digits of every solve on a mesh with high contrast.
constexpr double floor_share = 0.03;

struct GalerkinLevel {
  SparseMatrix up;  // to the level before
  SparseMatrix matrix;
  SparseMatrix mass;
};

// From fine to coarse, as long as they have `least_rows`. The pencil itself is not among them.
std::deque<GalerkinLevel> galerkin_levels(const Offers& offers, const Vector& shape,
                                          Index least_rows) {
  SparseMatrix balanced = *offers.matrix;
  balanced.makeCompressed();
  sparse_algebra::scale_entries(balanced, shape, shape);
  std::deque<multigrid::Level> grids = multigrid::coarsen(balanced).list;
  sparse_algebra::scale_entries(grids[0].up, shape, Vector::Ones(grids[0].up.cols()));

  const SparseMatrix identity;
  const SparseMatrix* mass = offers.mass != nullptr ? offers.mass : &identity;
  std::deque<GalerkinLevel> levels;
  for (std::size_t i = 1; i < grids.size() && grids[i].matrix.rows() >= least_rows; ++i) {
    GalerkinLevel& level = levels.emplace_back();
    // Transposing sorts the rows, and pruning needs that.
    level.up = sparse_algebra::transposed(sparse_algebra::transposed(grids[i - 1].up)).pruned();
    level.matrix = sparse_algebra::transposed(grids[i].matrix);
    level.mass = sparse_algebra::galerkin(*mass, level.up);
    mass = &level.mass;
  }
  return levels;
}

// Each row joins the coarse unknown from which it takes most.
SmoothPatches patches_of(const std::deque<GalerkinLevel>& levels, Vector shape, Index least_count) {
  SmoothPatches patches{singletons(shape.size()), std::move(shape)};
  for (const GalerkinLevel& level : levels) {
    if (&level != &levels[0] && level.up.cols() < least_count) break;
    Indices labels(level.up.rows());
    for (Index row = 0; row < level.up.rows(); ++row) {
      double most = 0;
      for (SparseMatrix::InnerIterator entry(level.up, row); entry; ++entry) {
        if (entry.value() > most) labels[row] = entry.index();
        most = std::max(most, entry.value());
      }
    }
    patches.partition = {pick(labels, patches.partition.labels), level.up.cols()};
  }
  return patches;
}

Matrix interpolated(const SparseMatrix& up, const ConstBlock& coarse) {
  Matrix fine = allocate(up.rows(), coarse.cols());
  SparseProduct(up).multiply(coarse, fine);
  return fine;
}

void add_noise(const Vector& sizes, Random& random, Matrix& vectors) {
  Vector noise(sizes.size());
  for (auto vector : vectors.colwise()) {
    random.fill(noise);
    vector += sizes.cwiseProduct(noise);
    checkpoint();
  }
}

// Noise takes longest to remove from stiff rows, so they get less. A low vector that is constant on
// some of them gets its noise on the level where they have become one soft unknown.
Vector softness(const Vector& quotients) {
  const double typical = median(quotients);
  return (quotients.array() > typical).select(typical / quotients.array(), 1);
}

}  // namespace

std::shared_ptr<const Operator> shifted_multigrid(const SparseMatrix& matrix,
                                                  const SparseMatrix* mass, const Vector& scaling,
                                                  double shift) {
  SparseMatrix identity(matrix.rows(), matrix.rows());
  if (mass == nullptr) identity.setIdentity();
  return std::make_shared<Multigrid>(
      SparseMatrix(matrix + shift * (mass != nullptr ? *mass : identity)), scaling);
}

double preconditioner_shift(const Vector& values) { return 0.03 * std::abs(values.maxCoeff()); }

std::optional<NestedStart> nested_start(const Pencil& pencil, const Offers& offers, Index block) {
  constexpr double first_tol = 0.05;
  constexpr Index first_iterations = 20;
  constexpr Index later_iterations = 3;
  const Index known = pencil.known.cols();
  if (known > block) return {};
  const Stage stage("coarse eigenvectors");
  Vector shape = Vector::Ones(pencil.matrix.size());
  if (offers.scaling.size() > 0) {
    shape = (offers.scaling.array() > 0).select(offers.scaling / offers.scaling.maxCoeff(), 1);
  }
  const Index all = known + block;
  std::deque<GalerkinLevel> levels = galerkin_levels(offers, shape, first_level_rows * all);
  if (levels.empty()) return {};
  NestedStart start{Matrix(levels.back().matrix.rows(), all), Vector(),
                    patches_of(levels, std::move(shape), patch_level_rows * block)};
  Random random(pencil.options.seed);
  random.fill(start.vectors);

  LobpcgOptions options{.count = known + pencil.count,
                        .tol = first_tol,
                        .floor = pencil.floor,
                        .norm = pencil.bounds.magnitude(),
                        .max_iterations = first_iterations};
  for (; !levels.empty(); levels.pop_back()) {
    const GalerkinLevel& level = levels.back();
    const Vector quotients = level.matrix.diagonal().cwiseQuotient(level.mass.diagonal());
    if (start.values.size() == 0) {  // the values grow about in step with their rank
      start.values.setConstant(
          1, median(quotients) * static_cast<double>(all) / static_cast<double>(quotients.size()));
    } else {
      const double stiffest =
          floor_share * rounding_level * offers.rows->largest / start.values.maxCoeff();
      add_noise(start_noise(std::max(pencil.options.tol, stiffest), quotients.size()) *
                    softness(quotients).cwiseQuotient(level.mass.diagonal().cwiseSqrt()),
                random, start.vectors);
    }
    const SparseProduct mass(level.mass);
    const auto inverse =
        shifted_multigrid(level.matrix, &level.mass, {}, preconditioner_shift(start.values));
    start.values =
        lobpcg({SparseProduct(level.matrix), &mass, *inverse, {}}, options, start.vectors).values;
    if (!(start.values.allFinite() && start.values.maxCoeff() > pencil.floor)) return {};
    options.tol = 0;
    options.max_iterations = later_iterations;
    if (levels.size() > 1) {
      start.vectors = interpolated(level.up, start.vectors);
      continue;
    }
    // The known vectors are the lowest, but the coarse levels lack those of isolated nodes.
    constexpr double null_share = 1e-3;
    const Index nulls =
        (start.values.head(known).array() <= null_share * start.values[all - 1]).count();
    start.vectors = interpolated(level.up, start.vectors.middleCols(nulls, block));
    start.values = start.values.segment(nulls, block).eval();
  }
  add_noise(
      start_noise(pencil.options.tol, start.vectors.rows()) * softness(offers.matrix->diagonal()),
      random, start.vectors);
  return start;
}

}  // namespace fiedler
