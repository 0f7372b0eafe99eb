// `eigs` for a sparse symmetric matrix, with or without a mass.
#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/shared_rows.hpp"
#include "core/ranks/sparse_shard.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "fiedler/eigs.hpp"
#include "krylov/density.hpp"
#include "spectrum/polynomial.hpp"
#include "spectrum/sparse/route.hpp"
#include "spectrum/verdict.hpp"

namespace fiedler {
namespace {

SparseMatrix checked_mass(const SparseMatrix& given, Index n, const Ranks& ranks) {
  SparseMatrix mass = checked_symmetric(ranks, given, "mass", "it must be symmetric");
  if (mass.rows() != n) refuse("mass has {} rows; it must have the matrix's {}", mass.rows(), n);
  const Index first = across::starts(ranks, n)[ranks.rank()];
  for (Index row = 0; row < n; ++row) {
    if (const double entry = mass.coeff(row, first + row); entry <= 0) {
      refuse("mass: entry ({0}, {0}) (counted from 0) is {1}; the diagonal must be above 0",
             first + row, entry);
    }
  }
  return mass;
}

SparseMatrix checked_matrix(const SparseMatrix& given, const Ranks& ranks) {
  return checked_symmetric(ranks, given, "matrix", "eigs takes symmetric matrices");
}

// The power of two that a matrix with these bounds is divided by, and its bounds after that.
struct Scale {
  Scale() = default;
  explicit Scale(Interval given) {
    if (!std::isfinite(given.width())) refuse("the matrix's row sums overflow; scale it down");
    const bool zero = given.magnitude() == 0;
    unit = std::ldexp(1.0, zero ? 0 : std::max(std::ilogb(given.magnitude()), -1000));
    bounds = {given.low / unit, zero ? 1 : given.high / unit};
  }

