#include "fourier/filter/shifted_matrix.hpp"

#include <cmath>

#include "core/check.hpp"
#include "core/sparse_tools.hpp"
#include "fiedler/eigs.hpp"
#include "fourier/filter/samples.hpp"

namespace fiedler::filtering {
namespace {

// A lower bound on the eigenvalues. Gershgorin's serves for a dominant matrix. For any other it may
// lie far below them, where a response such as heat is huge, so the lowest one is computed. That is
// also done for a response such as 1 / lambda, if it is not finite at Gershgorin's bound.
double spectrum_floor(const SparseMatrix& matrix, const Interval& bounds,
                      const Response& response) {
  const double rounding = eigenvalue_rounding * bounds.magnitude();
  const auto snap = [&](double low) { return std::abs(low) <= rounding ? 0 : low; };
  if (snap(bounds.low) >= 0 && response.real(Vector::Constant(1, snap(bounds.low))).allFinite()) {
    return snap(bounds.low);
  }
  const Eigenpairs lowest = eigs(matrix, 1);
  if (!lowest.converged) return snap(bounds.low);
  return snap(lowest.values[0]) == 0 ? 0
                                     : std::max(bounds.low, lowest.values[0] - lowest.residuals[0]);
}

}  // namespace

ShiftedMatrix::ShiftedMatrix(const SparseMatrix& given, const Response& given_response)
    : matrix(checked_symmetric(given, "matrix", "filter takes symmetric matrices")),
      response(given_response) {
  if (!response.real) refuse("the response has no function");
  const Interval bounds = spectrum_bounds(matrix);
  if (!std::isfinite(bounds.width())) refuse("the matrix's row sums overflow; scale it down");
  const double offset = spectrum_floor(matrix, bounds, given_response);
  top = std::max(bounds.high - offset, 0.0);
  if (offset == 0) return;

  const Vector ones = Vector::Ones(matrix.rows());
  scaled(matrix, -offset * ones, ones, ones).swap(matrix);
  response.edges.clear();
  for (const auto& [place, width] : given_response.edges) {
    response.edges.push_back({place - offset, width});
    if (width > 0) response.edges.push_back({0, width});  // an exponential is steepest at an end
  }
  response.real = [&given_response, offset](const Vector& values) {
    Vector eigenvalues = values.array() + offset;
    // A value on a step must not be rounded off it.
    for (const Response::Edge& edge : given_response.edges) {
      eigenvalues = (values.array() == edge.place - offset).select(edge.place, eigenvalues);
    }
    return gains_at(given_response, eigenvalues);
  };
}

}  // namespace fiedler::filtering
