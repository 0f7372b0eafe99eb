// `eigs` for a sparse symmetric matrix, with or without a mass.
#include "spectrum/matrix_eigs.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "core/ranks/shared_rows.hpp"
#include "core/ranks/sparse_shard.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "krylov/density.hpp"
#include "spectrum/convergence.hpp"
#include "spectrum/methods/method.hpp"
#include "spectrum/sparse/cholesky.hpp"
#include "spectrum/sparse/refinement.hpp"

namespace fiedler {
namespace {

SparseMatrix checked_mass(const SparseMatrix& given, Index n, const RowSpace& space) {
  SparseMatrix mass = checked_symmetric(space, given, "mass", "it must be symmetric");
  if (mass.rows() != n) refuse("mass has {} rows; it must have the matrix's {}", mass.rows(), n);
  const Index first = space.offset(n);
  for (Index row = 0; row < n; ++row) {
    if (const double entry = mass.coeff(row, first + row); entry < 0) {
      refuse("mass: entry ({0}, {0}) (counted from 0) is {1}; the diagonal must not be negative",
             first + row, entry);
    } else if (entry == 0 && mass.row(row).nonZeros() > 0) {
      refuse_indefinite_mass();
    }
  }
  return mass;
}

SparseMatrix checked_matrix(const SparseMatrix& given, const RowSpace& space) {
  return checked_symmetric(space, given, "matrix", "eigs takes symmetric matrices");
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
      massless = (roots.array() == 0).count();
      scaling = (roots.array() > 0).select(roots.cwiseInverse(), 0);
      mass =
          mass.nonZeros() == n - massless ? SparseMatrix() : scaled(mass, zeros, scaling, scaling);
    }
    matrix = scaled(principal_submatrix(matrix, order.rows), zeros, scaling, scaling);
    scale = Scale(spectrum_bounds(matrix));
    matrix.coeffs() *= 1 / scale.unit;
    rows = RowScales(matrix);
    if (has_mass()) survey_mass();
  }

  [[nodiscard]] bool has_mass() const { return mass.rows() > 0; }

  // Without an inverse of the mass, residuals bound nothing.
  [[nodiscard]] bool has_singular_mass() const { return massless > 0 || least_mass < 0.01; }

  // Whether rounding in the largest row is sure to drown the first k values. The k-th row sum
  // bounds those.
  [[nodiscard]] bool drowns(Index k) const {
    Vector sums = rows.sums;
    std::ranges::nth_element(sums, sums.begin() + k - 1);
    return rounding_level * rows.largest > harmless_share * std::max(sums[k - 1], rows.least);
  }

  void survey_mass() {
    constexpr Index steps = 60;
    constexpr double slight = 1e-10;  // what rounding may leave of an eigenvalue 0
    least_mass = spectrum_bounds(mass).low;
    if (!has_singular_mass()) return;
    least_mass = DensitySurvey(SparseProduct(mass), Matrix(mass.rows(), 0), 1, 0).ends(steps).low;
    if (least_mass < -slight ||
        (has_singular_mass() && !ShiftedInverse(mass, nullptr).factor(-slight))) {
      refuse_indefinite_mass();
    }
  }

  SparseMatrix matrix;
  SparseMatrix mass;
  LocalityOrder order;
  Vector roots;  // of the given mass's diagonal; empty without one
  Scale scale;
  RowScales rows;
  Index massless = 0;     // rows
  double least_mass = 1;  // about the smallest eigenvalue of `mass`
};

// With x = R v for the roots R, the user's A v - lambda M v is R times the scaled residual. Empty
// roots stand for ones.
void measure_residuals(const Operator& matrix, const Operator* mass, const Vector& given_roots,
                       Eigenpairs& pairs) {
  const Index n = matrix.size();
  const Index k = pairs.values.size();
  const double largest_root = RowSpace(matrix.ranks()).max_of(given_roots);
  const Vector roots =
      given_roots.size() > 0 ? Vector(given_roots / largest_root) : Vector::Ones(n);
  Matrix squares(k, 2);
  for_each_residual(matrix, mass, pairs,
                    [&](Index j, const ConstColumn& residual, const ConstColumn& weighted) {
                      squares.row(j) << residual.cwiseProduct(roots).squaredNorm(),
                          weighted.cwiseProduct(roots).squaredNorm();
                    });
  matrix.complete_inner_products(squares);
  pairs.residuals = squares.col(0).cwiseSqrt().cwiseQuotient(squares.col(1).cwiseSqrt());
  pairs.products += k;
}

