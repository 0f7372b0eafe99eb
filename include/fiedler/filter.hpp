// Filters response(L) x with a graph's Laplacian L, or with a symmetric matrix.
//
//   const fiedler::Filtered smooth = fiedler::filter(graph, signals, fiedler::heat(2));
//   if (!smooth.converged) { /* smooth.warnings says why */ }
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/gft.hpp"
#include "fiedler/graph.hpp"

namespace fiedler {

/// A function of the eigenvalues. It is given many at a time, and returns a gain for each.
struct Response {
  std::function<Vector(const Vector&)> real;

  /// The same function, analytic in the complex plane. Only a directed graph needs it.
  std::function<Eigen::VectorXcd(const Eigen::VectorXcd&)> complex{};

  /// The gain changes within about `width` of `place`. A width of 0 is a step.
  struct Edge {
    double place = 0;
    double width = 0;
  };

  /// Errors are checked at these too, so a feature that is listed here is never missed.
  std::vector<Edge> edges{};
};

/// exp(-time lambda).
Response heat(double time);

/// erfc((lambda - cutoff) / width) / 2. The width is a tenth of the cut-off by default, and 0 gives
/// a step, which keeps the cut-off itself.
Response low_pass(double cutoff, std::optional<double> width = {});

/// 1 less the low-pass.
Response high_pass(double cutoff, std::optional<double> width = {});

/// The low-pass at `high` less that at `low`. The width is a tenth of the band by default.
Response band_pass(double low, double high, std::optional<double> width = {});

enum class FilterMethod {
  automatic,  ///< named "auto": chebyshev if it suffices; else one of the others
  chebyshev,  ///< one polynomial for all signals. On a directed graph it is a power series.
  lanczos,    ///< a polynomial that adapts to each signal and to the spectrum
  dense,      ///< all eigenpairs, by LAPACK
  eigs,       ///< the lowest eigenpairs, for a response that is constant above them
  rational,   ///< linear solves: for a mesh, or a long or stiff heat on a directed graph
};

std::string_view name(FilterMethod method);
FilterMethod parse_filter_method(std::string_view text);

struct FilterOptions {
  Laplacian laplacian = Laplacian::combinatorial;
  FilterMethod method = FilterMethod::automatic;
  double tol = 1e-6;        ///< on the error of each column, relative to that column of the result
  Index max_degree = 4000;  ///< of the polynomial, which is the products for each signal
  Boundary boundary = Boundary::neumann;  ///< of a mesh
};

struct Filtered {
  Matrix y;
  double error = 0;        ///< the largest of a column: a bound, relative to that column
  bool converged = false;  ///< each error keeps `tol` or is at rounding level
  FilterMethod method = FilterMethod::automatic;  ///< the method that ran
  Index degree = 0;
  std::vector<std::string> warnings{};  ///< for the user; not empty if `converged` is false
  std::string device = "cpu";           ///< that ran the recurrence
};

Filtered filter(const Graph& graph, const View& x, const Response& response,
                const FilterOptions& options = {});

/// response(A) x for a symmetric matrix, whose eigenvalues may have any sign. `options.laplacian`
/// is not used.
Filtered filter(const SparseMatrix& matrix, const View& x, const Response& response,
                const FilterOptions& options = {});

/// With L = M^-1 K. Errors are measured in the norm of the mass. `x` may be the vertices
/// themselves, which smooths the shape.
Filtered filter(const Mesh& mesh, const View& x, const Response& response,
                const FilterOptions& options = {});

/// T response(spectrum) T^-1 x. It is as inexact as the transform, and `checked_filter` says how
/// inexact that is.
Matrix filter(const FourierTransform& transform, const View& x, const Response& response);

struct CheckedFiltered {
  Matrix y;
  double error = 0;       ///< the largest of a column, relative to that column of the true result
  bool measured = false;  ///< on the transform's matrix; otherwise `error` is a rough estimate
  std::vector<std::string> warnings{};  ///< not empty if `error` is above 0.1
};

/// The same, compared with a polynomial filter on the matrix that the transform approximates.
CheckedFiltered checked_filter(const FourierTransform& transform, const View& x,
                               const Response& response);

}  // namespace fiedler
