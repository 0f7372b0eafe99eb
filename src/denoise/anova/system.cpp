#include "denoise/anova/system.hpp"

#include <functional>

#include "fiedler/basis_change.hpp"

namespace fiedler::anova {
namespace {

class Map final : public Operator {
 public:
  Map(Index size, std::function<Matrix(const Matrix&)> function)
      : size_(size), function_(std::move(function)) {}
  [[nodiscard]] Index size() const override { return size_; }
  void multiply(ConstBlock x, Block y) const override { y = function_(x); }

 private:
  Index size_;
  std::function<Matrix(const Matrix&)> function_;
};

Matrix after_a_zero(const Matrix& x) {
  Matrix y(x.rows() + 1, x.cols());
  y << Eigen::RowVectorXd::Zero(x.cols()), x;
  return y;
}

Matrix without_first(const Matrix& x) { return x.bottomRows(x.rows() - 1); }

}  // namespace

NonlocalSystem::NonlocalSystem(const PatchKernel& kernel)
    : kernel_(kernel), sums_(kernel.apply(Vector::Ones(kernel.size()))) {}

double NonlocalSystem::condition(const SystemOptions& options) const {
  return 1 + 2 * options.mu * std::max(sums_.maxCoeff() - 1, 0.0) / options.lambda;
}

// Equation 4.23 for the rows' norms.
Vector NonlocalSystem::diagonal(const SystemOptions& options) const {
  if (options.preconditioner == DenoisePreconditioner::none) return Vector::Ones(sums_.size());
  const Eigen::ArrayXd jacobi = options.lambda + options.mu * (sums_.array() - 1).max(0);
  if (options.preconditioner == DenoisePreconditioner::jacobi) return jacobi;
  const Vector squares = kernel_.squared().apply(Vector::Ones(sums_.size()));
  const double share = options.mu * options.mu / static_cast<double>(kernel_.windows().size());
  return (jacobi.square() + share * (squares.array() - 1).max(0)).sqrt();
}

// The block is that of X' A X, and its preconditioner that of X^-1 P^-1 X^-T. For U they are the
// paper's. For Q they have the same product as the paper's, and are symmetric as well.
KrylovSolution NonlocalSystem::solve(const Matrix& f, const SystemOptions& options) const {
  const Index n = f.rows();
  const Vector inverse_diagonal = diagonal(options).cwiseInverse();
  const Vector own = options.lambda + options.mu * sums_.array();
  const auto system = [&](const Matrix& x) -> Matrix {
    Matrix y(n, x.cols());
    kernel_.multiply(x, y);
    return own.asDiagonal() * x - options.mu * y;
  };
  const auto precondition = [&](const Matrix& x) -> Matrix {
    return inverse_diagonal.asDiagonal() * x;
  };
  const auto iterate = [&](const Map& op, const Map& preconditioner, const Matrix& b) {
    return conjugate_gradients(op, options.lambda * b,
                               {options.tol, options.max_iterations, &preconditioner});
  };
  if (options.basis == DenoiseBasis::plain) return iterate({n, system}, {n, precondition}, f);

  using Kind = BasisChange::Kind;
  const BasisChange basis(Vector::Ones(n),
                          options.basis == DenoiseBasis::sparse ? Kind::sparse : Kind::unitary);
  const auto block = [&](const Matrix& x) {
    return without_first(basis.apply(system(basis.apply(after_a_zero(x))), true));
  };
  const auto projected = [&](const Matrix& x) {
    return without_first(
        basis.apply_inverse(precondition(basis.apply_inverse(after_a_zero(x), true))));
  };
  const Eigen::RowVectorXd means = f.colwise().mean();
  KrylovSolution found = iterate({n - 1, block}, {n - 1, projected},
                                 without_first(basis.apply(f.rowwise() - means, true)));
  found.x = basis.apply(after_a_zero(found.x)).rowwise() + means;
  return found;
}

}  // namespace fiedler::anova
