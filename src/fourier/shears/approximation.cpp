#include "fourier/shears/approximation.hpp"

#include <lapacke.h>

#include <cmath>

#include "core/blas.hpp"
#include "core/progress.hpp"

namespace fiedler::shears {
namespace {

double dot(const SparseVector& x, const Eigen::Ref<const Vector>& y) {
  double sum = 0;
  for (const auto& [i, value] : x) sum += value * y[i];
  return sum;
}

double squared_norm(const SparseVector& x) {
  double sum = 0;
  for (const auto& entry : x) sum += entry.second * entry.second;
  return sum;
}

void add(double factor, const SparseVector& x, Eigen::Ref<Vector> y) {
  for (const auto& [i, value] : x) y[i] += factor * value;
}

Vector times(const Matrix& matrix, const SparseVector& x) {
  Vector product = Vector::Zero(matrix.rows());
  for (const auto& [i, value] : x) product += value * matrix.col(i);
  return product;
}

Vector transposed_times(const Matrix& matrix, const SparseVector& x) {
  Vector product(matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) product[j] = dot(x, matrix.col(j));
  return product;
}

// M += factor p y', and M += factor y q'.
void add_rows(double factor, const SparseVector& p, const Vector& y, Matrix& matrix) {
  for (Index j = 0; j < matrix.cols(); ++j) {
    if (y[j] != 0) add(factor * y[j], p, matrix.col(j));
  }
}

void add_columns(double factor, const Vector& y, const SparseVector& q, Matrix& matrix) {
  for (const auto& [j, value] : q) matrix.col(j) += factor * value * y;
}

}  // namespace

Approximation::Approximation(const SparseMatrix& matrix, Vector start)
    : target(&matrix),
      spectrum(std::move(start)),
      basis(Matrix::Identity(matrix.rows(), matrix.rows())),
      inverse(basis),
      product(spectrum.asDiagonal()),
      residual(Matrix(matrix) - product) {}

// B changes by d p row' - e column q', where e = d for a shear, which also adds -d^2 corner p q'.
Move Approximation::prepare(SparseVector p, SparseVector q, bool scaling) const {
  Move move{{},
            {},
            transposed_times(product, q),
            times(product, p),
            transposed_times(basis, q),
            times(inverse, p)};
  const double corner = move.corner = dot(q, move.column);
  if (scaling) {
    add(-corner, q, move.row);
    add(-corner, p, move.column);
  }
  const double p2 = squared_norm(p);
  const double q2 = squared_norm(q);
  const Vector residual_q = times(residual, q);
  const double p_column = dot(p, move.column);
  const double q_row = dot(q, move.row);
  Line& line = move.line;
  line = {scaling,
          {-2 * transposed_times(residual, p).dot(move.row), p2 * move.row.squaredNorm()},
          2 * move.column.dot(residual_q),
          q2 * move.column.squaredNorm(),
          -2 * p_column * q_row};
  if (penalty > 0) {
    line.in_d[0] += 2 * penalty * transposed_times(basis, p).dot(move.basis_row);
    line.in_d[1] += penalty * p2 * move.basis_row.squaredNorm();
    line.e1 -= 2 * penalty * move.inverse_column.dot(times(inverse, q));
    line.e2 += penalty * q2 * move.inverse_column.squaredNorm();
  }
  if (!scaling) {
    line = {
        false,
        {line.in_d[0] + line.e1, line.in_d[1] + line.e2 + line.de + 2 * corner * dot(p, residual_q),
         -2 * corner * (p2 * q_row - q2 * p_column), corner * corner * p2 * q2}};
  }
  move.p = std::move(p);
  move.q = std::move(q);
  return move;
}

void Approximation::take(const Move& move, double d) {
  const double e = move.line.scaling ? d / (1 + d) : d;
  Vector column = move.column;
  if (!move.line.scaling) add(d * move.corner, move.p, column);
  add_rows(d, move.p, move.row, product);
  add_rows(-d, move.p, move.row, residual);
  add_columns(-e, column, move.q, product);
  add_columns(e, column, move.q, residual);
  add_rows(d, move.p, move.basis_row, basis);
  add_columns(-e, move.inverse_column, move.q, inverse);
  checkpoint();
}

void append_factor(const Factor& factor, Matrix& left, Matrix& dual) {
  if (factor.kind == Factor::Kind::scaling) {
    left.col(factor.first) *= factor.a;
    dual.col(factor.first) /= factor.a;
  } else {
    left.col(factor.second) += factor.a * left.col(factor.first);
    dual.col(factor.first) -= factor.a * dual.col(factor.second);
  }
}

void Approximation::multiply_out(const std::vector<Factor>& factors) {
  basis.setIdentity();
  inverse.setIdentity();
  for (const Factor& factor : factors) append_factor(factor, basis, inverse);
  inverse.transposeInPlace();
}

// The normal equations are ((T' T) o (T^-1 T^-T)) s = diag(T' C T^-T).
void Approximation::renew(bool fit_spectrum) {
  const Index n = spectrum.size();
  residual = *target;
  if (fit_spectrum) {
    multiply_blocks(residual, Form::plain, inverse, Form::transposed, product);
    Vector values = basis.cwiseProduct(product).colwise().sum();
    Matrix normal = Matrix::Zero(n, n);
    add_gram(basis, normal);
    product.setZero();
    add_gram(Matrix(inverse.transpose()), product);
    normal.array() *= product.array();
    if (factor_cholesky(normal)) {
      solve_lower(normal, Form::plain, values);
      solve_lower(normal, Form::transposed, values);
      spectrum = values;
    }
  }
  multiply_blocks(Matrix(basis * spectrum.asDiagonal()), Form::plain, inverse, Form::plain,
                  product);
  residual -= product;
}

// The largest eigenvalue of a Gram matrix is accurate, unlike its smallest.
double Approximation::condition() const {
  const auto norm = [](const Matrix& matrix) {
    Matrix gram = Matrix::Zero(matrix.rows(), matrix.rows());
    add_gram(matrix, gram);
    Vector values(gram.rows());
    const auto size = static_cast<lapack_int>(gram.rows());
    const lapack_int status =
        LAPACKE_dsyev(LAPACK_COL_MAJOR, 'N', 'L', size, gram.data(), size, values.data());
    return status == 0 ? std::sqrt(values[size - 1]) : INFINITY;
  };
  return norm(basis) * norm(inverse);
}

}  // namespace fiedler::shears
