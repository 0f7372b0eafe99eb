#include "spectrum/slot_system.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

#include "core/machine.hpp"
#include "core/parallel.hpp"
#include "core/ranks/across.hpp"
#include "spectrum/sparse/cholesky.hpp"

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
  [[nodiscard]] Ranks ranks() const override { return system_.ranks(); }
  void multiply(ConstBlock x, Block y) const override {
    const NullSpace& null_space = system_.null_space();
    system_.multiply(x, y);
    null_space.add(null_space.coefficients(x) - null_space.coefficients(y), y);
  }

 private:
  const SlotSystem& system_;
};

// The same for a preconditioner B, which works in place.
class DeflatedInverse final : public Operator {
 public:
  DeflatedInverse(const SlotSystem& system, std::function<void(Block)> invert)
      : system_(system), invert_(std::move(invert)) {}
  [[nodiscard]] Index size() const override { return system_.size(); }
  void multiply(ConstBlock x, Block y) const override {
    const NullSpace& null_space = system_.null_space();
    const Matrix null_part = null_space.coefficients(x);
    y = x;
    null_space.add(-null_part, y);
    invert_(y);
    null_space.add(null_part - null_space.coefficients(y), y);
  }

 private:
  const SlotSystem& system_;
  std::function<void(Block)> invert_;
};

}  // namespace

// Of |shift| I + |scale| L, with the symmetric L. Its diagonal is raised by a few roundings, so
// that it is definite even without a shift.
class SlotSystem::Factor {
 public:
  explicit Factor(const SlotSystem& system)
      : inverse_(raised_matrix(system), nullptr),
        dissection_ns_(ShiftedInverse::dissection_ns(*system.core_.entries)) {}

  [[nodiscard]] bool ready() const { return ready_; }

  // Factors, unless that takes more nanoseconds or too much memory.
  void prepare(double budget) {
    if (tried_) return;
    const double plain_ns = inverse_.fill().definite_ns();
    if (dissection_ns_ + Fill::dissected_share * plain_ns < std::min(plain_ns, budget)) {
      inverse_.dissect();
      dissection_ns_ = INFINITY;
    }
    const Fill& fill = inverse_.fill();
    if (fill.definite_ns() > budget || fill.bytes() > Fill::memory_share * memory_limit()) return;
    tried_ = true;
    ready_ = inverse_.factor(0) || inverse_.factor(-1e-12);
  }

  void solve(Block x) const {
    inverse_.solve_left(x);
    inverse_.solve_right(x);
  }

 private:
  static SparseMatrix raised_matrix(const SlotSystem& system) {
    constexpr double raise = 1 + 8 * std::numeric_limits<double>::epsilon();
    SparseMatrix matrix = system.laplacian_.entries();
    matrix *= std::abs(system.scale_);
    const Vector diagonal = system.diagonal();
    const double least = faintest_row * diagonal.mean();
    for (Index row = 0; row < matrix.rows(); ++row) {
      matrix.coeffRef(row, row) = std::max(raise * diagonal[row], least);
    }
    return matrix;
  }

  ShiftedInverse inverse_;
  double dissection_ns_;
  bool tried_ = false;
  bool ready_ = false;
};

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
  unit_ = std::copysign(size > 0 ? std::ldexp(1.0, std::ilogb(size)) : 1,
                        shift_rules ? options.shift : scale);
  shift_ = options.shift / unit_;
  scale_ = scale / unit_;

  if (method_ == SolveMethod::automatic) {
    method_ = shift_ >= 0 ? SolveMethod::cg : SolveMethod::minres;
    if (kind_ == Laplacian::random_walk || core.reversed) method_ = SolveMethod::gmres;
  }
  if (kind_ == Laplacian::random_walk && core.reversed) {
    inverse_degrees_ = (core.degrees() > 0).select(core.degrees().inverse(), 0);
  } else if (kind_ == Laplacian::random_walk) {
    roots_ = degree_roots(core.degrees());
    inverse_roots_ = roots_.cwiseInverse();
  }

  // An isolated slot lies in the null space, so its entry does not matter. A sink's does.
  Eigen::ArrayXd diagonal = this->diagonal();
  const double mean = across::mean_of(core.ranks, diagonal);
  const bool sinks_count = core.reversed && shift_ != 0;
  diagonal = (core.outer_degrees.array() > (sinks_count ? -1 : 0))
                 .select(diagonal.max(faintest_row * mean), mean);
  const double least = across::min_of(core.ranks, diagonal);
  has_jacobi_ = across::max_of(core.ranks, diagonal) > even_diagonal * least;
  if (has_jacobi_) jacobi_ = diagonal.inverse();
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

KrylovSolution SlotSystem::solve(const ConstBlock& b, const Vector& norms, double tol) const {
  KrylovSolution solution = solve_rest(b, norms, tol, max_iterations_, max_iterations_);
  add_null_part(b, solution.x);
  return solution;
}

