// Binds solve, Solver and propagate. Each returns the fields of its Python result as a dictionary.
#include <nanobind/stl/optional.h>

#include <cstdint>
#include <optional>

#include "bindings.hpp"
#include "fiedler/mesh.hpp"
#include "fiedler/propagate.hpp"
#include "fiedler/solve.hpp"
#include "results.hpp"

namespace fiedler::python {
namespace {

template <class Options>
Options solve_options(const nb::dict& fields) {
  Options options;
  take(fields, "scale", options.scale);
  take(fields, "tol", options.tol);
  take(fields, "max_iterations", options.max_iterations);
  take(fields, "preconditioner", options.preconditioner);
  options.method = parse_solve_method(text(fields, "method"));
  if (nb::isinstance<nb::float_>(fields["shift"])) {
    take(fields, "shift", options.shift);
  } else {
    options.shifts = view(nb::cast<Array>(fields["shift"])).col(0);
  }
  if constexpr (std::is_same_v<Options, SolveOptions>) {
    options.laplacian = parse_laplacian(text(fields, "laplacian"));
    if (fields.contains("boundary")) options.boundary = parse_boundary(text(fields, "boundary"));
  }
  return options;
}

template <class Subject, class Options>
void bind_subject(nb::module_& module) {
  module.def("solve", [](const Subject& subject, const Array& b, const nb::dict& fields) {
    const auto options = solve_options<Options>(fields);
    return solution_fields(run_unlocked([&] { return solve(subject, view(b), options); }));
  });
  if constexpr (std::is_constructible_v<Solver, Subject, Options>) {
    module.def("solver", [](const Subject& subject, const nb::dict& fields) {
      const auto options = solve_options<Options>(fields);
      return run_unlocked([&] { return Solver(subject, options); });
    });
  }
}

template <class Subject>
nb::dict propagate_fields(const Subject& graph, const LabelArray& labels, std::string_view method,
                          double beta, bool balance, std::optional<Index> rank, double epsilon,
                          double step, double fidelity, Index max_steps, const EigsOptions& solver,
                          const std::optional<Array>& sizes) {
  PropagateOptions options{.method = parse_propagate_method(method),
                           .beta = beta,
                           .balance = balance,
                           .rank = rank,
                           .tol = solver.tol,
                           .seed = solver.seed,
                           .epsilon = epsilon,
                           .step = step,
                           .fidelity = fidelity,
                           .max_steps = max_steps,
                           .eigensolver = solver.method,
                           .samples = solver.samples};
  if (sizes) options.class_sizes = view(*sizes).reshaped();
  const Labels known = labels_of(labels);
  Propagation result = run_unlocked([&] { return propagate(graph, known, options); });
  nb::dict fields;
  fields["labels"] = to_numpy(std::move(result.labels));
  fields["scores"] = to_numpy(std::move(result.scores));
  fields["classes"] = to_numpy(std::move(result.classes));
  fields["reached"] = to_numpy(Labels(result.reached.cast<Index>())).attr("astype")("bool");
  fields["method"] = name(result.method);
  fields["iterations"] = result.iterations;
  fields["converged"] = result.converged;
  fields["warnings"] = to_texts(result.warnings);
  return fields;
}

}  // namespace

void bind_solves(nb::module_& module) {
  using nb::literals::operator""_a;
  nb::class_<Solver, Operator>(module, "Solver")
      .def("size", &Solver::size)
      .def("preconditioner",
           [](const Solver& solver) {
             return run_unlocked([&] { return solver.preconditioner(); });
           })
      .def("solve", [](const Solver& solver, const Array& b) {
        return solution_fields(run_unlocked([&] { return solver.solve(view(b)); }));
      });
  bind_subject<Graph, SolveOptions>(module);
  bind_subject<Mesh, SolveOptions>(module);
  bind_subject<SparseMatrix, MatrixSolveOptions>(module);
  const auto bind_propagate = [&](auto function) {
    module.def("propagate", function, "graph"_a, "labels"_a, "method"_a, "beta"_a, "balance"_a,
               "rank"_a.none(), "epsilon"_a, "step"_a, "fidelity"_a, "max_steps"_a, "solver"_a,
               "class_sizes"_a.none());
  };
  bind_propagate(&propagate_fields<Graph>);
  bind_propagate(&propagate_fields<Mesh>);
  bind_propagate(&propagate_fields<AutoGraph>);
}

}  // namespace fiedler::python
