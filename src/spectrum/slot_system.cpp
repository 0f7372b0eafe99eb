#include "spectrum/slot_system.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/parallel.hpp"
#include "core/tall.hpp"

namespace fiedler {
namespace {

// A diagonal whose entries differ by less than this factor is not worth a preconditioner.
constexpr double even_diagonal = 2;

// Jacobi's preconditioner treats no row as fainter than this share of the mean. It would otherwise
// blow up the rounding errors that projections leave in such a row.
constexpr double faintest_row = 1e-10;

// P B P + N, with P = I - N: the operator B, but with the eigenvalue 1 on the null space. The
// system commutes with N, which spares it the first projection.
class Deflated final : public Operator {
 public:
  explicit Deflated(const SlotSystem& system) : system_(system) {}
  [[nodiscard]] Index size() const override { return system_.size(); }
  void complete_inner_products(Matrix& products) const override {
    system_.complete_inner_products(products);
  }
  void multiply(ConstBlock x, Block y) const override {
    const NullSpace& null_space = system_.null_space();
    system_.multiply(x, y);
    null_space.add(null_space.coefficients(x) - null_space.coefficients(y), y);
  }

 private:
  const SlotSystem& system_;
};

// The same for a diagonal matrix B.
class DeflatedDiagonal final : public Operator {
 public:
  DeflatedDiagonal(const Vector& diagonal, const NullSpace& null_space)
      : diagonal_(diagonal), null_space_(null_space) {}
  [[nodiscard]] Index size() const override { return diagonal_.size(); }
  void multiply(ConstBlock x, Block y) const override {
    const Matrix null_part = null_space_.coefficients(x);
    y = x;
    null_space_.add(-null_part, y);
    y = diagonal_.asDiagonal() * y;
    null_space_.add(null_part - null_space_.coefficients(y), y);
  }

 private:
  const Vector& diagonal_;
  const NullSpace& null_space_;
};

}  // namespace

SlotSystem::SlotSystem(const GraphCore& core, const SolveOptions& options)
    : core_(core),
      kind_(options.laplacian),
      max_iterations_(options.max_iterations),
      laplacian_(core, kind_),
      null_space_(core, kind_),
      method_(options.method) {
  const double scale = options.scale * laplacian_.unit();
  const bool shift_rules = std::abs(options.shift) > SlotLaplacian::norm * std::abs(scale);
  const double size = std::max(std::abs(options.shift), std::abs(scale));
  unit_ = std::copysign(size > 0 ? size : 1, shift_rules ? options.shift : scale);
  shift_ = options.shift / unit_;
  scale_ = scale / unit_;

  if (method_ == SolveMethod::automatic) {
    method_ = shift_ >= 0 ? SolveMethod::cg : SolveMethod::minres;
    if (kind_ == Laplacian::random_walk || core.reversed) method_ = SolveMethod::gmres;
  }
  if (kind_ == Laplacian::random_walk && core.reversed) {
    inverse_degrees_ = (core.degrees() > 0).select(core.degrees().inverse(), 0);
  } else if (kind_ == Laplacian::random_walk) {
    roots_ = (core.degrees() > 0).select(core.degrees().sqrt(), 1);
    inverse_roots_ = roots_.cwiseInverse();
  }

  // An isolated slot lies in the null space, so its entry does not matter. A sink's does.
  Eigen::ArrayXd diagonal = std::abs(shift_) + std::abs(scale_) * laplacian_.diagonal().array();
  const double mean = diagonal.mean();
  const bool sinks_count = core.reversed && shift_ != 0;
  diagonal = (core.outer_degrees.array() > (sinks_count ? -1 : 0))
                 .select(diagonal.max(faintest_row * mean), mean);
  if (diagonal.maxCoeff() > even_diagonal * diagonal.minCoeff()) jacobi_ = diagonal.inverse();
}

// The random-walk form is D^-1/2 times the normalized one times D^1/2, unless an arc leads to a
// node of degree 0.
void SlotSystem::multiply(ConstBlock x, Block y) const {
  if (inverse_degrees_.size() > 0) {
    core_.weights->multiply(x, y);
    y = laplacian_.diagonal().asDiagonal() * x - inverse_degrees_.asDiagonal() * y;
  } else if (kind_ == Laplacian::random_walk) {
    const auto scratch = scratch_.borrow(x.size());
    auto scaled = Matrix::Map(scratch.data(), x.rows(), x.cols());
    scaled = roots_.asDiagonal() * x;
    laplacian_.multiply(scaled, y);
    y = inverse_roots_.asDiagonal() * y;
  } else {
    laplacian_.multiply(x, y);
  }
  for_each_share(size(), static_cast<double>(x.cols()) / 2, [&](Range rows) {
    auto result = y.middleRows(rows.begin, rows.size());
    result = shift_ * x.middleRows(rows.begin, rows.size()) + scale_ * result;
  });
}

void SlotSystem::complete_inner_products(Matrix& products) const {
  laplacian_.complete_inner_products(products);
}

KrylovSolution SlotSystem::solve(const ConstBlock& b, const Vector& norms, double tol) const {
  const Matrix null_part = null_space_.coefficients(b);
  Matrix rest = b;
  null_space_.add(-null_part, rest);

  const DeflatedDiagonal jacobi(jacobi_, null_space_);
  const auto iterate = method_ == SolveMethod::cg       ? conjugate_gradients
                       : method_ == SolveMethod::minres ? minres
                                                        : gmres;
  KrylovSolution solution = iterate(
      Deflated(*this), rest, {tol, max_iterations_, jacobi_.size() > 0 ? &jacobi : nullptr, norms});
  null_space_.remove(solution.x);
  if (shift_ != 0) null_space_.add(null_part / shift_, solution.x);
  return solution;
}

// Row by row, because a faint node may have a huge entry that hardly enters any product.
double SlotSystem::rounding_level(const ConstBlock& x) const {
  constexpr double roundings = 500 * std::numeric_limits<double>::epsilon();
  const Vector terms =
      (std::abs(shift_) + std::abs(scale_) * laplacian_.diagonal().array()) * x.col(0).array();
  return roundings * vector_norm(terms);
}

// Such a vector has W v = -copy_weight v.
double SlotSystem::contrast_value(Index slot) const {
  const double degree = core_.degrees()[slot];
  const double divisor = kind_ == Laplacian::combinatorial ? laplacian_.unit() : degree;
  return shift_ + (divisor > 0 ? scale_ * ((degree + core_.copy_weight) / divisor) : 0);
}

Matrix to_slots(const GraphCore& core, const ConstBlock& b) {
  Matrix sums = allocate(core.ordering.slots(), b.cols());
  core.ordering.collapse(b, sums);
  if (core.ordering.has_repeats()) sums.array().colwise() /= core.masses.array().sqrt();
  return sums;
}

Matrix to_nodes(const GraphCore& core, Matrix x) {
  if (core.ordering.has_repeats()) x.array().colwise() /= core.masses.array().sqrt();
  return core.ordering.expand(x);
}

}  // namespace fiedler
