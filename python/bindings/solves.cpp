// Binds solve and propagate. Each returns the fields of its Python result as a dictionary.
#include <nanobind/stl/optional.h>

#include <cstdint>
#include <optional>

#include "bindings.hpp"
#include "fiedler/propagate.hpp"
#include "fiedler/solve.hpp"
#include "results.hpp"

namespace fiedler::python {
namespace {

using LabelArray = nb::ndarray<const Index, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

nb::dict solve_fields(const Graph& graph, const Array& b, double shift, double scale,
                      std::string_view laplacian, double tol, std::string_view method,
                      Index max_iterations) {
  const SolveOptions options{
      shift, scale, parse_laplacian(laplacian), tol, parse_solve_method(method), max_iterations};
  return solution_fields(run_unlocked([&] { return solve(graph, view(b), options); }));
}

nb::dict propagate_fields(const Graph& graph, const LabelArray& labels, std::string_view method,
                          double beta, bool balance, std::optional<Index> rank, double epsilon,
                          double step, double fidelity, Index max_steps,
                          const EigsOptions& solver) {
  const PropagateOptions options{.method = parse_propagate_method(method),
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
  const Labels known = Labels::Map(labels.data(), static_cast<Index>(labels.size()));
  Propagation result = run_unlocked([&] { return propagate(graph, known, options); });
  nb::dict fields;
  fields["labels"] = to_numpy(std::move(result.labels));
  fields["scores"] = to_numpy(std::move(result.scores));
  fields["classes"] = to_numpy(std::move(result.classes));
  fields["reached"] = to_numpy(Labels(result.reached.cast<Index>())).attr("astype")("bool");
  fields["iterations"] = result.iterations;
  fields["converged"] = result.converged;
  fields["warnings"] = to_texts(result.warnings);
  return fields;
}

}  // namespace

void bind_solves(nb::module_& module) {
  using nb::literals::operator""_a;
  module.def("solve", &solve_fields);
  module.def("propagate", &propagate_fields, "graph"_a, "labels"_a, "method"_a, "beta"_a,
             "balance"_a, "rank"_a.none(), "epsilon"_a, "step"_a, "fidelity"_a, "max_steps"_a,
             "solver"_a);
}

}  // namespace fiedler::python
