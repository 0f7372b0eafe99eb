#include "krylov/missing_values.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"

namespace fiedler {
namespace {

class PencilBeyondBlock final : public Operator {
 public:
  PencilBeyondBlock(const LobpcgProblem& problem, const Matrix& vectors, double threshold)
      : problem_(problem), vectors_(vectors), threshold_(threshold) {}

  [[nodiscard]] Index size() const override { return problem_.matrix.size(); }
  [[nodiscard]] Ranks ranks() const override { return problem_.matrix.ranks(); }

  void multiply(ConstBlock x, Block y) const override {
    constexpr double lift = 1.03;
    const Matrix along = RowSpace(ranks()).inner_products(vectors_, weighted(x));
    problem_.matrix.multiply(x, y);
    y -= threshold_ * weighted(x - vectors_ * (lift * along));
    problem_.deflation.apply(y);
  }

 private:
  [[nodiscard]] Matrix weighted(Matrix x) const {
    if (problem_.mass != nullptr) problem_.mass->multiply(Matrix(x), x);
    return x;
  }

  const LobpcgProblem& problem_;
  const Matrix& vectors_;
  double threshold_;
};

}  // namespace

KrylovSolution rule_out_missing_values(const LobpcgProblem& problem, const LobpcgOptions& options,
                                       const LobpcgResult& run, const Matrix& vectors,
                                       std::uint64_t seed) {
  constexpr double gap_share = 1e-4;  // keeps B regular if the last value has more copies
  constexpr double hidden_share = 1e-3;
  const RowSpace space(problem.matrix.ranks());
  const double top = run.values[options.count - 1];
  const double threshold = top - std::max(gap_share * top, 2 * options.limit(top));
  if (threshold <= 0) return {.x = {}, .residuals = {}, .converged = true};

  Matrix b(vectors.rows(), 1);
  Random(rank_seed(~seed, space.rank())).fill(b);
  problem.deflation.apply(b);
  const DeflatedPreconditioner preconditioner(problem);
  return conjugate_gradients(
      PencilBeyondBlock(problem, vectors, threshold), b,
      {.tol = hidden_share / std::sqrt(static_cast<double>(space.sum(b.rows()))),
       .max_iterations = 200 + 4 * run.iterations,
       .preconditioner = &preconditioner,
       .flexible = true});
}

}  // namespace fiedler
