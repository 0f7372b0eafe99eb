#include "spectrum/linear_problem.hpp"

#include <cmath>
#include <limits>

#include "core/check.hpp"
#include "core/ranks/row_space.hpp"
#include "core/ranks/shared_rows.hpp"
#include "core/sampling.hpp"
#include "graph/sparse_core.hpp"
#include "krylov/density.hpp"
#include "spectrum/preconditioners.hpp"

namespace fiedler {
namespace {

class GraphOfCore final : public Graph {
 public:
  explicit GraphOfCore(std::shared_ptr<const GraphCore> core) : Graph(std::move(core)) {}
};

// A graph's weights between the nodes that this rank holds.
class NodeWeights final : public Operator {
 public:
  explicit NodeWeights(Graph graph) : graph_(std::move(graph)) {}
  [[nodiscard]] Index size() const override { return graph_.core().ordering.nodes(); }
  [[nodiscard]] Ranks ranks() const override { return graph_.ranks(); }
  void multiply(ConstBlock x, Block y) const override {
    const GraphCore& core = graph_.core();
    core.ordering.multiply(*core.weights, {core.copy_weight, 0}, x, y, scratch_);
  }

 private:
  Graph graph_;
  ScratchPool scratch_;
};

// The graph with a slot for each node, since copies of a point may have different shifts.
Graph with_copies_apart(const Graph& graph) {
  const GraphCore& merged = graph.core();
  const Index n = merged.ordering.nodes();
  Partition components = merged.components;
  components.labels = pick(components.labels, merged.ordering.slot_of_node());
  auto core = std::make_shared<GraphCore>(std::make_shared<NodeWeights>(graph),
                                          Ordering(all_rows(n), n), components, merged.best_block);
  core->set_placement(merged.placement);
  core->offers.exact_columns = merged.offers.exact_columns;
  return GraphOfCore(core);
}

Vector on_slots(const GraphCore& core, const Vector& given) {
  return to_slots(core, core.placement.to_held(given));
}

void check_solve_options(const SolveOptions& options, bool directed) {
  check_tolerance(options.tol);
  if (!std::isfinite(options.shift)) refuse("shift is {}; it must be finite", options.shift);
  if (!std::isfinite(options.scale)) refuse("scale is {}; it must be finite", options.scale);
  check_at_least_one(options.max_iterations, "max_iterations");
  find_preconditioner(options.preconditioner);
  if ((directed || options.laplacian == Laplacian::random_walk) &&
      (options.method == SolveMethod::cg || options.method == SolveMethod::minres)) {
    refuse("method is '{}', which needs a symmetric Laplacian; for {} it must be 'auto' or 'gmres'",
           name(options.method), directed ? "a directed graph" : "'random-walk'");
  }
}

// Equal shifts become one, for which the null vectors can be split off.
void take_shifts(LinearProblem& problem) {
  SolveOptions& options = problem.options;
  const RowSpace space = problem.graph.ranks();
  if (space.any(options.shifts.has_value())) {
    const Vector given = options.shifts.value_or(Vector());
    if (given.size() != problem.graph.size()) {
      refuse("shift has {} entries; it must be one number, or have {}", given.size(),
             problem.graph.size());
    }
    check_points(given, "shift", space);
    options.shift = space.min_of(given);
    if (options.shift != space.max_of(given)) {
      const GraphCore& core = problem.graph.core();
      if (core.all_slots < core.all_nodes) problem.graph = with_copies_apart(problem.graph);
      options.shift = 0;
      problem.terms.shifts = on_slots(problem.graph.core(), given);
    }
  }
  if (options.shift == 0 && options.scale == 0 && !problem.terms.shifts) {
    refuse("shift and scale are both 0; at least one must not be");
  }
}

[[noreturn]] void refuse_indefinite(std::string_view evidence) {
  refuse(
      "matrix has a negative eigenvalue, since {}; if it has no positive one, negate it and b; "
      "otherwise the method 'minres' takes it, and "
      "for the Laplacian of weights, make a graph of them",
      evidence);
}

// Each row's diagonal entry and sum, and whether that sum is more than rounding.
struct MatrixRows {
  MatrixRows(const SparseMatrix& rows, Index first, bool definite)
      : diagonal(Vector::Zero(rows.rows())), sums(rows.rows()), grounded(rows.rows()) {
    for (Index row = 0; row < rows.rows(); ++row) {
      double sum = 0;
      double lost = 0;  // by the additions (Neumaier, 1974)
      double magnitude = 0;
      double count = 0;
      for (SparseMatrix::InnerIterator entry(rows, row); entry; ++entry, ++count) {
        const double term = entry.value();
        const double next = sum + term;
        lost += std::abs(sum) >= std::abs(term) ? (sum - next) + term : (term - next) + sum;
        sum = next;
        magnitude += std::abs(term);
        if (entry.col() == first + row) diagonal[row] = term;
      }
      if (!std::isfinite(2 * magnitude)) refuse("the matrix's row sums overflow; scale it down");
      if (definite && diagonal[row] <= 0 && magnitude > 0) {
        refuse_indefinite(fmt::format("entry ({0}, {0}) (counted from 0) is {1}{2}", first + row,
                                      diagonal[row],
                                      diagonal[row] == 0 ? " and its row is not" : ""));
      }
      sums[row] = sum + lost;
      const double rounding = (2 + count / 4) * std::numeric_limits<double>::epsilon() * magnitude;
      grounded[row] = std::abs(sums[row]) > rounding ? 1 : 0;
    }
  }

