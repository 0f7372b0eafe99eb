// Binds the multiresolution decomposition. Results are dictionaries of their Python fields.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "bindings.hpp"
#include "fiedler/decompose.hpp"
#include "results.hpp"

namespace fiedler::python {
namespace {

template <class Source>
Decomposition decompose_unlocked(const Source& source, const std::vector<double>& errors,
                                 double condition, std::string_view laplacian) {
  const DecomposeOptions options{errors, condition, parse_laplacian(laplacian)};
  return run_unlocked([&] { return decompose(source, options); });
}

template <SparseMatrix (Decomposition::*Member)(Index) const>
SparseMatrix matrix_of(const Decomposition& levels, Index level) {
  return run_unlocked([&] { return (levels.*Member)(level); });
}

nb::object figures_of(const Decomposition& levels, Index level) {
  const LevelFigures figures = run_unlocked([&] { return levels.figures(level); });
  return nb::make_tuple(figures.error, figures.delta, figures.size, figures.nonzeros, figures.norm,
                        figures.mass_nonzeros, figures.mass_condition, figures.detail_condition);
}

nb::object apply_level(const Decomposition& levels, const Array& x, Index level) {
  return to_numpy(run_unlocked([&] { return levels.apply(view(x), level); }));
}

nb::dict solve_with(const Decomposition& levels, const Array& b, double tol, Index iterations) {
  return solution_fields(run_unlocked([&] { return levels.solve(view(b), {tol, iterations}); }));
}

nb::dict eigs_with(const Decomposition& levels, Index k, Index level, std::optional<double> tol,
                   std::uint64_t seed, Index products, double alpha, double beta,
                   std::optional<Index> start) {
  const LevelEigsOptions options{level, tol, seed, products, alpha, beta, start};
  std::vector<CompletionStep> steps;
  nb::dict fields = pair_fields(run_unlocked([&] { return levels.eigs(k, options, &steps); }));
  nb::list rows;
  for (const CompletionStep& step : steps) {
    nb::dict row;
    row["stage"] = name(step.stage);
    for (const auto& [key, count] : step.counts()) row[nb::cast(key)] = count;
    rows.append(row);
  }
  fields["steps"] = rows;
  return fields;
}

nb::object modes_of(const Decomposition& levels, const Array& dual, Index passes) {
  CompressedModes modes = run_unlocked([&] { return levels.modes(view(dual), passes); });
  return nb::make_tuple(to_numpy(std::move(modes.basis)), to_numpy(std::move(modes.values)));
}

}  // namespace

void bind_decomposition(nb::module_& module) {
  using nb::literals::operator""_a;
  nb::class_<Decomposition>(module, "Decomposition")
      .def("sizes", &Decomposition::sizes)
      .def("errors", &Decomposition::errors)
      .def("shift", &Decomposition::shift)
      .def("warnings", [](const Decomposition& levels) { return to_texts(levels.warnings()); })
      .def("figures", &figures_of)
      .def("partition", [](const Decomposition& levels,
                           Index level) { return to_numpy(levels.partition(level)); })
      .def("basis", &matrix_of<&Decomposition::basis>)
      .def("stiffness", &matrix_of<&Decomposition::stiffness>)
      .def("mass", &matrix_of<&Decomposition::mass>)
      .def("apply", &apply_level)
      .def("solve", &solve_with)
      .def("eigs", &eigs_with, "k"_a, "level"_a, "tol"_a.none(), "seed"_a, "max_products"_a,
           "alpha"_a, "beta"_a, "start"_a.none())
      .def("modes", &modes_of);
  module.def("decompose_matrix", &decompose_unlocked<SparseMatrix>);
  module.def("decompose_graph", &decompose_unlocked<SparseGraph>);
}

}  // namespace fiedler::python
