#include "fiedler/solve.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
#include <optional>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "core/sampling.hpp"
#include "core/tall.hpp"
#include "fiedler/sparse_graph.hpp"
#include "krylov/cycle.hpp"
#include "krylov/refinement.hpp"
#include "spectrum/difference_form.hpp"
#include "spectrum/linear_problem.hpp"
#include "spectrum/slot_system.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 4> solve_method_names{"auto", "cg", "minres", "gmres"};

// Columns that iterate together. More share a product better, and need more memory.
constexpr Index batch_columns = 16;

// The share of `tol` for the iteration. The rest is for the parts that are solved in closed form.
constexpr double iterated_share = 0.5;

// Iterations that leave a larger residual are seldom helped by more of the same.
constexpr double refinable_residual = 1e-3;

// A definite system that needs more iterations with its own Cholesky factor is too stiff for that.
constexpr Index iterations_with_factor = 100;

// A kernel graph up to this size can be stored and eliminated in seconds.
constexpr Index largest_stored_kernel = 2000;

// The solves over which a Solver is expected to spread its set-up.
constexpr double repeated_solves = 20;

void check_sides(const Graph& graph, const View& b) {
  if (b.rows() != graph.size()) refuse("b has {} rows; it must have {}", b.rows(), graph.size());
  if (b.cols() > 0) check_points(b, "b", graph.ranks());
}

// Adds to x the solution for the part of b that differs between copies of a point. Returns the
// norm of what has none, because the shift meets the eigenvalue of those vectors to rounding.
double solve_contrasts(const GraphCore& core, const SlotSystem& system, const ConstBlock& b,
                       const ConstBlock& on_slots, Block x) {
  constexpr double vanishing = 4 * std::numeric_limits<double>::epsilon();
  // The rounding of a slot's mean is the same for all copies, and a small value would magnify it.
  // So the mean is removed twice.
  Matrix contrasts = b - to_nodes(core, on_slots);
  contrasts -= to_nodes(core, to_slots(core, contrasts));
  double unsolved = 0;
  for (Index node = 0; node < b.rows(); ++node) {
    const Index slot = core.ordering.slot_of_node()[node];
    if (core.masses[slot] < 2) continue;
    const double difference = contrasts(node, 0);
    const double value = system.contrast_value(slot);
    if (std::abs(value) > vanishing * std::abs(system.shift())) {
      x(node, 0) += difference / value;
      unsolved += std::pow(difference * vanishing / 2 * system.shift() / value, 2);
    } else {
      unsolved += difference * difference;
    }
  }
  return std::sqrt(core.space.sum(unsolved));
}

// How one column ended. Norms are relative to that of b.
struct Outcome {
  double residual = 0;
  double unsolvable = 0;  // the part of b that lies in the system's null space
  KrylovStop stop = KrylovStop::converged;
  Index iterations = 0;
  bool converged = true;
};

// Judges the columns that the iterations leave, and refines them if the graph is sparse.
class Finisher {
 public:
  Finisher(const GraphCore& core, const SlotSystem& system, const SolveOptions& options)
      : core_(core), system_(system), options_(options), diagonal_(system.diagonal()) {}

  [[nodiscard]] Index with_factor() const {
    return system_.is_definite() ? iterations_with_factor : options_.max_iterations;
  }

  // Whether x keeps `tol` with room for the rounding of the product that gave its residual.
  [[nodiscard]] bool is_clear(const ConstBlock& b, double norm, const ConstBlock& x,
                              const ConstBlock& residual, const Outcome& outcome) const {
    constexpr double margin = 4;
    if (!(outcome.residual + margin * system_.product_error(x) / norm <= options_.tol))
      return false;
    return !core_.offers.entries || ResidualGoal(diagonal_, b, options_.tol)
                                            .scaled_excess(residual, vector_norm(x.col(0))) <= 1;
  }

  // For a graph whose products cannot be made more accurate. `rest` is the solution without its
  // null part, and has this relative residual.
  [[nodiscard]] bool is_at_rounding_level(const ConstBlock& b, double norm, const ConstBlock& rest,
                                          double residual, const Outcome& outcome) const {
    const double allowed = options_.tol - outcome.unsolvable;
    if (!(residual + system_.product_error(rest) / norm <= rounding_limit(options_.tol))) {
      return false;
    }
    if (residual <= allowed) return true;
    if (outcome.stop != KrylovStop::stalled) return false;
    Vector left(rest.rows());
    system_.multiply(rest, left);
    left -= b.col(0);
    system_.null_space().remove(left);
    return system_.beyond_rounding(rest, left) <= allowed * norm;
  }