void SlotSystem::add_null_part(const ConstBlock& b, Block x) const {
  if (shift_ != 0) null_space_.add(null_space_.coefficients(b) / shift_, x);
}

KrylovSolution SlotSystem::solve_rest(const ConstBlock& b, const Vector& norms, double tol,
                                      Index iterations, Index with_factor) const {
  Matrix rest = b;
  null_space_.remove(rest);

  const DeflatedInverse jacobi(*this, [&](Block x) { x = jacobi_.asDiagonal() * x; });
  const DeflatedInverse cholesky(*this, [&](Block x) {
    if (roots_.size() > 0) x = roots_.asDiagonal() * x;
    factor_->solve(x);
    if (roots_.size() > 0) x = inverse_roots_.asDiagonal() * x;
  });
  const auto iterate = [&](const ConstBlock& side, Index most) {
    const auto run = method_ == SolveMethod::cg       ? conjugate_gradients
                     : method_ == SolveMethod::minres ? minres
                                                      : gmres;
    const Operator* preconditioner = has_jacobi_ ? &jacobi : nullptr;
    if (factor_ && factor_->ready()) {
      preconditioner = &cholesky;
      most = std::min(most, with_factor);
    }
    return run(Deflated(*this), side, {tol, most, preconditioner, norms});
  };

  // The diagonal gets about the time that a factor would take, so neither choice loses much.
  const bool analyzed = factor_ != nullptr;
  KrylovSolution solution =
      iterate(rest, analyzed ? iterations : std::min(iterations, patience(b.cols())));
  const Index spent = solution.iterations;
  if (!analyzed && solution.stop == KrylovStop::exhausted && spent < iterations) {
    if (factor(iterations - spent, b.cols()) != nullptr) solution.x.setZero();
    Matrix left = allocate(rest.rows(), rest.cols());
    Deflated(*this).multiply(solution.x, left);
    left = rest - left;
    const Matrix start = std::move(solution.x);
    solution = iterate(left, iterations - spent);
    solution.x += start;
    solution.iterations += spent;
  }
  null_space_.remove(solution.x);
  return solution;
}

Matrix SlotSystem::solve_directly(const ConstBlock& b, Index iterations) const {
  constexpr double least_shift = 1e-8;  // each entry's error is about epsilon over the shift
  if (!core_.entries || core_.reversed || roots_.size() > 0 || shift_ < least_shift ||
      factor(iterations, b.cols()) == nullptr) {
    return {};
  }
  Matrix x = b;
  factor_->solve(x);
  return x;
}

Index SlotSystem::patience(Index columns) const {
  if (!core_.entries || core_.reversed) return max_iterations_;
  // The front overrates the fill of trees and of networks with hubs, so the wait has an end.
  constexpr double shortest = 50;
  constexpr double longest = 1000;
  const Fill mesh = Fill::of_mesh(*core_.entries, core_.front);
  const double factor_ns = ShiftedInverse::ordering_ns(*core_.entries) + mesh.definite_ns();
  const double iterations = std::clamp(factor_ns / iteration_ns(columns), shortest, longest);
  return std::min(max_iterations_, static_cast<Index>(iterations));
}

const SlotSystem::Factor* SlotSystem::factor(Index iterations, Index columns) const {
  if (!factor_) factor_ = std::make_shared<Factor>(*this);
  factor_->prepare(static_cast<double>(iterations) * iteration_ns(columns));
  return factor_->ready() ? factor_.get() : nullptr;
}

double SlotSystem::iteration_ns(Index columns) const {
  const double row_ns = method_ == SolveMethod::gmres ? 100 : 12;
  return static_cast<double>(core_.entries->nonZeros()) * (1 + static_cast<double>(columns) / 8) +
         row_ns * static_cast<double>(size() * columns);
}

Vector SlotSystem::diagonal() const {
  return std::abs(shift_) + std::abs(scale_) * laplacian_.diagonal().array();
}

// Row by row, because a faint node may have a huge entry that hardly enters any product.
double SlotSystem::product_error(const ConstBlock& x) const {
  constexpr double roundings = 4 * std::numeric_limits<double>::epsilon();
  Vector terms = diagonal();
  terms.array() *= x.col(0).array();
  return roundings * across::norm(core_.ranks, terms);
}

// The entries off the diagonal have one sign, so a product with |x| gives their magnitudes.
double SlotSystem::beyond_rounding(const ConstBlock& x, const ConstBlock& residual) const {
  constexpr double roundings = 250 * std::numeric_limits<double>::epsilon();
  const Vector sizes = x.col(0).cwiseAbs();
  Vector terms(size());
  multiply(sizes, terms);
  terms = (terms.array() - (shift_ + scale_ * laplacian_.diagonal().array()) * sizes.array()).abs();
  terms += diagonal().cwiseProduct(sizes);
  return across::norm(core_.ranks,
                      Vector((residual.col(0).cwiseAbs() - roundings * terms).cwiseMax(0)));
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
