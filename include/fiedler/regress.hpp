// Kernel ridge regression: the function f(t) = intercept + sum_j K(t - p_j) a_j, where
//
//   (K + ridge diag(1 / weights)) a = values - intercept.
//
//   const fiedler::Regression model = fiedler::regress(points, values, {.ridge = 1e-3});
//   const fiedler::Matrix predicted = model.predict(new_points);
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/kernel_sum.hpp"
#include "fiedler/ranks.hpp"

namespace fiedler {

enum class RidgeSolver {
  automatic,  ///< named "auto": the cheapest of the others
  dense,      ///< factors the whole matrix, in 8 n^2 bytes
  low_rank,   ///< named "low-rank": iterates, preconditioned by a partial Cholesky factor
  sparse,     ///< iterates, preconditioned by a sparse inverse factor; not for the multiquadric
  plain,      ///< iterates without a preconditioner
};

std::string_view name(RidgeSolver solver);
RidgeSolver parse_ridge_solver(std::string_view text);

struct RegressOptions {
  Kernel kernel = Kernel::gaussian;
  std::optional<double> sigma{};  ///< by default as for a KernelGraph
  double ridge = 1;               ///< at least 0, which interpolates
  double tol = 1e-8;              ///< on the true relative residual of each output
  Windows windows{};
  SumMethod method = SumMethod::automatic;  ///< of the kernel sums in the fit
  bool intercept = false;                   ///< fit a constant too, which the ridge does not shrink
  Vector weights{};                         ///< one for each point, at least 0; empty for all 1
  std::uint64_t seed = 0;
  RidgeSolver solver = RidgeSolver::automatic;
  Index max_iterations = 10'000;
  RadialKernel radial{};  ///< if set, it replaces `kernel`, and the model cannot be saved
  Ranks ranks{};          ///< that share the points, their values and their weights
};

/// Where the points stood in the table that they came from. The command records this, to find the
/// same columns in other tables.
struct TableColumns {
  std::vector<std::string> names;  ///< one for each coordinate, or none
  std::vector<Index> numbers;      ///< one for each coordinate, counted from 1, or none
  Index width = 0;                 ///< all the columns of that table
};

struct Regression {
  Matrix points;
  Matrix coefficients;  ///< a row for each point, and a column for each output
  Vector intercept;     ///< one for each output; 0 unless it was asked for
  Vector scales;        ///< the root mean square of each output, about its mean if that was fitted
  Kernel kernel = Kernel::gaussian;
  RadialKernel radial{};
  double sigma = 1;
  double ridge = 1;
  double tol = 1e-8;
  Windows windows{};
  bool vector_valued = false;  ///< whether NumPy sees an axis of outputs, even if there is one
  TableColumns columns{};

  RidgeSolver solver = RidgeSolver::dense;  ///< the one that ran
  Index rank = 0;                           ///< of the low-rank preconditioner
  Index iterations = 0;
  double residual = 0;  ///< the largest over the outputs, with the error of the sums counted in
  bool converged = false;
  std::vector<std::string> warnings{};  ///< for the user; not empty if `converged` is false

  /// That share the rows of `points` and `coefficients`. They predict, each at its own targets, and
  /// save together.
  Ranks ranks{};

  /// A row for each target. The root-mean-square error of an output is at most `tol` times its
  /// scale, or is at rounding level.
  [[nodiscard]] Matrix predict(const View& targets) const;

  /// Writes an NPZ file that `load` opens. docs/regression.md gives the format.
  void save(const std::filesystem::path& path) const;
};

/// `values` has a row for each point, and a column for each output.
Regression regress(const View& points, const View& values, const RegressOptions& options = {});

}  // namespace fiedler
