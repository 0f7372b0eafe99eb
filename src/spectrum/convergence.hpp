// What `eigs` does for graphs and matrices alike: the checks before a method runs, and the signs
// and warnings after it.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "core/ranks/row_space.hpp"
#include "fiedler/eigs.hpp"
#include "spectrum/rounding.hpp"

namespace fiedler {

/// For this rank's rows.
void check_eigs_options(Index rows, Index k, const EigsOptions& options);

/// Gives each column the sign that Eigenpairs promises. Row i stands for node `nodes[i]`.
void fix_signs(std::span<const std::int32_t> nodes, Matrix& vectors, const RowSpace& space = {});

/// The pairs, with measured residuals, and how far the worst is from what `tol` allows.
struct Attempt {
  Eigenpairs pairs;  ///< `converged` says whether the method believed so
  double worst = 0;
  double limit = 0;
  Rounding rounding = Rounding::harmless;
};

/// A vector that mixes many eigenvectors may have a small residual long before a lower value shows
/// in it. So the methods aim well below a loose `tol`.
double aimed_tolerance(double tol);

/// Solves the problem as a stiff pencil, if its factor takes at most so many nanoseconds.
using StiffSolver = std::function<std::optional<Attempt>(const EigsOptions&, double)>;

/// Sets `converged` and the warnings.
Eigenpairs conclude(const EigsOptions& options, Attempt attempt);

/// Runs attempt(options), and again with a tighter tolerance while scaling the vectors back has
/// magnified their residuals too much. Where rounding stands in the way, `stiff` takes over if it
/// is set. The result is concluded.
Eigenpairs judge_attempts(const EigsOptions& options, double first_tol,
                          const std::function<Attempt(const EigsOptions&)>& attempt,
                          const StiffSolver& stiff = {});

}  // namespace fiedler
