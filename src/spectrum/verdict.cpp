#include "spectrum/verdict.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/machine.hpp"
#include "core/parallel.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"

namespace fiedler {

void check_eigs_options(Index rows, Index k, const EigsOptions& options, const Ranks& ranks) {
  check_tolerance(options.tol);
  if (options.method != EigsMethod::automatic && options.method != EigsMethod::lanczos &&
      options.method != EigsMethod::chebyshev) {
    check_one_rank(ranks, fmt::format("the method '{}'", name(options.method)),
                   "use 'auto', 'chebyshev' or 'lanczos'");
  }
  check_at_least_one(options.max_products, "max_products");
  check_memory(16 * static_cast<double>(rows) * static_cast<double>(k), "holding the eigenvectors",
               fmt::format("ask for at most {:.0f}",
                           std::floor(memory_limit() / 16 / static_cast<double>(rows))));
}

// The largest entry alone would not do: rounding picks among tied extremes.
void fix_signs(std::span<const std::int32_t> nodes, Matrix& vectors, const Ranks& ranks) {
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
  largest = across::maxima(ranks, largest);
  // The first such node, plus a half if its entry is negative.
  Vector firsts = Vector::Constant(vectors.cols(), HUGE_VAL);
  for_each_column([&](Index v, auto vector) {
    const double threshold = nearly_largest * largest[v];
    for (Index slot = 0; slot < vector.size(); ++slot) {
      if (std::abs(vector[slot]) < threshold || nodes[slot] > firsts[v]) continue;
      firsts[v] = nodes[slot] + (vector[slot] < 0 ? 0.5 : 0);
    }
  });
  firsts = across::minima(ranks, firsts);
  for_each_column([&](Index v, auto vector) {
    if (firsts[v] != std::floor(firsts[v])) vector = 0.0 - vector.array();  // zeros keep their sign
  });
}

Eigenpairs judge_attempts(const EigsOptions& options, double first_tol,
                          const std::function<Attempt(const EigsOptions&)>& attempt) {
  constexpr int most_attempts = 3;
  EigsOptions tighter = options;
  tighter.tol = first_tol;
  Index products = 0;
  for (int attempts = 1;; ++attempts) {
    auto [pairs, worst, limit] = attempt(tighter);
    products = pairs.products += products;
    const bool iterative = pairs.method != EigsMethod::dense && !is_nystrom(pairs.method);
    if (worst > limit && pairs.converged && iterative && attempts < most_attempts) {
      tighter.tol *= 0.1 * limit / worst;
      continue;
    }
    if (!(worst <= limit) && is_nystrom(pairs.method)) {
      pairs.warnings.push_back(fmt::format(
          "the method '{}' did not converge: the largest residual is {:.2g}, and tol = {} allows "
          "{:.2g}; take more samples, a larger tol or the method 'lanczos'",
          name(pairs.method), worst, options.tol, limit));
    } else if (!(worst <= limit)) {
      pairs.warnings.push_back(fmt::format(
          "the eigenpairs did not converge in {} products: the largest residual is {:.2g}, and "
          "tol = {} allows {:.2g}",
          products, worst, options.tol, limit));
    } else if (!pairs.converged) {
      pairs.warnings.push_back(fmt::format(
          "the search for copies of a repeated eigenvalue did not end in {} products", products));
    }
    pairs.converged = worst <= limit && (pairs.converged || is_nystrom(pairs.method));
    return std::move(pairs);
  }
}

}  // namespace fiedler
