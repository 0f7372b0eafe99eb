#include "spectrum/sparse/refinement.hpp"

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/memory.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/tall.hpp"
#include "krylov/lobpcg.hpp"
#include "spectrum/rounding.hpp"

namespace fiedler {
namespace {

// As if summed in twice the precision, and then rounded (Ogita, Rump and Oishi, 2005).
double compensated_row(const SparseMatrix& matrix, Index row, const double* x) {
  double sum = 0;
  double lost = 0;
  for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
    const double term = entry.value() * x[entry.col()];
    const double next = sum + term;
    const double taken = next - sum;
    lost +=
        std::fma(entry.value(), x[entry.col()], -term) + ((sum - (next - taken)) + (term - taken));
    sum = next;
  }
  return sum + lost;
}

// The diagonal of a Laplacian is a rounded sum, and is not read.
double laplacian_row(const SparseMatrix& matrix, Index row, const double* x) {
  double sum = 0;
  for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
    sum += entry.value() * (x[entry.col()] - x[row]);
  }
  return sum;
}

Matrix accurate_product(const SparseMatrix& matrix, const ConstBlock& x, bool laplacian = false) {
  Matrix y = allocate(x.rows(), x.cols());
  const auto row_of = laplacian ? laplacian_row : compensated_row;
  for_each_part(static_cast<int>(x.cols()), [&](int j) {
    for (Index row = 0; row < x.rows(); ++row) y(row, j) = row_of(matrix, row, x.col(j).data());
    checkpoint();
  });
  return y;
}

Matrix overlaps(const ConstBlock& a, const ConstBlock& b) {
  return product_of(a, Form::transposed, b, Form::plain);
}

Vector paired_dots(const ConstBlock& a, const ConstBlock& b) {
  return a.cwiseProduct(b).colwise().sum();
}

class FunctionOperator final : public Operator {
 public:
  FunctionOperator(Index size, std::function<void(const ConstBlock&, Block)> product)
      : size_(size), product_(std::move(product)) {}
  [[nodiscard]] Index size() const override { return size_; }
  void multiply(ConstBlock x, Block y) const override { product_(x, y); }

 private:
  Index size_;
  std::function<void(const ConstBlock&, Block)> product_;
};

// Rounding a vector moves its value by about epsilon squared, where a typical row has size 1.
constexpr double unresolvable = 1e6 * machine_epsilon * machine_epsilon;

class PairRefinement {
 public:
  PairRefinement(const StiffPencil& pencil, const ShiftedInverse& inverse, double shift,
                 Matrix vectors, Index count, double tol)
      : pencil_(pencil),
        inverse_(inverse),
        shift_(shift),
        count_(count),
        tol_(tol),
        weighted_known_(pencil.mass * pencil.known),
        deflation_(pencil.known.transpose().sparseView(), &pencil.mass),
        x_(std::move(vectors)) {}

  RefinedPairs run() && {
    constexpr int patience = 8;
    constexpr double aim = 0.5;  // of the limit, for the bounds, which a last step may move
    RefinedPairs result;
    bool stalled = false;
    double best = INFINITY;
    for (int idle = 0;; ++idle) {
      result.errors = measure();
      result.solves += count_;
      const PairErrors& errors = result.errors;
      const Vector allowed = limits(errors, stalled);
      const Vector found = errors.bounds.cwiseMax(errors.excesses);
      Index j = 0;
      const double miss = found.cwiseQuotient(allowed).maxCoeff<Eigen::PropagateNaN>(&j);
      result.worst = std::isnan(miss) ? miss : found[j];
      result.limit = allowed[j];
      if (!(miss > 1) || (stalled && idle > patience)) break;
      if (miss < best / 2 || idle > patience) {
        stalled = stalled || idle > patience;
        best = idle > patience ? INFINITY : miss;
        idle = 0;
      }
      if (errors.bounds.cwiseQuotient(allowed).maxCoeff() <= (idle % 2 == 0 ? 1 : aim)) {
        x_.leftCols(count_) -= corrections_;  // inverse iteration, which settles single rows
      } else {
        result.solves += iterate();
      }
    }
    x_.conservativeResize(Eigen::NoChange, count_);
    result.vectors = std::move(x_);
    return result;
  }

 private:
  // Rounding x leaves a bound of about epsilon sqrt(mu energy). Values that rounding cannot tell
  // from zero may be too many to separate, so they get a wider limit once progress has stalled.
  [[nodiscard]] Vector limits(const PairErrors& errors, bool stalled) const {
    const double largest = errors.values.cwiseAbs().maxCoeff();
    const Eigen::ArrayXd distances = (errors.values.array() - shift_).abs();
    const Eigen::ArrayXd reach =
        4 * rounding_level * distances.maxCoeff() +
        16 * machine_epsilon * (distances * errors.energies.array()).sqrt();
    const bool zeros = pencil_.laplacian || are_zero_to_rounding(errors.values, errors.energies);
    const double widest = std::max(harmless_share * largest, zeros ? pencil_.row_floor : 0);
    const double least = zeros && stalled ? std::max(pencil_.floor, unresolvable) : 0;
    return reach.min(widest).max(
        std::max({tol_ * largest, least, std::numeric_limits<double>::min()}));
  }

