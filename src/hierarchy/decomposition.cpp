#include "hierarchy/decomposition.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/sparse_tools.hpp"
#include "hierarchy/bounded.hpp"
#include "hierarchy/coarsen.hpp"
#include "hierarchy/lowest.hpp"
#include "krylov/row_scales.hpp"

namespace fiedler {
namespace {

using namespace hierarchy;

// The lowest pairs on which the bases are checked.
constexpr Index probes = 4;

void check_options(const DecomposeOptions& options) {
  for (std::size_t i = 0; i < options.errors.size(); ++i) {
    const double error = options.errors[i];
    if (!(error > 0 && std::isfinite(error))) {
      refuse("errors[{}] is {}; each error must be finite and above 0", i, error);
    }
    if (i > 0 && error <= options.errors[i - 1]) {
      refuse(
          "errors[{}] is {}; it must be above errors[{}] = {}, since levels go from fine to "
          "coarse",
          i, error, i - 1, options.errors[i - 1]);
    }
  }
  if (!(options.condition > 0 && std::isfinite(options.condition))) {
    refuse("condition is {}; it must be finite and above 0", options.condition);
  }
}

// z on each component on which A z is 0 to rounding.
RowList component_null_vectors(const SparseMatrix& matrix, const Vector& z) {
  const SparseMatrix components = transposed(indicators(connected_components(matrix)));
  RowList list;
  for (Index component = 0; component < components.rows(); ++component) {
    bool null = true;
    double squares = 0;
    for (Entry member(components, component); member; ++member) {
      double sum = 0;
      double magnitude = 0;
      for (Entry entry(matrix, member.col()); entry; ++entry) {
        sum += entry.value() * z[entry.col()];
        magnitude += std::abs(entry.value() * z[entry.col()]);
      }
      null = null && std::abs(sum) <= rounding_level / 10 * magnitude;
      squares += z[member.col()] * z[member.col()];
    }
    if (!null) continue;
    for (Entry member(components, component); member; ++member) {
      list.add(member.index(), z[member.col()] / std::sqrt(squares));
    }
    list.end_row();
  }
  return list;
}

// Sets the null vectors, and returns a few pairs above them. Without dominance a null vector need
// not be z, and then shows only among those pairs.
DenseSpectrum find_lowest(const SparseMatrix& matrix, const Vector& z, Decomposition::Core& core) {
  constexpr double rough_tol = 1e-4;
  constexpr double balancing_tol = 1e-9;  // for a vector that may replace z
  const Index n = matrix.rows();
  const bool dominant = is_dominant(balanced(matrix, z));
  double tol = dominant ? rough_tol : balancing_tol;
  // A value counts as 0 only if it is also negligible in a typical row.
  const double null_level = rounding_level / 10 * core.norm;
  const double own_level =
      rounding_level * RowScales::alike_floors * median(RowScales(matrix).sums);
  RowList nulls = component_null_vectors(matrix, z);
  while (true) {
    std::vector<RowList> lists{nulls};
    core.null_vectors = stacked(lists, n);
    core.deflation = Deflation(core.null_vectors, nullptr);
    const Index count = std::min(probes, n - core.null_vectors.rows());
    DenseSpectrum lowest{Vector(0), Matrix(n, count)};
    if (count == 0) return lowest;
    const auto [refined, vectors] =
        lowest_pairs(core.light, core.deflation, count, {.norm = core.norm, .tol = tol});
    lowest.values = refined.values.head(count);
    const bool drowned =
        refined.stop == LobpcgStop::indefinite
            ? lowest.values[0] > -rounding_level * core.norm || dominant
            : (lowest.values.array() > own_level && lowest.values.array() <= null_level).any();
    if (drowned && own_level < null_level) {
      refuse(
          "the matrix is too stiff for decompose: the rounding of its largest row, {:.2g}, drowns "
          "its smallest eigenvalues; eigs takes it",
          core.norm);
    }
    if (refined.stop == LobpcgStop::indefinite) {
      refuse(
          "the matrix has an eigenvalue of {:.3g} or less; decompose allows none below 0, so add "
          "a multiple of the identity",
          lowest.values[0]);
    }
    if (tol > 0 && lowest.values[0] < rough_tol * lowest.values[count - 1]) {
      tol = 0;  // a null vector must be right to rounding
      continue;
    }
    lowest.vectors = vectors.leftCols(count);
    const Index found = (lowest.values.array() <= null_level).count();
    if (found == 0) return lowest;
    for (const auto vector : lowest.vectors.leftCols(found).colwise()) nulls.add_row(vector);
  }
}

}  // namespace

Decomposition::Core::Core(const SparseMatrix& matrix, const Vector& scaling,
                          const DecomposeOptions& options)
    : rows(locality_order(matrix).rows), places(inverse(rows)) {
  constexpr double widest_range = 1e100;  // whose squares are still far from the ends of a double
  check_options(options);
  const Index n = matrix.rows();
  const Vector ones = Vector::Ones(n);
  const SparseMatrix ordered = scaled(principal_submatrix(matrix, rows), 0 * ones, ones, ones);
  norm = spectrum_bounds(ordered).magnitude();
  if (norm == 0) norm = 1;
  if (!(norm >= 1 / widest_range && norm <= widest_range)) {
    refuse("the matrix's norm is about {:.2g}; scale it to between {} and {}", norm,
           1 / widest_range, widest_range);
  }
  if (Index place = 0; diagonal_of(ordered).minCoeff(&place) < 0) {
    refuse(
        "matrix: entry ({0}, {0}) (counted from 0) is {1}; decompose allows no eigenvalue below "
        "0, so add a multiple of the identity",
        rows[place], ordered.coeff(place, place));
  }
  Vector z =
      balancing_vector(ordered, scaling.size() == 0 ? ones : Vector(pick_rows(scaling, rows)));
  light = light_levels(ordered, nullptr, z);
  DenseSpectrum lowest = find_lowest(ordered, z, *this);

  // A scaled Laplacian becomes dominant when it is balanced by its lowest eigenvector.
  const Index nulls = null_vectors.rows();
  if (!is_dominant(balanced(ordered, z))) {
    const Vector ground = nulls == 0 ? Vector(lowest.vectors.col(0))
                                     : Vector(null_vectors.transpose() * Vector::Ones(nulls));
    if (ground.cwiseAbs().minCoeff() > 1e-8 * ground.cwiseAbs().maxCoeff() &&
        is_dominant(balanced(ordered, ground))) {
      z = ground;
      light = light_levels(ordered, nullptr, z);
    }
  }
  if (nulls > 0) {
    shift = nulls < n ? lowest.values[0] : 1;
    const Index added = std::min(nulls, probes);
    DenseSpectrum all{Vector(added + lowest.values.size()),
                      Matrix(n, added + lowest.values.size())};
    all.values.head(added).setConstant(shift);
    all.values.tail(lowest.values.size()) = lowest.values.array() + shift;
    all.vectors.leftCols(added) = to_dense(null_vectors, added).transpose();
    all.vectors.rightCols(lowest.values.size()) = lowest.vectors;
    lowest = std::move(all);
  }
  constexpr Index always_affordable = 2000;  // rows, even if the levels are dense
  bounded = bounded_levels(
      scaled(ordered, shift * ones, ones, ones), z,
      {options.errors, options.condition, light.size() > 1 || n <= always_affordable}, lowest,
      warnings);
}

}  // namespace fiedler
