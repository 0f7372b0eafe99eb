#include "spectrum/slot_spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/ranks/row_space.hpp"
#include "core/ranks/sparse_shard.hpp"
#include "core/sparse_tools.hpp"
#include "graph/slot_laplacian.hpp"
#include "graph/sparse_laplacian.hpp"
#include "spectrum/convergence.hpp"
#include "spectrum/methods/method.hpp"
#include "spectrum/methods/nystrom.hpp"
#include "spectrum/sparse/refinement.hpp"

namespace fiedler {
namespace {

// Vectors multiplied at a time outside the solver, at least. It bounds the scratch space.
constexpr Index least_batch = 2;

bool takes_dense(const GraphCore& core, Index k) {
  return !core.space.several() && suits_dense(core.all_slots, k);
}

Found laplacian_pairs(const SlotLaplacian& laplacian, const RowScales& rows, const Matrix& known,
                      Index count, const EigsOptions& options) {
  const GraphCore& core = laplacian.core();
  Offers offers{.best_block = core.best_block, .laplacian = &laplacian};
  const auto find = [&](const Operator& matrix) {
    return find_pairs({matrix, nullptr, {0, SlotLaplacian::norm}, known, count, options}, offers);
  };
  if (!core.is_sparse()) return find(laplacian);
  offers.rows = &rows;
  if (options.laplacian != Laplacian::combinatorial) offers.scaling = degree_roots(core.degrees());
  if (core.offers.shard) {
    const SparseShard shard = laplacian.shard();
    offers.own_block = &shard.inner;
    return find(ShardProduct(shard));
  }
  const SparseMatrix entries = laplacian.entries();
  const SparseProduct product(entries);
  offers.product = &product;
  offers.matrix = &entries;
  offers.front = core.offers.front;
  return find(product);
}

// The entry of a node whose degree is tiny is as tiny, and a solver leaves only noise in it. Its
// own row of the eigenvalue equation gives it from the other entries. Returns the products spent.
Index restore_faint_entries(const GraphCore& core, const SlotLaplacian& laplacian, double noise,
                            const Vector& values, Block vectors) {
  constexpr double faint_share = 1e-6;
  const Eigen::ArrayXd degrees = core.degrees();
  const double faint_degree = faint_share * core.space.mean_of(degrees);
  Indices faint;
  for (std::int32_t slot = 0; slot < degrees.size(); ++slot) {
    if (degrees[slot] > 0 && degrees[slot] < faint_degree) faint.push_back(slot);
  }
  // Faint nodes that hang on other faint nodes need further sweeps.
  const Index sweeps = std::min<Index>(core.space.sum(std::ssize(faint)), 3);
  if (sweeps == 0) return 0;
  Index products = 0;
  Vector product(degrees.size());
  for (Index v = 0; v < values.size(); ++v) {
    auto vector = vectors.col(v);
    const auto pivot = [&](Index slot) { return laplacian.diagonal()[slot] - values[v]; };
    Indices lost;
    for (const std::int32_t slot : faint) {
      if (std::abs(vector[slot]) < 100 * noise && std::abs(pivot(slot)) > 1e-3)
        lost.push_back(slot);
    }
    for (const std::int32_t slot : lost) vector[slot] = 0;
    if (core.space.all(lost.empty())) continue;
    for (Index sweep = 0; sweep < sweeps; ++sweep, ++products) {
      laplacian.multiply(vector, product);
      for (const std::int32_t slot : lost) {
        vector[slot] -= (product[slot] - values[v] * vector[slot]) / pivot(slot);
      }
    }
  }
  return products;
}

// Turns the vectors into values at the nodes, and measures the residuals of those.
void finish_pairs(const GraphCore& core, const SlotLaplacian& laplacian, Laplacian kind,
                  Eigenpairs& pairs) {
  // A slot's entry times `weight` is the node's value times the root of its mass.
  Vector weights = allocate_vector(laplacian.size());
  Vector to_nodes = allocate_vector(laplacian.size());
  const auto weight = weights.array();
  for_each_share(laplacian.size(), 6, [&](Range slots) {
    const auto degrees = core.degrees();
    for (Index slot = slots.begin; slot < slots.end; ++slot) {
      const bool divides = kind == Laplacian::random_walk && degrees[slot] > 0;
      weights[slot] = divides ? 1 / std::sqrt(degrees[slot]) : 1;
      to_nodes[slot] = weights[slot] / std::sqrt(core.masses[slot]);
    }
  });
  const Index k = pairs.values.size();
  pairs.residuals.resize(k);
  const Index batch = std::max(least_batch, core.best_block);
  Matrix products = allocate(laplacian.size(), std::min(batch, k));
  for (Index first = 0; first < k; first += batch) {
    const Index count = std::min(batch, k - first);
    laplacian.multiply(pairs.vectors.middleCols(first, count), products.leftCols(count));
    Matrix squares(2, count);
    for_each_part(static_cast<int>(count), [&](int j) {
      const auto vector = pairs.vectors.col(first + j).array();
      const auto residual = products.col(j).array() - pairs.values[first + j] * vector;
      squares.col(j) << (vector * weight).matrix().squaredNorm(),
          (residual * weight).matrix().squaredNorm();
    });
    const Matrix lengths = core.space.sums(squares).cwiseSqrt();
    for_each_part(static_cast<int>(count), [&](int j) {
      pairs.residuals[first + j] = lengths(1, j) / lengths(0, j);
      pairs.vectors.col(first + j).array() *= to_nodes.array() * (1 / lengths(0, j));
    });
  }
  pairs.products += k;
  pairs.values *= laplacian.unit();
  pairs.residuals *= laplacian.unit();
}

// A kernel's weights are known only beside the largest, so all its rows count as alike.
RowScales row_sums(const GraphCore& core, const SlotLaplacian& laplacian, Laplacian kind) {
  if (!core.is_sparse()) return {};
  if (kind != Laplacian::combinatorial) {
    return {Vector::Constant(laplacian.size(), SlotLaplacian::norm), 1, core.space};
  }
  const double least = core.offers.entries ? least_magnitude(*core.offers.entries)
                                           : core.offers.shard->least_magnitude();
  return {SlotLaplacian::norm * laplacian.diagonal(), least / laplacian.unit(), core.space};
}

// L x = lambda D x for the normalized forms, from the weights themselves.
std::optional<Attempt> solve_as_stiff(const GraphCore& core, const SlotLaplacian& laplacian,
                                      const RowScales& rows, Index k, const EigsOptions& options,
                                      bool exact_rows, double most_ns) {
  const Matrix known = laplacian.null_vectors(k);
  if (known.cols() == k) return {};
  const Vector roots = options.laplacian == Laplacian::combinatorial
                           ? Vector::Ones(laplacian.size())
                           : degree_roots(core.degrees());
  const Vector inverses = roots.cwiseInverse();
  std::optional<Attempt> attempt =
      stiff_pairs({laplacian_of(*core.offers.entries, Laplacian::combinatorial),
                   SparseMatrix(roots.cwiseAbs2().asDiagonal()), inverses.asDiagonal() * known,
                   exact_rows ? Vector(inverses.cwiseAbs2()) : inverses, true,
                   rows.floor() * laplacian.unit(), rows.row_floor() * laplacian.unit()},
                  k, options, most_ns);
  if (!attempt) return {};
  Eigenpairs& pairs = attempt->pairs;
  pairs.vectors.array().colwise() *= roots.array();
  pairs.values = pairs.values.cwiseMax(0) / laplacian.unit();
  finish_pairs(core, laplacian, options.laplacian, pairs);
  return attempt;
}

// `tol` is the user's, and that of the options may be tighter.
Attempt solve_once(const GraphCore& core, const SlotLaplacian& laplacian, const RowScales& rows,
                   Index k, const EigsOptions& options, double tol, bool exact_rows) {
  Attempt attempt;
  Eigenpairs& pairs = attempt.pairs;
  pairs.method = options.method;
  if (pairs.method == EigsMethod::automatic) {  // stands if the null vectors are all that is asked
    pairs.method = takes_dense(core, k) ? EigsMethod::dense : EigsMethod::lanczos;
  }
  pairs.values.setZero(k);
  pairs.vectors = laplacian.null_vectors(k);
  pairs.converged = true;
  if (const Index count = k - pairs.vectors.cols(); count > 0) {
    auto [found, method, detail, warning, gave_way] =
        laplacian_pairs(laplacian, rows, pairs.vectors, count, options);
    pairs.method = method;
    pairs.detail = std::move(detail);
    if (!warning.empty()) pairs.warnings.push_back(std::move(warning));
    pairs.values.tail(count) = found.values.cwiseMax(0);  // a Laplacian has no negative eigenvalue
    pairs.vectors = std::move(found.vectors);
    pairs.converged = found.converged;
    pairs.products = found.products;
    if (core.is_sparse())
      attempt.rounding = judge_rounding(laplacian, nullptr, rows, true, tol, pairs);
    if (exact_rows) {
      const double asked = method == EigsMethod::dense ? 0 : options.tol * pairs.values[k - 1];
      const double noise = std::max(asked, rounding_level);
      pairs.products += restore_faint_entries(core, laplacian, noise, pairs.values.tail(count),
                                              pairs.vectors.rightCols(count));
    }
  }
  finish_pairs(core, laplacian, options.laplacian, pairs);
  if (blurs_values(attempt.rounding) && core.offers.entries &&
      options.laplacian == Laplacian::combinatorial) {
    const SparseMatrix matrix = laplacian_of(*core.offers.entries, Laplacian::combinatorial);
    pairs.values = accurate_values(matrix, nullptr, pairs.vectors, true).cwiseMax(0);
  }
  attempt.worst = pairs.residuals.maxCoeff();
  return attempt;
}

}  // namespace

double residual_limit(const GraphCore& core, const EigsOptions& options, double largest) {
  const double unit =
      options.laplacian == Laplacian::combinatorial ? core.space.max_of(core.degrees()) : 1;
  return std::max(options.tol * largest, rounding_level * SlotLaplacian::norm * unit);
}

Eigenpairs slot_eigenpairs(const GraphCore& core, Index k, const EigsOptions& options,
                           bool exact_rows) {
  check_eigs_options(core.ordering.slots(), k, options);
  if (core.offers.reversed) {
    refuse(
        "the graph is directed, and its eigenvalues may be complex; make it undirected, as with "
        "the weights W + W'");
  }
  if (options.mass != nullptr) refuse("a mass goes with a matrix, not with a graph");
  check_method(options.method, core.is_sparse(), core.space);
  check_nystrom_options(core, k, options);
  const Stage stage("eigenvectors");
  const SlotLaplacian laplacian(core, options.laplacian);
  const bool random_walk = options.laplacian == Laplacian::random_walk;
  exact_rows = random_walk || (exact_rows && options.laplacian == Laplacian::normalized);

  // Dividing by the roots of the degrees magnifies residuals, by a factor known only afterwards.
  const double first_tol = random_walk ? options.tol / 10 : options.tol;
  const RowScales rows = row_sums(core, laplacian, options.laplacian);
  const StiffSolver stiff = [&](const EigsOptions& rest, double most_ns) {
    return solve_as_stiff(core, laplacian, rows, k, rest, exact_rows, most_ns);
  };
  Eigenpairs pairs = judge_attempts(
      options, first_tol,
      [&](const EigsOptions& tighter) {
        Attempt attempt = solve_once(core, laplacian, rows, k, tighter, options.tol, exact_rows);
        attempt.limit = residual_limit(core, options, attempt.pairs.values[k - 1]);
        return attempt;
      },
      core.offers.entries ? stiff : StiffSolver());
  fix_signs(core.first_numbers(), pairs.vectors, core.space);
  if (core.offers.entries) {
    restore_small_values(
        rows, laplacian.unit(), nullptr,
        [&](Index fewer) { return slot_eigenpairs(core, fewer, options, exact_rows); }, pairs);
  }
  return pairs;
}

}  // namespace fiedler
