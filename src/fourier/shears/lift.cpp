#include "fourier/shears/lift.hpp"

#include <utility>

#include "fourier/start.hpp"

namespace fiedler::shears {

// [c s; -s c] = [1 0; -t 1] diag(c, 1 / c) [1 t; 0 1] with t = s / c. The scalings commute to the
// end, where they cancel around the spectrum. So a rotation costs two shears, not four factors.
Factorization lifted_rotations(const FourierProblem& problem, Index count) {
  const SparseMatrix symmetric = symmetric_part(problem.matrix);
  // This score turns by at most 45 degrees.
  const GftOptions options{.quick = true, .score = GftScore::gap};
  const Factorization built =
      build_rotations({symmetric, true, Vector(), problem.components, count / 2,
                       problem.symmetric ? problem.goal : 0, options});
  Vector scales = Vector::Ones(symmetric.rows());
  std::vector<Factor> factors;
  for (auto [kind, first, second, cosine, sine] : built.factors) {
    // The larger scale shrinks, which keeps the condition low.
    if (scales[first] < scales[second]) {
      std::swap(first, second);
      sine = -sine;
    }
    const double tangent = sine / cosine;
    factors.push_back(
        {Factor::Kind::shear, second, first, -tangent * scales[second] / scales[first]});
    scales[first] *= cosine;
    scales[second] /= cosine;
    factors.push_back(
        {Factor::Kind::shear, first, second, tangent * scales[first] / scales[second]});
  }
  return {std::move(factors), {}, built.spectrum};
}

}  // namespace fiedler::shears
