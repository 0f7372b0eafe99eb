#include "fiedler/solve.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"
#include "krylov/cycle.hpp"
#include "spectrum/slot_system.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 4> solve_method_names{"auto", "cg", "minres", "gmres"};

// Columns that iterate together. More share a product better, and need more memory.
constexpr Index batch_columns = 16;

// The share of `tol` for the iteration. The rest is for the parts that are solved in closed form.
constexpr double iterated_share = 0.5;

// An iteration that stalls above this residual has met a singular system. Its solution is then so
// large that rounding would explain any residual.
constexpr double singular_residual = 1e-3;

void check_input(const Graph& graph, const View& b, const SolveOptions& options) {
  if (b.rows() != graph.size()) refuse("b has {} rows; it must have {}", b.rows(), graph.size());
  if (b.cols() > 0) check_points(b, "b", graph.ranks());
  check_tolerance(options.tol);
  if (!std::isfinite(options.shift)) refuse("shift is {}; it must be finite", options.shift);
  if (!std::isfinite(options.scale)) refuse("scale is {}; it must be finite", options.scale);
  if (options.shift == 0 && options.scale == 0) {
    refuse("shift and scale are both 0; at least one must not be");
  }
  check_at_least_one(options.max_iterations, "max_iterations");
  const bool directed = graph.core().reversed != nullptr;
  if ((directed || options.laplacian == Laplacian::random_walk) &&
      (options.method == SolveMethod::cg || options.method == SolveMethod::minres)) {
    refuse("method is '{}', which needs a symmetric Laplacian; for {} it must be 'auto' or 'gmres'",
           name(options.method), directed ? "a directed graph" : "'random-walk'");
  }
}

// Adds to x the solution for the part of b that differs between copies of a point. Returns the
// norm of what has none, because the shift meets the eigenvalue of those vectors.
double solve_contrasts(const GraphCore& core, const SlotSystem& system, const ConstBlock& b,
                       const ConstBlock& on_slots, Block x) {
  constexpr double vanishing = 4 * std::numeric_limits<double>::epsilon();
  double unsolved = 0;
  for (Index node = 0; node < b.rows(); ++node) {
    const Index slot = core.ordering.slot_of_node()[node];
    if (core.masses[slot] < 2) continue;
    const double difference = b(node, 0) - on_slots(slot, 0) / std::sqrt(core.masses[slot]);
    const double value = system.contrast_value(slot);
    if (std::abs(value) > vanishing * std::abs(system.shift())) {
      x(node, 0) += difference / value;
    } else {
      unsolved += difference * difference;
    }
  }
  return std::sqrt(across::sum(core.ranks, unsolved));
}

// How one column ended. Norms are relative to that of b.
struct Outcome {
  double residual = 0;
  double unsolvable = 0;  // the part of b that lies in the system's null space
  KrylovStop stop = KrylovStop::converged;
  bool converged = true;
};

