// The smallest eigenpairs of a graph's Laplacian, of a mesh, or of a sparse symmetric matrix.
//
//   const fiedler::KernelGraph graph(points, {.sigma = 3.5});
//   const fiedler::Eigenpairs pairs = fiedler::eigs(graph, 10);
//   if (!pairs.converged) { /* pairs.residuals says how far it got */ }
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/graph.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

enum class EigsMethod {
  automatic,  ///< named "auto": the one that is expected to be fastest
  lanczos,    ///< restarted block Lanczos
  dense,      ///< LAPACK on the whole matrix

  /// The Nystrom extension from sampled columns of the weights. This and the next do a fixed amount
  /// of work, so they keep only a loose `tol`. Neither takes the combinatorial Laplacian.
  nystrom,
  nystrom_gaussian,  ///< named "nystrom-gaussian": the same from products with Gaussian vectors

  chebyshev,     ///< block Lanczos on a polynomial filter. It needs nothing but products.
  shift_invert,  ///< named "shift-invert": block Lanczos on a sparse Cholesky factor
  hierarchical,  ///< on a multiresolution decomposition. This and the last need a sparse graph.
  lobpcg,        ///< preconditioned, for a few pairs of a problem with no negative eigenvalue
};

constexpr bool is_nystrom(EigsMethod method) {
  return method == EigsMethod::nystrom || method == EigsMethod::nystrom_gaussian;
}

std::string_view name(EigsMethod method);
EigsMethod parse_eigs_method(std::string_view text);

struct EigsOptions {
  Laplacian laplacian = Laplacian::normalized;
  EigsMethod method = EigsMethod::automatic;
  double tol = 1e-8;  ///< each residual is at most `tol` times the largest value returned
  std::uint64_t seed = 0;

  /// The solver gives up after multiplying this many vectors. A filter or a solve counts as one.
  Index max_products = 100'000;

  /// From k to n: the nodes that "nystrom" samples, by default max(500, 10 k), or the vectors that
  /// "nystrom-gaussian" draws, by default max(50, 5 rank).
  std::optional<Index> samples{};
  std::optional<Index> rank{};  ///< of the inverse in "nystrom-gaussian"; from k, the default, on

  /// For a matrix A, the symmetric positive semidefinite M of A v = lambda M v. It is not copied.
  const SparseMatrix* mass = nullptr;

  /// For a matrix, as in SparseGraphOptions; a mass must then be diagonal. A graph has its own.
  Ranks ranks{};
  std::span<const int> owners{};

  Boundary boundary = Boundary::neumann;  ///< of a mesh
};

struct Eigenpairs {
  Vector values;  ///< ascending

  /// Columns of length 1; orthogonal, or D-orthogonal for the random-walk form. In each, the first
  /// entry whose magnitude is within 0.1% of the largest is positive.
  Matrix vectors;

  Vector residuals;        ///< |L v - lambda v|, from a product with the vectors returned
  bool converged = false;  ///< every residual keeps `tol`, or rounding that spoils no value
  EigsMethod method = EigsMethod::automatic;  ///< the method that ran
  Index products = 0;                         ///< the number of vectors multiplied
  std::vector<std::string> warnings;          ///< for the user; not empty if `converged` is false
  std::string detail{};                       ///< a line on what the method chose to do
};

/// The k smallest eigenpairs, with every copy of a repeated value. 1 <= k <= n.
Eigenpairs eigs(const Graph& graph, Index k, const EigsOptions& options = {});

/// The same for a symmetric matrix, whose eigenvalues may have any sign. `tol` is relative to the
/// largest magnitude returned. With a mass M the vectors are M-orthonormal, and a residual is
/// |A v - lambda M v| / |M v|.
Eigenpairs eigs(const SparseMatrix& matrix, Index k, const EigsOptions& options = {});

/// The same for K v = lambda M v, with a mesh's stiffness and mass. 1 <= k <= Mesh::unknowns.
Eigenpairs eigs(const Mesh& mesh, Index k, const EigsOptions& options = {});

}  // namespace fiedler