  double unit = 1;
  Interval bounds;
};

// The pencil that the methods solve: ordered for locality, and scaled on both sides so that the
// mass has a unit diagonal and the matrix a norm near 1. A diagonal mass is then gone.
struct ScaledPencil {
  ScaledPencil(const SparseMatrix& given, const SparseMatrix* given_mass) {
    matrix = checked_matrix(given, {});
    const Index n = matrix.rows();
    order = locality_order(matrix);
    const Vector zeros = Vector::Zero(n);
    Vector scaling = Vector::Ones(n);
    if (given_mass != nullptr) {
      mass = principal_submatrix(checked_mass(*given_mass, n, {}), order.rows);
      roots.resize(n);
      for (Index row = 0; row < n; ++row) roots[row] = std::sqrt(mass.coeff(row, row));
      scaling = roots.cwiseInverse();
      mass = mass.nonZeros() == n ? SparseMatrix() : scaled(mass, zeros, scaling, scaling);
    }
    matrix = scaled(principal_submatrix(matrix, order.rows), zeros, scaling, scaling);
    scale = Scale(spectrum_bounds(matrix));
    matrix.coeffs() *= 1 / scale.unit;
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
  Scale scale;
};

// With x = R v for the roots R, the user's A v - lambda M v is R times the scaled residual. Empty
// roots stand for ones.
void measure_residuals(const Operator& matrix, const Operator* mass, const Vector& given_roots,
                       Eigenpairs& pairs) {
  const Index n = matrix.size();
  const Index k = pairs.values.size();
  const double largest_root = across::max_of(matrix.ranks(), given_roots);
  const Vector roots =
      given_roots.size() > 0 ? Vector(given_roots / largest_root) : Vector::Ones(n);
  Matrix ax = allocate(n, Panel::widest);
  Matrix mx = allocate(mass != nullptr ? n : 0, Panel::widest);
  Matrix squares(k, 2);
  for (Index first = 0; first < k; first += Panel::widest) {
    const auto x = pairs.vectors.middleCols(first, std::min(Panel::widest, k - first));
    matrix.multiply(x, ax.leftCols(x.cols()));
    if (mass != nullptr) mass->multiply(x, mx.leftCols(x.cols()));
    const auto weighted = mass != nullptr ? ConstBlock(mx) : ConstBlock(x);
    for_each_part(static_cast<int>(x.cols()), [&](int j) {
      const auto residual = ax.col(j) - pairs.values[first + j] * weighted.col(j);
      squares.row(first + j) << residual.cwiseProduct(roots).squaredNorm(),
          weighted.col(j).cwiseProduct(roots).squaredNorm();
    });
  }
  matrix.complete_inner_products(squares);
  pairs.residuals = squares.col(0).cwiseSqrt().cwiseQuotient(squares.col(1).cwiseSqrt());
  pairs.products += k;
}

void check_options(const SparseMatrix& matrix, Index k, const EigsOptions& options) {
  check_range(k, 1, matrix.cols(), "k");
  check_eigs_options(matrix.rows(), k, options, options.ranks);
  if (is_nystrom(options.method) || options.samples || options.rank) {
    refuse("the Nystrom methods, samples and rank need a graph, not a matrix");
  }
}

// Judges what `find` gives for a scaled pencil, and `measure` says of it, in the user's units.
Eigenpairs find_and_judge(const Scale& scale, const EigsOptions& options,
                          const std::function<Found(const EigsOptions&)>& find,
                          const std::function<void(Eigenpairs&)>& measure) {
  const Stage stage("eigenvectors");
  const double first_tol = options.mass == nullptr ? options.tol : options.tol / 4;
  return judge_attempts(options, first_tol, [&](const EigsOptions& tighter) {
    Found found = find(tighter);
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
    if (own.residuals.size() == 0 || options.mass != nullptr) measure(own);
    own.values *= scale.unit;
    own.residuals *= scale.unit;
    attempt.worst = own.residuals.maxCoeff();
    attempt.limit = std::max(options.tol * own.values.cwiseAbs().maxCoeff(),
                             rounding_level * scale.bounds.magnitude() * scale.unit);
    return attempt;
  });
}

// Row i of the vectors is for the held row order[i], which has the number numbers[i].
void restore_rows(const Vector& roots, const Indices& order, const Indices& numbers,
                  const Ranks& ranks, Matrix& vectors) {
  if (roots.size() > 0) vectors.array().colwise() /= roots.array();
  fix_signs(numbers, vectors, ranks);
  permute_rows(inverse(order), vectors);
}

Eigenpairs whole_matrix_pairs(const SparseMatrix& matrix, Index k, const EigsOptions& options) {
  const ScaledPencil pencil(matrix, options.mass);
  check_options(matrix, k, options);
  const Matrix none(matrix.rows(), 0);
  const HierarchicalProblem problem{pencil.matrix, pencil.has_mass() ? &pencil.mass : nullptr,
                                    pencil.roots, none};
  Eigenpairs pairs = find_and_judge(
      pencil.scale, options,
      [&](const EigsOptions& tighter) {
        return sparse_pairs(problem, pencil.scale.bounds, pencil.order.front, k, tighter);
      },
      [&](Eigenpairs& found) {
        const SparseProduct mass(pencil.mass);
        measure_residuals(SparseProduct(pencil.matrix), pencil.has_mass() ? &mass : nullptr,
                          pencil.roots, found);
      });
  restore_rows(pencil.roots, pencil.order.rows, pencil.order.rows, {}, pairs.vectors);
  return pairs;
}

// Of the diagonal of the mass, at the given rows.
Vector mass_roots(Index rows, const EigsOptions& options) {
  if (options.mass == nullptr) return Vector::Ones(rows);
  const SparseMatrix mass = checked_mass(*options.mass, rows, options.ranks);
  if (mass.nonZeros() > rows) check_one_rank(options.ranks, "a mass that is not diagonal");
  return mass.coeffs().sqrt();
}

Eigenpairs shared_matrix_pairs(const SparseMatrix& matrix, Index k, const EigsOptions& options) {
  const Ranks& ranks = options.ranks;
  SparseMatrix rows = checked_matrix(matrix, ranks);
  check_options(matrix, k, options);
  const Vector given_roots = mass_roots(rows.rows(), options);
  const Placement placement = place_rows(ranks, options.owners, rows);
  SparseShard shard(ranks, rows);
  SparseMatrix().swap(rows);

  const Vector roots = pick_rows(placement.to_held(given_roots), shard.order);
  const Vector zeros = Vector::Zero(roots.size());
  const Vector scaling = roots.cwiseInverse();
  const Scale scale(shard.scaled(zeros, scaling, scaling).spectrum_bounds());
  const ShardProduct product(shard.scaled(zeros, scaling / scale.unit, scaling));
  const Indices order = std::exchange(shard, {}).order;

  const Matrix none(product.size(), 0);
  Eigenpairs pairs = find_and_judge(
      scale, options,
      [&](const EigsOptions& tighter) {
        return sharded_pairs({product, nullptr, scale.bounds, none, k, tighter});
      },
      [&](Eigenpairs& found) { measure_residuals(product, nullptr, roots, found); });
  restore_rows(roots, order, pick(placement.numbers(), order), ranks, pairs.vectors);
  pairs.vectors = placement.to_given(std::move(pairs.vectors));
  return pairs;
}

}  // namespace

Eigenpairs eigs(const SparseMatrix& matrix, Index k, const EigsOptions& options) {
  const auto find = options.ranks.several() ? shared_matrix_pairs : whole_matrix_pairs;
  return made_together(options.ranks, [&] { return find(matrix, k, options); });
}

}  // namespace fiedler