// Fills `given_x`, and returns the iterations spent.
Index solve_batch(const Graph& graph, const SlotSystem& system, double tol, const View& given_b,
                  Block given_x, std::vector<Outcome>& outcomes) {
  const GraphCore& core = graph.core();
  Matrix b = core.placement.to_held(given_b);
  const Vector factors = unit_factors(graph, b);
  b *= factors.asDiagonal();
  Vector norms = column_dots(graph, b, b).cwiseSqrt();
  norms = (norms.array() > 0).select(norms, 1);

  const Matrix on_slots = to_slots(core, b);
  const KrylovSolution found = system.solve(on_slots, norms, iterated_share * tol);
  Matrix residuals = allocate(on_slots.rows(), on_slots.cols());
  system.multiply(found.x, residuals);
  residuals -= on_slots;
  Matrix x = to_nodes(core, found.x);

  for (Index j = 0; j < b.cols(); ++j) {
    Outcome& outcome = outcomes.emplace_back();
    if (core.all_slots < core.all_nodes) {
      outcome.unsolvable = solve_contrasts(core, system, b.col(j), on_slots.col(j), x.col(j));
    }
    outcome.residual =
        std::hypot(across::norm(core.ranks, residuals.col(j)), outcome.unsolvable) / norms[j];
    if (system.shift() == 0) {
      Vector null_part = Vector::Zero(on_slots.rows());
      system.null_space().add(system.null_space().coefficients(on_slots.col(j)), null_part);
      outcome.unsolvable = std::hypot(outcome.unsolvable, across::norm(core.ranks, null_part));
    }
    outcome.unsolvable /= norms[j];

    if (found.residuals[j] > iterated_share * tol) outcome.stop = found.stop;
    const bool did_its_best =
        outcome.stop == KrylovStop::converged ||
        (outcome.stop == KrylovStop::stalled && found.residuals[j] < singular_residual);
    outcome.converged = outcome.residual <= tol ||
                        (did_its_best && outcome.unsolvable <= tol &&
                         outcome.residual * norms[j] <= system.rounding_level(found.x.col(j)));

    // In two steps that pull the same way, if the factor itself is out of range.
    const double factor = 1 / factors[j] / system.unit();
    if (std::isnormal(factor)) {
      x.col(j) *= factor;
    } else {
      x.col(j) = x.col(j) / factors[j] / system.unit();
    }
  }
  given_x = core.placement.to_given(std::move(x));
  return found.iterations;
}

std::string explain(const Outcome& outcome, const SolveOptions& options, Index iterations) {
  if (outcome.unsolvable > iterated_share * options.tol) {
    return fmt::format(
        "the system is singular and b is inconsistent: a share of {:.2g} of b lies in the null "
        "space, and x solves for the rest; change the shift, or remove that part of b",
        outcome.unsolvable);
  }
  const std::string_view cause =
      outcome.stop == KrylovStop::indefinite
          ? "the system is not positive definite, so use the method 'minres'"
      : outcome.stop == KrylovStop::exhausted
          ? "raise max_iterations"
          : "the residual no longer falls, as when -shift / scale is an eigenvalue of L";
  return fmt::format(
      "the solve did not converge in {} iterations: the residual is {:.2g}, and tol is {}; {}",
      iterations, outcome.residual, options.tol, cause);
}

Solution solve_all(const Graph& graph, const View& b, const SolveOptions& options) {
  check_input(graph, b, options);
  const SlotSystem system(graph.core(), options);
  if (!std::isfinite(system.unit())) {
    refuse("scale is {}; its product with the largest degree must be finite", options.scale);
  }
  Solution solution;
  solution.method = system.method();
  solution.x = allocate(b.rows(), b.cols());
  std::vector<Outcome> outcomes;
  for (Index first = 0; first < b.cols(); first += batch_columns) {
    const Stage stage("solving");
    const Index count = std::min(batch_columns, b.cols() - first);
    const Index iterations = solve_batch(graph, system, options.tol, b.middleCols(first, count),
                                         solution.x.middleCols(first, count), outcomes);
    solution.iterations = std::max(solution.iterations, iterations);
  }
  if (!solution.x.allFinite()) {
    refuse("the solution overflows with shift = {} and scale = {}; scale b down, or those up",
           options.shift, options.scale);
  }

  const Outcome* worst = nullptr;
  for (const Outcome& outcome : outcomes) {
    solution.residual = std::max(solution.residual, outcome.residual);
    if (outcome.converged) continue;
    if (worst == nullptr || outcome.residual > worst->residual) worst = &outcome;
  }
  solution.converged = worst == nullptr;
  if (worst != nullptr) solution.warnings.push_back(explain(*worst, options, solution.iterations));
  return solution;
}

}  // namespace

std::string_view name(SolveMethod method) {
  return solve_method_names.at(static_cast<std::size_t>(method));
}

SolveMethod parse_solve_method(std::string_view text) {
  return parse_name<SolveMethod>(text, solve_method_names, "method");
}

Solution solve(const Graph& graph, const View& b, const SolveOptions& options) {
  return made_together(graph.ranks(), [&] { return solve_all(graph, b, options); });
}

}  // namespace fiedler
