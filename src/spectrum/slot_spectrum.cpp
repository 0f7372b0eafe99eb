#include "spectrum/slot_spectrum.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "graph/slot_laplacian.hpp"
#include "krylov/lanczos.hpp"
#include "spectrum/nystrom.hpp"

namespace fiedler {
namespace {

// A residual below this, relative to the Laplacian's norm, is at rounding level.
constexpr double rounding_level = 250 * std::numeric_limits<double>::epsilon();

// Vectors multiplied at a time outside the solver. It bounds the scratch space.
constexpr Index batch = 4;

EigsMethod choose_method(Index size, Index k) {
  constexpr Index always_dense = 128;
  return size <= always_dense || 5 * k >= size ? EigsMethod::dense : EigsMethod::lanczos;
}

RitzPairs dense_pairs(const SlotLaplacian& laplacian, const Matrix& known, Index count) {
  const Index n = laplacian.size();
  check_memory(32 * static_cast<double>(n) * static_cast<double>(n), "the dense eigensolver",
               "ask for fewer eigenpairs, with the method 'auto' or 'lanczos'");
  Matrix matrix(n, n);
  constexpr Index columns_at_a_time = 64;
  for (Index first = 0; first < n; first += columns_at_a_time) {
    const Index columns = std::min(columns_at_a_time, n - first);
    laplacian.multiply(Matrix::Identity(n, n).middleCols(first, columns),
                       matrix.middleCols(first, columns));
    advance(0.5 * static_cast<double>(first) / static_cast<double>(n));
  }
  // The known vectors move above the spectrum, out of the way.
  matrix.noalias() += 2 * SlotLaplacian::norm * known * known.transpose();
  const DenseSpectrum spectrum = symmetric_spectrum(std::move(matrix));
  RitzPairs pairs{spectrum.values.head(count), Matrix(n, known.cols() + count), true, n};
  pairs.vectors << known, spectrum.vectors.leftCols(count);
  return pairs;
}

RitzPairs find_pairs(const GraphCore& core, const SlotLaplacian& laplacian, const Matrix& known,
                     Index count, EigsMethod method, const EigsOptions& options) {
  if (method == EigsMethod::dense) return dense_pairs(laplacian, known, count);
  if (method == EigsMethod::nystrom) return nystrom(core, known, count, options);
  if (is_nystrom(method)) return nystrom_gaussian(laplacian, known, count, options);
  const Index block = std::max(std::clamp<Index>(count / 8, 2, 8), core.best_block);
  return lanczos(laplacian, known, count,
                 {SlotLaplacian::norm, options.tol, block, options.max_products, options.seed});
}

// The entry of a node whose degree is tiny is as tiny, and a solver leaves only noise in it. Its
// own row of the eigenvalue equation gives it from the other entries. Returns the products spent.
Index restore_faint_entries(const GraphCore& core, const SlotLaplacian& laplacian, double noise,
                            const Vector& values, Block vectors) {
  constexpr double faint_share = 1e-6;
  const Eigen::ArrayXd degrees = core.degrees();
  const double faint_degree = faint_share * degrees.mean();
  Indices faint;
  for (std::int32_t slot = 0; slot < degrees.size(); ++slot) {
    if (degrees[slot] > 0 && degrees[slot] < faint_degree) faint.push_back(slot);
  }
  // Faint nodes that hang on other faint nodes need further sweeps.
  const Index sweeps = std::min<Index>(std::ssize(faint), 3);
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
    for (Index sweep = 0; sweep < sweeps && !lost.empty(); ++sweep, ++products) {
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
  Eigen::ArrayXd weight = Eigen::ArrayXd::Ones(laplacian.size());
  if (kind == Laplacian::random_walk)
    weight = (core.degrees() > 0).select(core.degrees().rsqrt(), 1);
  const Eigen::ArrayXd to_nodes = weight * core.masses.array().rsqrt();
  const Index k = pairs.values.size();
  pairs.residuals.resize(k);
  Matrix products = allocate(laplacian.size(), std::min(batch, k));
  for (Index first = 0; first < k; first += batch) {
    const Index count = std::min(batch, k - first);
    laplacian.multiply(pairs.vectors.middleCols(first, count), products.leftCols(count));
    for_each_part(static_cast<int>(count), [&](int part) {
      auto vector = pairs.vectors.col(first + part).array();
      const double length = (vector * weight).matrix().norm();
      const auto residual = products.col(part).array() - pairs.values[first + part] * vector;
      pairs.residuals[first + part] = (residual * weight).matrix().norm() / length;
      vector *= to_nodes * (1 / length);
    });
  }
  pairs.products += k;
  pairs.values *= laplacian.unit();
  pairs.residuals *= laplacian.unit();
}

// The largest entry alone would not do: rounding picks among tied extremes.
void fix_signs(const Ordering& ordering, Matrix& vectors) {
  constexpr double nearly_largest = 0.999;
  const int parts = parts_for(static_cast<double>(vectors.size()));
  for_each_part(parts, [&](int part) {
    for (Index v = part; v < vectors.cols(); v += parts) {
      auto vector = vectors.col(v);
      const double threshold = nearly_largest * vector.cwiseAbs().maxCoeff();
      Index first = -1;
      for (Index slot = 0; slot < vector.size(); ++slot) {
        if (std::abs(vector[slot]) < threshold) continue;
        if (first < 0 || ordering.first_node()[slot] < ordering.first_node()[first]) first = slot;
      }
      if (vector[first] < 0) vector = 0.0 - vector.array();  // zeros keep their sign
    }
  });
}

// Also says whether the solver believed that it had converged.
Eigenpairs solve_once(const GraphCore& core, const SlotLaplacian& laplacian, Index k,
                      const EigsOptions& options, bool exact_rows) {
  Eigenpairs pairs;
  pairs.method =
      options.method == EigsMethod::automatic ? choose_method(laplacian.size(), k) : options.method;
  pairs.values.setZero(k);
  pairs.vectors = laplacian.null_vectors(k);
  pairs.converged = true;
  if (const Index count = k - pairs.vectors.cols(); count > 0) {
    RitzPairs found = find_pairs(core, laplacian, pairs.vectors, count, pairs.method, options);
    pairs.values.tail(count) = found.values.cwiseMax(0);  // a Laplacian has no negative eigenvalue
    pairs.vectors = std::move(found.vectors);
    pairs.converged = found.converged;
    pairs.products = found.products;
    if (exact_rows) {
      const double noise = std::max(options.tol * pairs.values[k - 1], rounding_level);
      pairs.products += restore_faint_entries(core, laplacian, noise, pairs.values.tail(count),
                                              pairs.vectors.rightCols(count));
    }
  }
  finish_pairs(core, laplacian, options.laplacian, pairs);
  return pairs;
}

}  // namespace

double residual_limit(const GraphCore& core, const EigsOptions& options, double largest) {
  const double unit = options.laplacian == Laplacian::combinatorial ? core.degrees().maxCoeff() : 1;
  return std::max(options.tol * largest, rounding_level * SlotLaplacian::norm * unit);
}

Eigenpairs slot_eigenpairs(const GraphCore& core, Index k, const EigsOptions& options,
                           bool exact_rows) {
  check_tolerance(options.tol);
  if (options.max_products < 1)
    refuse("max_products is {}; it must be at least 1", options.max_products);
  check_memory(16 * static_cast<double>(core.ordering.slots()) * static_cast<double>(k),
               "holding the eigenvectors", "ask for fewer");
  check_nystrom_options(core, k, options);
  const Stage stage("eigenvectors");
  const SlotLaplacian laplacian(core, options.laplacian);
  const bool random_walk = options.laplacian == Laplacian::random_walk;
  exact_rows = random_walk || (exact_rows && options.laplacian == Laplacian::normalized);

  // Dividing by the roots of the degrees magnifies residuals, by a factor known only afterwards.
  EigsOptions tighter = options;
  if (random_walk) tighter.tol /= 10;
  Index products = 0;
  for (int attempt = 0;; ++attempt) {
    Eigenpairs pairs = solve_once(core, laplacian, k, tighter, exact_rows);
    products = pairs.products += products;
    const double limit = residual_limit(core, options, pairs.values[k - 1]);
    const double worst = pairs.residuals.maxCoeff();
    if (worst > limit && pairs.converged && pairs.method == EigsMethod::lanczos && attempt < 2) {
      tighter.tol *= 0.1 * limit / worst;
      continue;
    }
    if (worst > limit && is_nystrom(pairs.method)) {
      pairs.warnings.push_back(fmt::format(
          "the method '{}' did not converge: the largest residual is {:.2g}, and tol = {} allows "
          "{:.2g}; take more samples, a larger tol or the method 'lanczos'",
          name(pairs.method), worst, options.tol, limit));
    } else if (worst > limit) {
      pairs.warnings.push_back(fmt::format(
          "the eigenpairs did not converge in {} products: the largest residual is {:.2g}, and "
          "tol = {} allows {:.2g}",
          products, worst, options.tol, limit));
    } else if (!pairs.converged) {
      pairs.warnings.push_back(fmt::format(
          "the search for copies of a repeated eigenvalue did not end in {} products", products));
    }
    pairs.converged = pairs.warnings.empty();
    fix_signs(core.ordering, pairs.vectors);
    return pairs;
  }
}

}  // namespace fiedler
