// Restarted GMRES, preconditioned from the right so that it minimizes the residual itself. A basis
// that proves too short is doubled at the restart.
#include <algorithm>
#include <cmath>
#include <vector>

#include "core/memory.hpp"
#include "core/tall.hpp"
#include "krylov/completed.hpp"
#include "krylov/cycle.hpp"

namespace fiedler {
namespace {

// A longer basis needs fewer products, and more memory and orthogonalization for each.
constexpr Index first_length = 40;
constexpr Index greatest_length = 1280;
constexpr double basis_bytes = 1e9;

// A cycle that leaves more than this share of a residual was too short.
constexpr double good_cycle = 0.03;

// A pivot below this share of the operator's norm marks a singular problem.
constexpr double gmres_null_share = 1e-14;

// Arnoldi's process for one column, with its Hessenberg matrix kept triangular by rotations.
class Arnoldi {
 public:
  Arnoldi(const ConstBlock& start, double norm, Index length)
      : basis_(allocate(start.rows(), length + 1)),
        triangle_(length, length),
        cosines_(length),
        sines_(length),
        rotated_(length + 1) {
    basis_.col(0) = start / norm;
    rotated_[0] = norm;
  }

  [[nodiscard]] auto last() const { return basis_.col(size_); }
  [[nodiscard]] double residual() const { return std::abs(rotated_[size_]); }

  // Takes the operator's product with last(). Returns false if that adds no direction.
  bool extend(const Operator& op, const ConstBlock& product) {
    auto next = basis_.col(size_ + 1);
    auto column = triangle_.col(size_).head(size_ + 1);
    next = product;
    column.setZero();
    // Classical Gram-Schmidt streams the basis, and done twice it is stable.
    double below = 0;
    for (int pass = 0; pass < 2; ++pass) {
      Matrix overlaps = inner_products(basis_.leftCols(size_ + 1), next);
      op.complete_inner_products(overlaps);
      Matrix square = subtract_product(basis_.leftCols(size_ + 1), overlaps, next);
      op.complete_inner_products(square);
      column += overlaps.col(0);
      below = std::sqrt(square(0, 0));
    }
    if (below > 0) next *= 1 / below;

    norm_ = std::max(norm_, std::hypot(column.norm(), below));
    for (Index i = 0; i < size_; ++i) {
      const double upper = cosines_[i] * column[i] + sines_[i] * column[i + 1];
      column[i + 1] = cosines_[i] * column[i + 1] - sines_[i] * column[i];
      column[i] = upper;
    }
    const double pivot = std::hypot(column[size_], below);
    if (!(pivot > gmres_null_share * norm_)) return false;
    cosines_[size_] = column[size_] / pivot;
    sines_[size_] = below / pivot;
    column[size_] = pivot;
    rotated_[size_ + 1] = -sines_[size_] * rotated_[size_];
    rotated_[size_] *= cosines_[size_];
    ++size_;
    return true;
  }

  // Writes the combination of the basis that has the least residual.
  void write_solution(Block solution) const {
    solution.setZero();
    if (size_ == 0) return;
    Vector weights = rotated_.head(size_);
    for (Index i = size_ - 1; i >= 0; --i) {
      weights[i] /= triangle_(i, i);
      weights.head(i) -= weights[i] * triangle_.col(i).head(i);
    }
    subtract_product(basis_.leftCols(size_), -weights, solution);
  }

 private:
  Matrix basis_;
  Matrix triangle_;
  Vector cosines_, sines_;
  Vector rotated_;  // the start, in the rotated basis
  double norm_ = 0;
  Index size_ = 0;
};

// Returns the largest share of a residual that is left in a column that has not ended.
double run_gmres_cycle(const Operator& op, const Operator* preconditioner, Index length,
                       Cycle& cycle) {
  const Index columns = cycle.active();
  const Vector first_norms = cycle.norms;
  std::vector<Arnoldi> processes;
  processes.reserve(columns);
  for (Index j = 0; j < columns; ++j) {
    processes.emplace_back(cycle.residuals.col(j), cycle.norms[j], length);
  }
  Matrix input = allocate(cycle.residuals.rows(), columns);
  Matrix output = allocate(cycle.residuals.rows(), columns);
  do {
    const Index active = cycle.active();
    for (Index j = 0; j < active; ++j) input.col(j) = processes[cycle.origin(j)].last();
    if (preconditioner != nullptr) {
      preconditioner->multiply(input.leftCols(active), output.leftCols(active));
      input.swap(output);
    }
    op.multiply(input.leftCols(active), output.leftCols(active));
    for (Index j = 0; j < active; ++j) {
      Arnoldi& process = processes[cycle.origin(j)];
      if (!process.extend(op, output.col(j))) cycle.end(j, KrylovStop::stalled);
      cycle.norms[j] = process.residual();
    }
  } while (cycle.next({}) && cycle.iterations() < length);

  Matrix& combinations = preconditioner != nullptr ? input : cycle.corrections;
  for (Index j = 0; j < columns; ++j)
    processes[cycle.origin(j)].write_solution(combinations.col(j));
  if (preconditioner != nullptr) preconditioner->multiply(input, cycle.corrections);

  double left = 0;
  for (Index j = 0; j < cycle.active(); ++j) {
    left = std::max(left, cycle.norms[j] / first_norms[cycle.origin(j)]);
  }
  return left;
}

}  // namespace

KrylovSolution gmres(const Operator& op, const ConstBlock& b, const KrylovOptions& options) {
  // All who share the operator's rows must agree on the length.
  const double entries = completed(op, static_cast<double>(b.size()));
  const double affordable =
      basis_bytes * op.ranks().count() / (sizeof(double) * std::max(entries, 1.0));
  const Index longest = std::clamp(static_cast<Index>(affordable), first_length, greatest_length);
  Index length = first_length;
  return solve_in_cycles(op, b, options, [&](Cycle& cycle) {
    const double left = run_gmres_cycle(op, options.preconditioner, length, cycle);
    if (left <= good_cycle || length == longest) return;
    length = std::min(2 * length, longest);
    cycle.next_is_stronger = true;
  });
}

}  // namespace fiedler
