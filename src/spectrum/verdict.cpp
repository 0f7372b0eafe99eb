#include "spectrum/verdict.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/memory_limit.hpp"
#include "core/parallel.hpp"

namespace fiedler {

void check_eigs_options(Index rows, Index k, const EigsOptions& options) {
  check_tolerance(options.tol);
  if (options.max_products < 1) {
    refuse("max_products is {}; it must be at least 1", options.max_products);
  }
  check_memory(16 * static_cast<double>(rows) * static_cast<double>(k), "holding the eigenvectors",
               fmt::format("ask for at most {:.0f}",
                           std::floor(memory_limit() / 16 / static_cast<double>(rows))));
}

// The largest entry alone would not do: rounding picks among tied extremes.
void fix_signs(std::span<const std::int32_t> nodes, Matrix& vectors) {
  constexpr double nearly_largest = 0.999;
  const int parts = parts_for(static_cast<double>(vectors.size()));
  for_each_part(parts, [&](int part) {
    for (Index v = part; v < vectors.cols(); v += parts) {
      auto vector = vectors.col(v);
      const double threshold = nearly_largest * vector.cwiseAbs().maxCoeff();
      Index first = -1;
      for (Index slot = 0; slot < vector.size(); ++slot) {
        if (std::abs(vector[slot]) < threshold) continue;
        if (first < 0 || nodes[slot] < nodes[first]) first = slot;
      }
      if (vector[first] < 0) vector = 0.0 - vector.array();  // zeros keep their sign
    }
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