  // Replaces x by a better solution, if it finds one, and fills in the outcome.
  void refine(const ConstBlock& b, double norm, const ConstBlock& rest, double residual, Block x,
              Outcome& outcome) {
    if (!form_) {
      form_.emplace(system_, static_cast<long double>(options_.scale) / system_.unit());
    }
    const double spare = options_.tol / 4;  // for the changes to b, and the rounding of the shift
    WideVector side = b.col(0).cast<long double>();
    const WideVector null_part = form_->split_null_part(side, spare);
    const ResidualGoal goal(diagonal_, b,
                            std::max(options_.tol - spare - outcome.unsolvable, spare));
    const RefinedSolution best = attempt(side, rest.col(0), residual, goal, outcome);
    if (best.converged || best.residual < outcome.residual * norm) {
      x.col(0) = (best.x + null_part).cast<double>();
    }
    outcome.residual = form_->residual_norm(x, b) / norm;
    outcome.converged =
        best.converged && doubt(best.x, outcome) <= rounding_limit(options_.tol) * norm;
  }

 private:
  // The residual that one rounding of the input would leave. A shift that is an eigenvalue to
  // rounding leaves x to chance, and so does a matrix that is singular to rounding.
  [[nodiscard]] double doubt(const WideVector& x, const Outcome& outcome) const {
    const auto norm_with = [&](const Vector& factors) {
      return x.cwiseProduct(factors.cast<long double>()).norm();
    };
    const std::optional<Vector>& shifts = system_.terms().shifts;
    long double terms =
        shifts ? norm_with(*shifts / system_.unit()) : std::abs(system_.shift()) * x.norm();
    if (!system_.is_dominant() && outcome.residual > options_.tol) terms = norm_with(diagonal_);
    return std::numeric_limits<double>::epsilon() * static_cast<double>(terms);
  }

  // The corrections come from the iterations if those came close, and else from elimination.
  RefinedSolution attempt(const WideVector& b, const Vector& start, double residual,
                          const ResidualGoal& goal, Outcome& outcome) {
    RefinedSolution best;
    const auto run = [&](const Correction& correct, const WideVector& first) {
      RefinedSolution found =
          refine_solution([&](WideVector& x, WideVector& left) { return form_->subtract(x, left); },
                          correct, b, first, goal);
      if (found.converged || found.residual < best.residual) best = std::move(found);
    };
    const auto iterate = [&](Index most_with_factor) {
      run(
          [&](const WideVector& left, double reduction) -> WideVector {
            const Vector side = left.cast<double>();
            const KrylovSolution step =
                system_.solve_rest(side, Vector::Constant(1, vector_norm(side)), reduction,
                                   options_.max_iterations - outcome.iterations, most_with_factor);
            outcome.iterations += step.iterations;
            return step.x.col(0).cast<long double>();
          },
          start.cast<long double>());
    };

    if (residual < refinable_residual) iterate(with_factor());
    if (best.converged || (outcome.stop == KrylovStop::indefinite && !system_.is_definite())) {
      return best;
    }
    if (form_->factor(static_cast<double>(options_.max_iterations) * system_.iteration_ns(1))) {
      run([&](const WideVector& left, double) { return form_->solve(left); }, form_->solve(b));
    } else if (system_.is_definite()) {
      iterate(options_.max_iterations);
    }
    return best;
  }

  const GraphCore& core_;
  const SlotSystem& system_;
  const SolveOptions& options_;
  const Vector& diagonal_;
  std::optional<DifferenceForm> form_;
};

