#include "fiedler/basis_change.hpp"

#include <cmath>
#include <utility>

#include "core/check.hpp"

namespace fiedler {
namespace {

// Column i of U is (v_i / (n_(i-1) n_i)) v on the rows before i, and -n_(i-1) / n_i on row i, where
// n_i is the norm of v up to i.
void expand(const Vector& v, const Vector& norms, Eigen::Ref<Vector> x) {
  double later = x[0] / norms[v.size() - 1];
  for (Index i = v.size() - 1; i > 0; --i) {
    const double own = x[i] / norms[i];
    x[i] = v[i] * later - norms[i - 1] * own;
    later += v[i] * own / norms[i - 1];
  }
  x[0] = v[0] * later;
}

void contract(const Vector& v, const Vector& norms, Eigen::Ref<Vector> x) {
  double earlier = v[0] * x[0];
  for (Index i = 1; i < v.size(); ++i) {
    const double own = x[i];
    x[i] = (v[i] * earlier / norms[i - 1] - norms[i - 1] * own) / norms[i];
    earlier += v[i] * own;
  }
  x[0] = earlier / norms[v.size() - 1];
}

// Q and its inverse are symmetric.
void apply_sparse(const Vector& v, double norm, bool inverse, Eigen::Ref<Vector> x) {
  const double along = v.dot(x);
  const double first = std::exchange(x[0], 0);
  if (inverse) {
    x = (along / norm / norm * v - x) / v[0];
  } else {
    x = first * v - v[0] * x;
    x[0] = along;
  }
}

}  // namespace

BasisChange::BasisChange(const View& vector, Kind kind) : kind_(kind) {
  check_points(vector, "vector");
  if (vector.cols() != 1) refuse("vector has {} columns; it must have 1", vector.cols());
  vector_ = vector;
  const double largest = vector_.cwiseAbs().maxCoeff(&pivot_);
  if (largest == 0) refuse("vector is zero; it must have an entry that is not");
  if (std::abs(vector_[0]) >= largest / 2) pivot_ = 0;
  std::swap(vector_[0], vector_[pivot_]);
  norms_.resize(size());
  double sum = 0;
  for (Index i = 0; i < size(); ++i) {
    sum += (vector_[i] / largest) * (vector_[i] / largest);
    norms_[i] = largest * std::sqrt(sum);
  }
}

Matrix BasisChange::product(const View& x, bool inverse, bool transposed) const {
  check_vectors(x, size());
  const bool takes_coordinates = inverse == transposed;
  Matrix y = x;
  for (auto column : y.colwise()) {
    if (!takes_coordinates) std::swap(column[0], column[pivot_]);
    if (kind_ == Kind::sparse) {
      apply_sparse(vector_, norms_[size() - 1], inverse, column);
    } else {
      (takes_coordinates ? expand : contract)(vector_, norms_, column);
    }
    if (takes_coordinates) std::swap(column[0], column[pivot_]);
  }
  return y;
}

Matrix BasisChange::apply(const View& x, bool transposed) const {
  return product(x, false, transposed);
}

Matrix BasisChange::apply_inverse(const View& x, bool transposed) const {
  return product(x, true, transposed);
}

}  // namespace fiedler