  // Makes X M-orthonormal, and leaves K^-1 R in `corrections_`.
  PairErrors measure() {
    deflation_.apply(x_);
    const bool independent = orthonormalize(x_, accurate_product(pencil_.mass, x_));
    const auto x = x_.leftCols(count_);
    const Matrix weighted = accurate_product(pencil_.mass, x);
    Matrix residuals = accurate_product(pencil_.matrix, x, pencil_.laplacian);
    PairErrors errors{paired_dots(x, residuals).cwiseQuotient(paired_dots(x, weighted)), Vector(),
                      Vector(count_), Vector(count_), diagonal_energies(pencil_, x)};
    residuals -= weighted * errors.values.asDiagonal();
    for_each_part(static_cast<int>(count_), [&](int j) {
      const Vector sizes = x.col(j).cwiseAbs();
      const Vector noise =
          rounding_level * (pencil_.matrix.cwiseAbs() * sizes +
                            std::abs(errors.values[j]) * (pencil_.mass.cwiseAbs() * sizes));
      const auto length = [&](const auto& v) {
        return vector_norm(v.cwiseProduct(pencil_.weights));
      };
      const double unit = length(weighted.col(j));
      errors.residuals[j] = length(residuals.col(j)) / unit;
      errors.excesses[j] = length((residuals.col(j).cwiseAbs() - noise).cwiseMax(0)) / unit;
    });
    corrections_ = std::move(residuals);
    inverse_.solve_left(corrections_);
    errors.bounds =
        column_norms(corrections_).array() * (errors.values.array() - shift_).abs().sqrt();
    if (!independent) errors.bounds.setConstant(NAN);
    inverse_.solve_right(corrections_);
    deflation_.apply(corrections_);
    return errors;
  }

  // M may be singular, so K gives the inner product: LOBPCG takes the pencil (-M, K), whose lowest
  // values are -1 / mu. Returns its solves.
  Index iterate() {
    constexpr Index steps_between_measures = 2;
    const FunctionOperator negated_mass(x_.rows(), [&](const ConstBlock& x, Block y) {
      y = -accurate_product(pencil_.mass, x);
      // What rounding has left of the known vectors must not come out as the lowest.
      if (weighted_known_.cols() == 0) return;
      multiply_blocks(weighted_known_, Form::plain, overlaps(weighted_known_, x), Form::plain, y, 1,
                      1);
    });
    const FunctionOperator shifted(x_.rows(), [&](const ConstBlock& x, Block y) {
      y = accurate_product(pencil_.matrix, x, pencil_.laplacian) -
          shift_ * accurate_product(pencil_.mass, x);
    });
    const FunctionOperator inverse(x_.rows(), [&](const ConstBlock& x, Block y) {
      y = x;
      inverse_.solve_left(y);
      inverse_.solve_right(y);
    });
    // No residual is small enough for it, since only `measure` can judge them.
    const LobpcgOptions options{.count = count_,
                                .floor = 1e-200,
                                .keeps_products = true,
                                .semidefinite = false,
                                .max_iterations = steps_between_measures};
    try {
      return lobpcg({negated_mass, &shifted, inverse, deflation_}, options, x_).solves;
    } catch (const DependentVectors&) {
      return 0;  // inverse iteration may yet part them, and the bounds say if it does not
    }
  }

  const StiffPencil& pencil_;
  const ShiftedInverse& inverse_;
  double shift_;
  Index count_;
  double tol_;
  Matrix weighted_known_;
  Deflation deflation_;
  Matrix x_;
  Matrix corrections_;
};

}  // namespace

Vector defining_row_sums(const StiffPencil& pencil) {
  const Index n = pencil.matrix.rows();
  const Vector diagonal = pencil.matrix.diagonal();
  Vector sums = accurate_product(pencil.matrix, Vector::Ones(n), pencil.laplacian);
  const bool defined =
      (pencil.matrix.coeffs() > 0).count() == (diagonal.array() > 0).count() &&
      (sums.array() >= -rounding_level * diagonal.array()).all() &&
      (pencil.mass.coeffs() != 0).count() == (pencil.mass.diagonal().array() != 0).count();
  return defined ? sums : Vector();
}

Vector accurate_values(const SparseMatrix& matrix, const SparseMatrix* mass, const ConstBlock& x,
                       bool laplacian) {
  Vector values(x.cols());
  for (Index first = 0; first < x.cols(); first += Panel::widest) {
    const Index count = std::min(Panel::widest, x.cols() - first);
    const auto part = x.middleCols(first, count);
    values.segment(first, count) =
        paired_dots(part, accurate_product(matrix, part, laplacian))
            .cwiseQuotient(paired_dots(part, mass != nullptr ? *mass * part : Matrix(part)));
  }
  std::ranges::sort(values);
  return values;
}

Vector diagonal_energies(const StiffPencil& pencil, const ConstBlock& x) {
  const Vector diagonal = pencil.matrix.diagonal().cwiseAbs();
  return paired_dots(x, diagonal.asDiagonal() * x).cwiseQuotient(paired_dots(x, pencil.mass * x));
}

RefinedPairs refine_pairs(const StiffPencil& pencil, const ShiftedInverse& inverse, double shift,
                          Matrix vectors, Index count, double tol) {
  return PairRefinement(pencil, inverse, shift, std::move(vectors), count, tol).run();
}

}  // namespace fiedler