// Fills `given_x`.
void solve_batch(const Graph& graph, const SlotSystem& system, const SolveOptions& options,
                 Finisher& finisher, const View& given_b, Block given_x,
                 std::vector<Outcome>& outcomes) {
  const double tol = options.tol;
  const GraphCore& core = graph.core();
  Matrix b = core.placement.to_held(given_b);
  const Vector factors = unit_factors(graph, b);
  b *= factors.asDiagonal();
  Vector norms = column_dots(graph, b, b).cwiseSqrt();
  norms = (norms.array() > 0).select(norms, 1);

  const Matrix on_slots = to_slots(core, b);
  const KrylovSolution found = system.solve_rest(on_slots, norms, iterated_share * tol,
                                                 options.max_iterations, finisher.with_factor());
  if (found.stop == KrylovStop::indefinite && system.method() == SolveMethod::cg &&
      system.is_definite() && !system.is_dominant()) {
    check_semidefinite(system, std::clamp<Index>(2 * found.iterations, 60, 1000));
  }
  Matrix solved = found.x;
  system.add_null_part(on_slots, solved);
  Matrix residuals = allocate(on_slots.rows(), on_slots.cols());
  system.multiply(solved, residuals);
  residuals -= on_slots;
  Matrix x = to_nodes(core, solved);

  for (Index j = 0; j < b.cols(); ++j) {
    Outcome& outcome = outcomes.emplace_back();
    outcome.iterations = found.iterations;
    if (core.all_slots < core.all_nodes) {
      outcome.unsolvable = solve_contrasts(core, system, b.col(j), on_slots.col(j), x.col(j));
    }
    outcome.residual = std::hypot(core.space.norm(residuals.col(j)), outcome.unsolvable) / norms[j];
    if (system.shift() == 0) {
      Vector null_part = Vector::Zero(on_slots.rows());
      system.null_space().add(system.null_space().coefficients(on_slots.col(j)), null_part);
      outcome.unsolvable = std::hypot(outcome.unsolvable, core.space.norm(null_part));
    }
    outcome.unsolvable /= norms[j];

    if (found.residuals[j] > iterated_share * tol) outcome.stop = found.stop;
    const auto side = on_slots.col(j);
    if (!finisher.is_clear(side, norms[j], solved.col(j), residuals.col(j), outcome)) {
      if (core.offers.entries) {
        finisher.refine(side, norms[j], found.x.col(j), found.residuals[j], solved.col(j), outcome);
        x.col(j) = to_nodes(core, solved.col(j));
      } else {
        outcome.converged = finisher.is_at_rounding_level(side, norms[j], found.x.col(j),
                                                          found.residuals[j], outcome);
      }
      if (outcome.unsolvable > iterated_share * tol && outcome.residual > tol) {
        outcome.converged = false;
      }
    }

    // In two steps that pull the same way, if the factor itself is out of range.
    const double factor = 1 / factors[j] / system.unit();
    if (std::isnormal(factor)) {
      x.col(j) *= factor;
    } else {
      x.col(j) = x.col(j) / factors[j] / system.unit();
    }
  }
  given_x = core.placement.to_given(std::move(x));
}

std::string explain(const Outcome& outcome, const SolveOptions& options, const SlotSystem& system) {
  if (outcome.unsolvable > iterated_share * options.tol) {
    return fmt::format(
        "the system is singular and b is inconsistent: a share of {:.2g} of b lies in the null "
        "space, outside the range, and x solves for the rest; change the shift, or remove that "
        "part of b",
        outcome.unsolvable);
  }
  const std::string_view cause =
      outcome.stop == KrylovStop::indefinite && !system.is_definite()
          ? "the system is not positive definite, so use the method 'minres'"
      : outcome.iterations >= options.max_iterations &&
              (system.is_dominant() || outcome.stop == KrylovStop::exhausted)
          ? "raise max_iterations"
      : !system.is_dominant() && outcome.residual > options.tol
          ? "the system is singular to rounding and b lies outside its range, or it has a negative "
            "eigenvalue"
      : outcome.residual <= options.tol
          ? "rounding, or the rows of the largest degrees, may hide a far larger error"
          : "the residual no longer falls, as when -shift / scale is within rounding of an "
            "eigenvalue of L";
  return fmt::format(
      "the solve did not converge in {} iterations: the residual is {:.2g}, and tol is {}; {}",
      outcome.iterations, outcome.residual, options.tol, cause);
}

// The exact weights of a kernel graph, within each of its components.
SparseGraph stored_graph(const GraphCore& core) {
  const Indices parts = pick(core.components.labels, core.ordering.slot_of_node());
  SparseMatrix weights = core.offers.exact_columns(all_rows(core.all_nodes)).sparseView();
  weights.prune([&](Index from, Index to, double) { return parts[from] == parts[to]; });
  return SparseGraph(weights);
}

// A problem with its system.
class PreparedSystem {
 public:
  PreparedSystem(LinearProblem problem, double solves)
      : graph(std::move(problem.graph)),
        options(std::move(problem.options)),
        system(graph.core(), options, std::move(problem.terms), solves) {
    if (!std::isfinite(system.unit())) {
      refuse("scale is {}; its product with the largest degree must be finite", options.scale);
    }
  }

  [[nodiscard]] Solution solve(const View& b) const;

  /// On the user's rows and in the user's units.
  [[nodiscard]] Matrix precondition(const ConstBlock& given) const;