void check_options(const SparseMatrix& matrix, Index k, const EigsOptions& options) {
  check_range(k, 1, matrix.cols(), "k");
  check_eigs_options(matrix.rows(), k, options);
  check_method(options.method, true, options.ranks);
  if (is_nystrom(options.method) || options.samples || options.rank) {
    refuse("the Nystrom methods, samples and rank need a graph, not a matrix");
  }
}

// Judges what `find` gives for a scaled pencil, in the user's units. `measure` sets the residuals
// if they are not set, and judges their rounding.
Eigenpairs find_and_judge(const Scale& scale, const EigsOptions& options,
                          const std::function<Found(const EigsOptions&)>& find,
                          const std::function<Rounding(Eigenpairs&)>& measure,
                          const StiffSolver& stiff = {}) {
  const double first_tol = options.mass == nullptr ? options.tol : options.tol / 4;
  return judge_attempts(
      options, first_tol,
      [&](const EigsOptions& tighter) {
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
        if (options.mass != nullptr) own.residuals.resize(0);
        attempt.rounding = measure(own);
        own.values *= scale.unit;
        own.residuals *= scale.unit;
        attempt.worst = own.residuals.maxCoeff();
        attempt.limit = std::max(options.tol * own.values.cwiseAbs().maxCoeff(),
                                 rounding_level * scale.bounds.magnitude() * scale.unit);
        return attempt;
      },
      stiff);
}

// Row i of the vectors is for the held row order[i], which has the number numbers[i].
void restore_rows(const Vector& roots, const Indices& order, const Indices& numbers,
                  const RowSpace& space, Matrix& vectors) {
  if (roots.size() > 0) vectors.array().colwise() /= (roots.array() > 0).select(roots.array(), 1);
  fix_signs(numbers, vectors, space);
  permute_rows(inverse(order), vectors);
}

// Scaling would round the entries, so it starts from the given ones. The vectors are scaled.
std::optional<Attempt> solve_as_stiff(const SparseMatrix& given, const ScaledPencil& scaled,
                                      Index k, const EigsOptions& options, double most_ns) {
  const Index n = given.rows();
  const Indices& order = scaled.order.rows;
  StiffPencil pencil{principal_submatrix(checked_matrix(given, {}), order),
                     SparseMatrix(n, n),
                     Matrix(n, 0),
                     Vector::Ones(n),
                     false,
                     scaled.rows.floor() * scaled.scale.unit,
                     scaled.rows.row_floor() * scaled.scale.unit};
  pencil.mass.setIdentity();
  if (options.mass != nullptr)
    pencil.mass = principal_submatrix(checked_mass(*options.mass, n, {}), order);
  for (Index row = 0; scaled.massless > 0 && row < n; ++row) {
    if (const double entry = pencil.matrix.coeff(row, row); scaled.roots[row] == 0 && entry <= 0) {
      refuse(
          "mass: entry ({0}, {0}) (counted from 0) is 0, and the matrix's is {1}; one of them "
          "must be above 0",
          order[row], entry);
    }
  }
  std::optional<Attempt> attempt = stiff_pairs(std::move(pencil), k, options, most_ns);
  if (attempt && options.mass != nullptr) {
    attempt->pairs.vectors.array().colwise() *=
        (scaled.roots.array() > 0).select(scaled.roots.array(), 1);
  }
  return attempt;
}