  Vector diagonal;
  Vector sums;
  Vector grounded;
};

// S A S, for the diagonal S that gives it a unit diagonal.
class Equilibrated final : public Operator {
 public:
  explicit Equilibrated(const SlotMatrix& system)
      : system_(system), scaling_(degree_roots(system.diagonal()).cwiseInverse()) {}
  [[nodiscard]] Index size() const override { return system_.size(); }
  [[nodiscard]] Ranks ranks() const override { return system_.ranks(); }
  void multiply(ConstBlock x, Block y) const override {
    system_.multiply(Matrix(scaling_.asDiagonal() * x), y);
    y = scaling_.asDiagonal() * y;
  }

 private:
  const SlotMatrix& system_;
  Vector scaling_;
};

}  // namespace

LinearProblem linear_problem(const Graph& graph, const SolveOptions& options) {
  LinearProblem problem{graph, options, {}};
  if (options.shifts) problem.options.shift = 0;
  check_solve_options(problem.options, graph.core().offers.reversed != nullptr);
  take_shifts(problem);
  return problem;
}

LinearProblem linear_problem(const SparseMatrix& matrix, const MatrixSolveOptions& options) {
  const SolveOptions common{options.shifts ? 0 : options.shift,
                            options.scale,
                            Laplacian::combinatorial,
                            options.tol,
                            options.method,
                            options.max_iterations,
                            options.preconditioner,
                            options.shifts};
  check_solve_options(common, false);
  const RowSpace& space = options.ranks;
  SparseMatrix weights =
      checked_symmetric(space, matrix, "matrix", "solve takes symmetric matrices");
  const Index first = space.offset(weights.rows());
  const MatrixRows rows(
      weights, first,
      options.method == SolveMethod::automatic || options.method == SolveMethod::cg);
  weights.prune([&](Index row, Index column, double) { return first + row != column; });
  weights.coeffs() *= -1;
  const Placement placement = place_rows(space, options.owners, weights);
  LinearProblem problem{GraphOfCore(sparse_core(weights, false, space, placement)), common, {}};

  // A component without a grounded row is a Laplacian whose diagonal was rounded.
  const GraphCore& core = problem.graph.core();
  const Indices& labels = core.components.labels;
  const Vector marks = component_marks(core, on_slots(core, rows.grounded));
  problem.terms.row_sums = on_slots(core, rows.sums).cwiseProduct(marks(labels));
  problem.terms.diagonal =
      (marks(labels).array() > 0).select(on_slots(core, rows.diagonal), core.outer_degrees);
  take_shifts(problem);
  return problem;
}

void check_semidefinite(const SlotMatrix& system, Index steps) {
  constexpr double slight = 1e-10;  // what rounding may leave of an eigenvalue 0
  const Equilibrated scaled(system);
  const Interval ends = DensitySurvey(scaled, Matrix(system.size(), 0), 1, 0).ends(steps);
  if (ends.low < -slight * ends.high)
    refuse_indefinite("the iterations met a vector with x'Ax < 0");
}

}  // namespace fiedler