  const Graph graph;
  const SolveOptions options;
  const SlotSystem system;
};

Solution solve_once(LinearProblem problem, const View& b) {
  const Index batches = std::max<Index>(1, (b.cols() + batch_columns - 1) / batch_columns);
  return PreparedSystem(std::move(problem), static_cast<double>(batches)).solve(b);
}

Matrix PreparedSystem::precondition(const ConstBlock& given) const {
  const GraphCore& core = graph.core();
  const Matrix b = core.placement.to_held(given);
  const Matrix on_slots = to_slots(core, b);
  Matrix image = allocate(on_slots.rows(), on_slots.cols());
  system.precondition(on_slots, image);
  Matrix x = to_nodes(core, std::move(image));
  if (core.ordering.has_repeats()) {
    const Matrix contrasts = b - to_nodes(core, on_slots);
    for (Index node = 0; const Index slot : core.ordering.slot_of_node()) {
      const double value = std::abs(system.contrast_value(slot));
      if (core.masses[slot] > 1 && value > 0) x.row(node) += contrasts.row(node) / value;
      ++node;
    }
  }
  x /= std::abs(system.unit());
  return core.placement.to_given(std::move(x));
}

Solution PreparedSystem::solve(const View& b) const {
  check_sides(graph, b);
  Solution solution;
  solution.method = system.method();
  solution.x = allocate(b.rows(), b.cols());
  Finisher finisher(graph.core(), system, options);
  std::vector<Outcome> outcomes;
  for (Index first = 0; first < b.cols(); first += batch_columns) {
    const Stage stage("solving");
    const Index count = std::min(batch_columns, b.cols() - first);
    solve_batch(graph, system, options, finisher, b.middleCols(first, count),
                solution.x.middleCols(first, count), outcomes);
  }
  if (!solution.x.allFinite()) {
    refuse("the solution overflows with shift = {} and scale = {}; scale b down, or those up",
           options.shift, options.scale);
  }

  solution.preconditioner = system.preconditioner();

  const Outcome* worst = nullptr;
  for (const Outcome& outcome : outcomes) {
    solution.residual = std::max(solution.residual, outcome.residual);
    solution.iterations = std::max(solution.iterations, outcome.iterations);
    if (outcome.converged) continue;
    if (worst == nullptr || outcome.residual > worst->residual) worst = &outcome;
  }
  solution.converged = worst == nullptr;
  if (worst != nullptr) solution.warnings.push_back(explain(*worst, options, system));
  const GraphCore& core = graph.core();
  if (worst != nullptr && worst->unsolvable <= iterated_share * options.tol &&
      system.is_definite() && core.offers.exact_columns && !core.space.several() &&
      core.all_nodes <= largest_stored_kernel) {
    Solution stored = solve_once(linear_problem(stored_graph(core), options), b);
    if (stored.converged) return stored;
  }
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
  return made_together(graph.ranks(),
                       [&] { return solve_once(linear_problem(graph, options), b); });
}

Solution solve(const SparseMatrix& matrix, const View& b, const MatrixSolveOptions& options) {
  return made_together(options.ranks,
                       [&] { return solve_once(linear_problem(matrix, options), b); });
}

struct Solver::State {
  explicit State(LinearProblem problem) : prepared(std::move(problem), repeated_solves) {
    const Stage stage("setting up");
    prepared.system.prepare(iterated_share * prepared.options.tol);
  }

  PreparedSystem prepared;
  std::mutex mutex;
};

Solver::Solver(const Graph& graph, const SolveOptions& options)
    : state_(made_together(
          graph.ranks(), [&] { return std::make_shared<State>(linear_problem(graph, options)); })) {
}

Solver::Solver(const SparseMatrix& matrix, const MatrixSolveOptions& options)
    : state_(made_together(options.ranks, [&] {
        return std::make_shared<State>(linear_problem(matrix, options));
      })) {}

Solution Solver::solve(const View& b) const {
  const std::scoped_lock lock(state_->mutex);
  return made_together(ranks(), [&] { return state_->prepared.solve(b); });
}

std::string Solver::preconditioner() const {
  const std::scoped_lock lock(state_->mutex);
  return std::string(state_->prepared.system.preconditioner());
}

Index Solver::size() const { return state_->prepared.graph.size(); }

Ranks Solver::ranks() const { return state_->prepared.graph.ranks(); }

void Solver::multiply(ConstBlock x, Block y) const {
  const std::scoped_lock lock(state_->mutex);
  y = state_->prepared.precondition(x);
}

}  // namespace fiedler
