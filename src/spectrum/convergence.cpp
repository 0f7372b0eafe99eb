#include "spectrum/convergence.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/machine.hpp"
#include "core/parallel.hpp"
#include "core/ranks/row_space.hpp"

namespace fiedler {
namespace {

bool has_converged(const Attempt& attempt) {
  return attempt.worst <= attempt.limit && attempt.rounding != Rounding::harmful &&
         (attempt.pairs.converged || is_nystrom(attempt.pairs.method));
}

// A method that needed no factor was perhaps chosen for that, so it gets a large one only if it
// must. Nor is a large factor made again for digits that no one asked for.
void try_as_stiff(const EigsOptions& options, const StiffSolver& stiff, Attempt& found) {
  constexpr double unnoticed_ns = 3e8;
  constexpr double bearable_ns = 1e11;
  constexpr double unbounded_ns = std::numeric_limits<double>::max();
  const EigsMethod method = found.pairs.method;
  const bool converged = has_converged(found);
  EigsOptions rest = options;
  if (method != EigsMethod::dense) rest.max_products -= found.pairs.products;
  if (is_nystrom(method) || rest.max_products <= 0 ||
      (converged && found.rounding <= Rounding::slight)) {
    return;
  }
  double most_ns = converged ? unnoticed_ns : bearable_ns;
  if (method == EigsMethod::shift_invert) most_ns = converged ? 10 * unnoticed_ns : unbounded_ns;
  if (method == EigsMethod::dense) most_ns = unbounded_ns;
  std::optional<Attempt> better = stiff(rest, most_ns);
  if (!better) return;
  found.pairs.products = better->pairs.products += found.pairs.products;
  if (!has_converged(*better) && (converged || !(better->worst < found.worst))) return;
  if (converged || options.method != EigsMethod::automatic) {
    better->pairs.method = method;
    better->pairs.detail = "finished by " + better->pairs.detail;
  }
  better->pairs.warnings = std::move(found.pairs.warnings);
  found = std::move(*better);
}

}  // namespace

void check_eigs_options(Index rows, Index k, const EigsOptions& options) {
  check_tolerance(options.tol);
  check_at_least_one(options.max_products, "max_products");
  check_memory(16 * static_cast<double>(rows) * static_cast<double>(k), "holding the eigenvectors",
               fmt::format("ask for at most {:.0f}",
                           std::floor(memory_limit() / 16 / static_cast<double>(rows))));
}

// The largest entry alone would not do: rounding picks among tied extremes.
void fix_signs(std::span<const std::int32_t> nodes, Matrix& vectors, const RowSpace& space) {
  constexpr double nearly_largest = 0.999;
  const int parts = parts_for(static_cast<double>(vectors.size()));
  const auto for_each_column = [&](const auto& work) {
    for_each_part(parts, [&](int part) {
      for (Index v = part; v < vectors.cols(); v += parts) work(v, vectors.col(v));
    });
  };
  Vector largest = Vector::Zero(vectors.cols());
  for_each_column([&](Index v, auto vector) {
    if (vector.size() > 0) largest[v] = vector.cwiseAbs().maxCoeff();
  });
  largest = space.maxima(largest);
  // The first such node, plus a half if its entry is negative.
  Vector firsts = Vector::Constant(vectors.cols(), HUGE_VAL);
  for_each_column([&](Index v, auto vector) {
    const double threshold = nearly_largest * largest[v];
    for (Index slot = 0; slot < vector.size(); ++slot) {
      if (std::abs(vector[slot]) < threshold || nodes[slot] > firsts[v]) continue;
      firsts[v] = nodes[slot] + (vector[slot] < 0 ? 0.5 : 0);
    }
  });
  firsts = space.minima(firsts);
  for_each_column([&](Index v, auto vector) {
    if (firsts[v] != std::floor(firsts[v])) vector = 0.0 - vector.array();  // zeros keep their sign
  });
}

double aimed_tolerance(double tol) { return std::clamp(tol / 100, std::min(tol, 1e-7), 1e-4); }

Eigenpairs conclude(const EigsOptions& options, Attempt attempt) {
  const bool converged = has_converged(attempt);
  auto [pairs, worst, limit, rounding] = std::move(attempt);
  if (!(worst <= limit) && is_nystrom(pairs.method)) {
    pairs.warnings.push_back(fmt::format(
        "the method '{}' did not converge: the largest residual is {:.2g}, and tol = {} allows "
        "{:.2g}; take more samples, a larger tol or the method 'lanczos'",
        name(pairs.method), worst, options.tol, limit));
  } else if (!(worst <= limit)) {
    pairs.warnings.push_back(fmt::format(
        "the eigenpairs did not converge in {} products: the largest residual is {:.2g}, and "
        "tol = {} allows {:.2g}",
        pairs.products, worst, options.tol, limit));
  } else if (rounding == Rounding::harmful) {
    const bool factored = pairs.method == EigsMethod::shift_invert;
    pairs.warnings.push_back(fmt::format(
        "the eigenpairs did not converge: the largest residual is {:.2g}, since the matrix is too "
        "stiff for the method '{}'; {}",
        worst, name(pairs.method),
        factored ? "narrow the range of its entries" : "take 'shift-invert' in eigs, on one rank"));
  } else if (!pairs.converged && !is_nystrom(pairs.method)) {
    pairs.warnings.push_back(
        fmt::format("the search for copies of a repeated eigenvalue did not end in {} products",
                    pairs.products));
  }
  pairs.converged = converged;
  return std::move(pairs);
}

Eigenpairs judge_attempts(const EigsOptions& options, double first_tol,
                          const std::function<Attempt(const EigsOptions&)>& attempt,
                          const StiffSolver& stiff) {
  constexpr int most_attempts = 3;
  EigsOptions tighter = options;
  tighter.tol = std::min(first_tol, aimed_tolerance(options.tol));
  Attempt found = attempt(tighter);
  for (int attempts = 1; attempts < most_attempts; ++attempts) {
    const Eigenpairs& pairs = found.pairs;
    const bool iterative = pairs.method != EigsMethod::dense && !is_nystrom(pairs.method);
    const bool stiff_is_next =
        stiff && (found.rounding == Rounding::harmful || pairs.method == EigsMethod::shift_invert);
    if (!(found.worst > found.limit && pairs.converged && iterative) || stiff_is_next) break;
    tighter.tol *= 0.1 * found.limit / found.worst;
    const Index before = pairs.products;
    found = {};
    found = attempt(tighter);
    found.pairs.products += before;
  }
  if (stiff) try_as_stiff(options, stiff, found);
  return conclude(options, std::move(found));
}

}  // namespace fiedler
