// `solve` for a mesh: (shift M + scale K) x = M b.
#include <cmath>

#include "core/check.hpp"
#include "core/interval.hpp"
#include "fiedler/solve.hpp"
#include "mesh/mesh_core.hpp"

namespace fiedler {
namespace {

Vector vertex_shifts(const Mesh& mesh, const SolveOptions& options) {
  if (!options.shifts) {
    if (!std::isfinite(options.shift)) refuse("shift is {}; it must be finite", options.shift);
    return Vector::Constant(mesh.n(), options.shift);
  }
  if (options.shifts->size() != mesh.n()) {
    refuse("shift has {} entries; it must be one number, or have {}", options.shifts->size(),
           mesh.n());
  }
  check_points(*options.shifts, "shift");
  return *options.shifts;
}

// A lumped mass goes in as shifts, so that the solver still sees that the rows of K sum to 0.
Solution solve_pencil(const MeshPencil& pencil, const Matrix& loads, const Vector& shifts,
                      const SolveOptions& given) {
  MatrixSolveOptions options{
      0, given.scale, given.tol, given.method, given.max_iterations, given.preconditioner};
  const double shift = shifts[0];
  const bool even = (shifts.array() == shift).all();
  if (pencil.is_lumped() || (even && shift == 0)) {
    options.shifts = shifts.cwiseProduct(pencil.masses);
    return solve(pencil.stiffness, loads, options);
  }
  if (!even) refuse("shift differs among the vertices, which needs a diagonal mass");
  if (!std::isfinite(given.scale)) refuse("scale is {}; it must be finite", given.scale);
  options.scale = shift > 0 ? 1 : -1;
  if (given.scale * options.scale < 0 && options.method == SolveMethod::automatic) {
    options.method = SolveMethod::minres;
  }
  return solve(SparseMatrix(options.scale * (shift * pencil.mass + given.scale * pencil.stiffness)),
               loads, options);
}

}  // namespace

Solution solve(const Mesh& mesh, const View& b, const SolveOptions& options) {
  check_no_laplacian(options.laplacian, SolveOptions().laplacian);
  check_vectors(b, mesh.n(), "b");
  const Vector given_shifts = vertex_shifts(mesh, options);
  std::vector<std::string> warnings;
  mesh.core().check_boundary(options.boundary, warnings);
  const MeshPencil& pencil = mesh.core().pencil_for(options.boundary);
  const Vector shifts = pencil.to_rows(given_shifts);
  const Matrix whole = pencil.to_rows(b);

  // The means are solved in closed form on each part that has one shift. The second pass removes
  // the rounding of the first.
  Vector even = Vector::Ones(pencil.size());
  std::vector<Interval> ranges(pencil.free_parts.count + 1, {HUGE_VAL, -HUGE_VAL});
  for (Index row = 0; const std::int32_t part : pencil.free_parts.labels) {
    Interval& range = ranges[part + 1];
    range = {std::min(range.low, shifts[row]), std::max(range.high, shifts[row])};
    ++row;
  }
  for (Index row = 0; const std::int32_t part : pencil.free_parts.labels) {
    even[row++] = ranges[part + 1].width() == 0 ? 1 : 0;
  }
  const auto means_of = [&](const Matrix& x) -> Matrix {
    return even.asDiagonal() * pencil.null_part(x);
  };
  const Matrix means = means_of(whole);
  Matrix rest = whole - means;
  rest -= means_of(rest);

  Solution solution = solve_pencil(pencil, pencil.mass * rest, shifts, options);
  const auto inverses = [](const Vector& values) -> Vector {
    return (values.array() != 0).select(values.cwiseInverse(), 0);
  };
  solution.x += inverses(shifts).asDiagonal() * means - means_of(solution.x);
  if (!solution.x.allFinite()) refuse("the solution overflows; scale b down, or the shift up");

  const Matrix unsolvable = (shifts.array() == 0).cast<double>().matrix().asDiagonal() * means;
  const Eigen::ArrayXd sizes = pencil.norms(whole);
  const double share =
      b.cols() == 0 ? 0
                    : (sizes > 0).select(pencil.norms(unsolvable).array() / sizes, 0).maxCoeff();
  if (share > options.tol) {
    solution.converged = false;
    solution.residual = std::max(solution.residual, share);
    warnings.push_back(fmt::format(
        "the system is singular and b is inconsistent: a share of {:.2g} of b is its mean, "
        "weighted "
        "by the mass, and x solves for the rest; change the shift, or subtract that mean",
        share));
  }
  solution.x = pencil.to_vertices(std::move(solution.x));
  mesh.core().pass_unused(b, inverses(given_shifts), solution.x);
  solution.warnings.insert(solution.warnings.begin(), warnings.begin(), warnings.end());
  return solution;
}

}  // namespace fiedler
