// `eigs` for a sparse symmetric matrix, with or without a mass.
#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "fiedler/eigs.hpp"
#include "krylov/density.hpp"
#include "spectrum/sparse/route.hpp"
#include "spectrum/verdict.hpp"

namespace fiedler {
namespace {

SparseMatrix checked_mass(const SparseMatrix& given, Index n) {
  SparseMatrix mass = checked_symmetric(given, "mass", "it must be symmetric");
  if (mass.rows() != n) refuse("mass has {} rows; it must have the matrix's {}", mass.rows(), n);
  for (Index row = 0; row < n; ++row) {
    if (const double entry = mass.coeff(row, row); entry <= 0) {
      refuse("mass: entry ({0}, {0}) (counted from 0) is {1}; the diagonal must be above 0", row,
             entry);
    }
  }
  return mass;
}

// The pencil that the methods solve: ordered for locality, and scaled on both sides so that the
// mass has a unit diagonal and the matrix a norm near 1. A diagonal mass is then gone.
struct ScaledPencil {
  ScaledPencil(const SparseMatrix& given, const SparseMatrix* given_mass) {
    matrix = checked_symmetric(given, "matrix", "eigs takes symmetric matrices");
    const Index n = matrix.rows();
    order = locality_order(matrix);
    const Vector zeros = Vector::Zero(n);
    Vector scaling = Vector::Ones(n);
    if (given_mass != nullptr) {
      mass = principal_submatrix(checked_mass(*given_mass, n), order.rows);
      roots.resize(n);
      for (Index row = 0; row < n; ++row) roots[row] = std::sqrt(mass.coeff(row, row));
      scaling = roots.cwiseInverse();
      mass = mass.nonZeros() == n ? SparseMatrix() : scaled(mass, zeros, scaling, scaling);
    }
    matrix = scaled(principal_submatrix(matrix, order.rows), zeros, scaling, scaling);
    bounds = spectrum_bounds(matrix);
    if (!std::isfinite(bounds.width())) refuse("the matrix's row sums overflow; scale it down");
    const int exponent =
        bounds.magnitude() > 0 ? std::max(std::ilogb(bounds.magnitude()), -1000) : 0;
    unit = std::ldexp(1.0, exponent);
    matrix.coeffs() *= 1 / unit;
    bounds = {bounds.low / unit, std::max(bounds.high / unit, bounds.magnitude() > 0 ? -2.0 : 1.0)};
    if (has_mass()) check_definite_mass();
  }

  [[nodiscard]] bool has_mass() const { return mass.rows() > 0; }

  // It finds all but slight faults. Those a factorization finds, if they matter.
  void check_definite_mass() const {
    if (spectrum_bounds(mass).low > 0) return;
    constexpr Index steps = 60;
    if (DensitySurvey(SparseProduct(mass), Matrix(mass.rows(), 0), 1, 0).ends(steps).low <= 0) {
      refuse_indefinite_mass();
    }
  }

  SparseMatrix matrix;
  SparseMatrix mass;
  LocalityOrder order;
  Vector roots;  // of the given mass's diagonal; empty without one
  Interval bounds;
  double unit = 1;
};

// With x = R v for the roots R, the user's A v - lambda M v is R times the scaled residual.
void measure_residuals(const ScaledPencil& pencil, Eigenpairs& pairs) {
  const Index n = pencil.matrix.rows();
  const Index k = pairs.values.size();
  const SparseProduct product(pencil.matrix);
  const SparseProduct mass(pencil.mass);
  const Vector roots =
      pencil.roots.size() > 0 ? Vector(pencil.roots / pencil.roots.maxCoeff()) : Vector::Ones(n);
  Matrix ax = allocate(n, Panel::widest);
  Matrix mx = allocate(pencil.has_mass() ? n : 0, Panel::widest);
  pairs.residuals.resize(k);
  for (Index first = 0; first < k; first += Panel::widest) {
    const auto x = pairs.vectors.middleCols(first, std::min(Panel::widest, k - first));
    product.multiply(x, ax.leftCols(x.cols()));
    if (pencil.has_mass()) mass.multiply(x, mx.leftCols(x.cols()));
    const auto weighted = pencil.has_mass() ? ConstBlock(mx) : ConstBlock(x);
    for_each_part(static_cast<int>(x.cols()), [&](int j) {
      const auto residual = ax.col(j) - pairs.values[first + j] * weighted.col(j);
      pairs.residuals[first + j] =
          residual.cwiseProduct(roots).norm() / weighted.col(j).cwiseProduct(roots).norm();
    });
  }
  pairs.products += k;
}

void restore_rows(const ScaledPencil& pencil, Matrix& vectors) {
  if (pencil.roots.size() > 0) vectors.array().colwise() /= pencil.roots.array();
  fix_signs(pencil.order.rows, vectors);
  const Indices places = inverse(pencil.order.rows);
  Vector column(vectors.rows());
  for (auto vector : vectors.colwise()) gather_rows(column = vector, places, vector);
}

}  // namespace

Eigenpairs eigs(const SparseMatrix& matrix, Index k, const EigsOptions& options) {
  const ScaledPencil pencil(matrix, options.mass);
  check_range(k, 1, matrix.rows(), "k");
  check_eigs_options(matrix.rows(), k, options);
  if (is_nystrom(options.method) || options.samples || options.rank) {
    refuse("the Nystrom methods, samples and rank need a graph, not a matrix");
  }
  const Stage stage("eigenvectors");
  const Matrix none(matrix.rows(), 0);
  const HierarchicalProblem problem{pencil.matrix, pencil.has_mass() ? &pencil.mass : nullptr,
                                    pencil.roots, none};
  const double first_tol = options.mass == nullptr ? options.tol : options.tol / 4;
  Eigenpairs pairs = judge_attempts(options, first_tol, [&](const EigsOptions& tighter) {
    Found found = sparse_pairs(problem, pencil.bounds, pencil.order.front, k, tighter);
    Attempt attempt{{std::move(found.pairs.values),
                     std::move(found.pairs.vectors),
                     std::move(found.pairs.residuals),
                     found.pairs.converged,
                     found.method,
                     found.pairs.products,
                     {},
                     found.detail}};
    Eigenpairs& own = attempt.pairs;
    if (!found.warning.empty()) own.warnings.push_back(found.warning);
    if (own.residuals.size() == 0 || options.mass != nullptr) measure_residuals(pencil, own);
    own.values *= pencil.unit;
    own.residuals *= pencil.unit;
    attempt.worst = own.residuals.maxCoeff();
    attempt.limit = std::max(options.tol * own.values.cwiseAbs().maxCoeff(),
                             rounding_level * pencil.bounds.magnitude() * pencil.unit);
    return attempt;
  });
  restore_rows(pencil, pairs.vectors);
  return pairs;
}

}  // namespace fiedler