Eigenpairs whole_matrix_pairs(const SparseMatrix& matrix, Index k, const EigsOptions& options,
                              double density) {
  const ScaledPencil pencil(matrix, options.mass);
  check_options(matrix, k, options);
  if (const Index finite = matrix.rows() - pencil.massless; k > finite) {
    refuse("k is {}, but only {} rows have a mass; the other eigenvalues are infinite", k, finite);
  }
  const Matrix none(matrix.rows(), 0);
  const auto find = [&](const EigsOptions& tighter) {
    const SparseProduct product(pencil.matrix);
    const SparseProduct weights(pencil.mass);
    return find_pairs(
        {product, pencil.has_mass() ? &weights : nullptr, pencil.scale.bounds, none, k, tighter},
        {.rows = &pencil.rows,
         .product = &product,
         .matrix = &pencil.matrix,
         .mass = pencil.has_mass() ? &pencil.mass : nullptr,
         .front = pencil.order.front,
         .scaling = pencil.roots,
         .density = density * pencil.scale.unit});
  };
  const auto measure = [&](Eigenpairs& found) {
    const bool measured = found.residuals.size() > 0;
    if (measured && !rounding_matters(pencil.rows, options.tol, found.values))
      return Rounding::harmless;
    const SparseProduct product(pencil.matrix);
    const SparseProduct weights(pencil.mass);
    const Operator* mass = pencil.has_mass() ? &weights : nullptr;
    if (!measured) measure_residuals(product, mass, pencil.roots, found);
    const Rounding rounding = judge_rounding(product, mass, pencil.rows, false, options.tol, found);
    if (blurs_values(rounding)) {
      found.values = accurate_values(pencil.matrix, pencil.has_mass() ? &pencil.mass : nullptr,
                                     found.vectors, false);
    }
    return rounding;
  };
  const StiffSolver stiff = [&](const EigsOptions& rest, double most_ns) {
    return solve_as_stiff(matrix, pencil, k, rest, most_ns);
  };
  const Stage stage("eigenvectors");
  std::optional<Attempt> direct;
  if (pencil.has_singular_mass()) {
    direct = stiff(options, INFINITY);
  } else if (pencil.drowns(k)) {
    direct = stiff(options, std::numeric_limits<double>::max());
  }
  Eigenpairs pairs = direct ? conclude(options, std::move(*direct))
                            : find_and_judge(pencil.scale, options, find, measure, stiff);
  restore_rows(pencil.roots, pencil.order.rows, pencil.order.rows, {}, pairs.vectors);
  restore_small_values(
      pencil.rows, pencil.scale.unit, options.mass,
      [&](Index fewer) { return whole_matrix_pairs(matrix, fewer, options, 0); }, pairs);
  return pairs;
}

// Of the diagonal of the mass, at the given rows.
Vector mass_roots(Index rows, const EigsOptions& options) {
  if (options.mass == nullptr) return Vector::Ones(rows);
  const SparseMatrix mass = checked_mass(*options.mass, rows, options.ranks);
  const Index first = RowSpace(options.ranks).offset(rows);
  for (Index row = 0; row < rows; ++row) {
    if (mass.coeff(row, first + row) == 0) check_one_rank(options.ranks, "a mass with zeros");
  }
  if (mass.nonZeros() > rows) check_one_rank(options.ranks, "a mass that is not diagonal");
  return mass.coeffs().sqrt();
}

Eigenpairs shared_matrix_pairs(const SparseMatrix& matrix, Index k, const EigsOptions& options) {
  const RowSpace& space = options.ranks;
  SparseMatrix rows = checked_matrix(matrix, space);
  check_options(matrix, k, options);
  const Vector given_roots = mass_roots(rows.rows(), options);
  const Placement placement = place_rows(space, options.owners, rows);
  SparseShard shard(space, rows);
  SparseMatrix().swap(rows);

  const Vector roots = pick_rows(placement.to_held(given_roots), shard.order);
  const Vector zeros = Vector::Zero(roots.size());
  const Vector scaling = roots.cwiseInverse();
  const Scale scale(shard.scaled(zeros, scaling, scaling).spectrum_bounds());
  shard = shard.scaled(zeros, scaling / scale.unit, scaling);
  const ShardProduct product(shard);
  const RowScales sums(shard.absolute_row_sums(), shard.least_magnitude(), space);
  const Indices& order = shard.order;

  const Matrix none(product.size(), 0);
  const Stage stage("eigenvectors");
  Eigenpairs pairs = find_and_judge(
      scale, options,
      [&](const EigsOptions& tighter) {
        return find_pairs({product, nullptr, scale.bounds, none, k, tighter},
                          {.rows = &sums, .own_block = &shard.inner, .scaling = roots});
      },
      [&](Eigenpairs& found) {
        if (found.residuals.size() == 0) measure_residuals(product, nullptr, roots, found);
        return judge_rounding(product, nullptr, sums, false, options.tol, found);
      });
  restore_rows(roots, order, pick(placement.numbers(), order), space, pairs.vectors);
  pairs.vectors = placement.to_given(std::move(pairs.vectors));
  return pairs;
}

}  // namespace

Eigenpairs matrix_pairs(const SparseMatrix& matrix, Index k, const EigsOptions& options,
                        double density) {
  return made_together(options.ranks, [&] {
    return options.ranks.several() ? shared_matrix_pairs(matrix, k, options)
                                   : whole_matrix_pairs(matrix, k, options, density);
  });
}

Eigenpairs eigs(const SparseMatrix& matrix, Index k, const EigsOptions& options) {
  return matrix_pairs(matrix, k, options, 0);
}

}  // namespace fiedler
