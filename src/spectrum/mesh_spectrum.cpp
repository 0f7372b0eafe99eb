#include "spectrum/mesh_spectrum.hpp"

#include <numbers>

#include "core/check.hpp"
#include "core/ranks/meeting.hpp"
#include "spectrum/convergence.hpp"
#include "spectrum/matrix_eigs.hpp"

namespace fiedler {
namespace {

// The first columns become the null vectors of as many parts.
void set_null_pairs(const MeshPencil& pencil, Index count, Eigenpairs& pairs) {
  const Indices& labels = pencil.free_parts.labels;
  auto nulls = pairs.vectors.leftCols(count);
  nulls.setZero();
  for (Index row = 0; row < pencil.size(); ++row) {
    if (labels[row] >= 0 && labels[row] < count) nulls(row, labels[row]) = 1;
  }
  for (Index j = 0; j < count; ++j) {
    nulls.col(j) /= std::sqrt(nulls.col(j).dot(pencil.masses));
    pairs.values[j] = 0;
    pairs.residuals[j] =
        (pencil.stiffness * nulls.col(j)).norm() / (pencil.mass * nulls.col(j)).norm();
  }
}

// They do not if a part hangs together so loosely that its next value is 0 to rounding as well.
bool span_null_space(const MeshPencil& pencil, const ConstBlock& vectors) {
  constexpr double slight = 1e-7;
  return (pencil.norms(vectors - pencil.null_part(vectors)).array() <= slight).all();
}

}  // namespace

Eigenpairs mesh_pairs(const MeshCore& mesh, Index k, const EigsOptions& options) {
  check_one_rank(options.ranks, "a mesh");
  check_no_laplacian(options.laplacian, EigsOptions().laplacian);
  if (options.mass != nullptr) refuse("mass is set, but a mesh has its own");
  if (is_nystrom(options.method) || options.samples || options.rank) {
    refuse("the Nystrom methods, samples and rank need a graph, not a mesh");
  }
  std::vector<std::string> warnings;
  mesh.check_boundary(options.boundary, warnings);
  const MeshPencil& pencil = mesh.pencil_for(options.boundary);
  if (k > pencil.size() && pencil.size() < mesh.vertices.rows()) {
    refuse(
        "k is {}; it must be between 1 and {}, since the other vertices are unused, merged or "
        "on a Dirichlet boundary",
        k, pencil.size());
  }
  check_range(k, 1, pencil.size(), "k");
  check_eigs_options(pencil.size(), k, options);

  const Index nulls = std::min(k, pencil.free_parts.count);
  Eigenpairs pairs;
  double rounding = 0;
  if (nulls == k) {
    pairs = {Vector(k), Matrix(pencil.size(), k), Vector(k), true, options.method, 0, {}};
    if (pairs.method == EigsMethod::automatic) pairs.method = EigsMethod::lanczos;
  } else {
    EigsOptions with_mass = options;
    with_mass.mass = &pencil.mass;
    const double density = mesh.dimension() == 2 ? pencil.masses.sum() / (4 * std::numbers::pi) : 0;
    pairs = matrix_pairs(pencil.stiffness, k, with_mass, density);
    rounding = pairs.values.head(nulls).lpNorm<Eigen::Infinity>();
    pairs.values = pairs.values.cwiseMax(0);
  }
  // The values that must be 0 show what rounding the entries has done to all.
  constexpr double most_zero_share = 1e-6;
  if (nulls < k && pairs.converged &&
      rounding > std::max(options.tol, most_zero_share) * pairs.values[k - 1]) {
    pairs.converged = false;
    warnings.push_back(fmt::format(
        "the eigenpairs did not converge: an eigenvalue 0 came out as {:.2g}, since some elements "
        "are too thin for double precision",
        rounding));
  }
  if (nulls == k || span_null_space(pencil, pairs.vectors.leftCols(nulls))) {
    set_null_pairs(pencil, nulls, pairs);
  }
  pairs.warnings.insert(pairs.warnings.begin(), warnings.begin(), warnings.end());
  return pairs;
}

Eigenpairs eigs(const Mesh& mesh, Index k, const EigsOptions& options) {
  Eigenpairs pairs = mesh_pairs(mesh.core(), k, options);
  pairs.vectors = mesh.core().pencil_for(options.boundary).to_vertices(std::move(pairs.vectors));
  return pairs;
}

}  // namespace fiedler
