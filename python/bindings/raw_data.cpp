// Binds the graph of raw data, and predictors.
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "bindings.hpp"
#include "fiedler/predictor.hpp"

namespace fiedler::python {
namespace {

AutoGraph picked_graph(nb::handle points, const nb::dict& fields) {
  AutoGraphOptions options{.metric = parse_metric(text(fields, "metric"))};
  take(fields, "seed", options.seed);
  take(fields, "standardize", options.standardize);
  take(fields, "neighbors", options.neighbors);
  take(fields, "components", options.components);
  take(fields, "recall", options.recall);
  const Points rows = points_of(points);
  return run_unlocked([&] { return auto_graph(rows, options); });
}

nb::object uneven_scales(const AutoGraph& graph) {
  const std::optional<UnevenScales>& scales = graph.choice().uneven_scales;
  if (!scales) return nb::none();
  return nb::make_tuple(scales->wide, scales->narrow, scales->ratio);
}

// A graph's own sites, or the given points.
template <class Result>
Predictor predictor_of(nb::handle source, const Result& result) {
  if (nb::isinstance<AutoGraph>(source)) return {nb::cast<const AutoGraph&>(source), result};
  const Points points = points_of(source);
  return run_unlocked([&] { return Predictor(points, result); });
}

}  // namespace

void bind_raw_data(nb::module_& module) {
  nb::class_<AutoGraph>(module, "AutoGraph")
      .def("n", &AutoGraph::n)
      .def("description", [](const AutoGraph& graph) { return graph.choice().description; })
      .def("recall", [](const AutoGraph& graph) { return graph.choice().recall; })
      .def("uneven_scales", &uneven_scales)
      .def("kernel", &AutoGraph::kernel, nb::rv_policy::reference_internal)
      .def("points", [](const AutoGraph& graph) { return to_numpy(graph.points()); })
      .def(
          "sparse",
          [](const AutoGraph& graph) { return run_unlocked([&] { return graph.sparse(); }); },
          nb::rv_policy::reference_internal);
  module.def("auto_graph", &picked_graph);

  nb::class_<Predictor>(module, "Predictor")
      .def_rw("classes", &Predictor::classes)
      .def_rw("numbered_classes", &Predictor::numbered_classes)
      .def_prop_rw(
          "columns", [](const Predictor& model) { return model.columns.names; },
          [](Predictor& model, std::vector<std::string> names) {
            model.columns.names = std::move(names);
          })
      .def("predict",
           [](const Predictor& model, nb::handle points) {
             const Points rows = points_of(points);
             return to_numpy(run_unlocked([&] { return model.predict(rows); }));
           })
      .def("transform",
           [](const Predictor& model, nb::handle points) {
             const Points rows = points_of(points);
             return to_numpy(run_unlocked([&] { return model.transform(rows); }));
           })
      .def("save", [](const Predictor& model, const std::filesystem::path& path) {
        run_unlocked([&] { model.save(path); });
      });
  module.def("label_predictor", [](nb::handle source, const LabelArray& labels) {
    return predictor_of(source, labels_of(labels));
  });
  module.def("embedding_predictor",
             [](nb::handle source, const Array& coordinates, const Array& values) {
               Embedding embedding;
               embedding.coordinates = view(coordinates);
               embedding.values = view(values).col(0);
               return predictor_of(source, embedding);
             });
}

}  // namespace fiedler::python
