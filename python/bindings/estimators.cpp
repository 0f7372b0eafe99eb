// Binds what fiedler.estimators needs beyond the public Python interface.
#include <nanobind/stl/vector.h>

#include <cstdint>

#include "bindings.hpp"
#include "fiedler/assign.hpp"
#include "fiedler/embed.hpp"
#include "fiedler/spread.hpp"

namespace fiedler::python {
namespace {

nb::dict eigenmap_fields(const Graph& graph, Index count, const EmbedOptions& options) {
  Embedding embedding = run_unlocked([&] { return eigenmap(graph, count, options); });
  nb::dict fields;
  fields["coordinates"] = to_numpy(std::move(embedding.coordinates));
  fields["method"] = name(embedding.method);
  fields["warnings"] = to_texts(embedding.warnings);
  return fields;
}

nb::object assigned_labels(const Array& coordinates, Index k, std::string_view method, int restarts,
                           std::uint64_t seed) {
  const AssignOptions options{parse_assign_method(method), restarts, seed};
  return to_numpy(run_unlocked([&] { return assign_labels(view(coordinates), k, options); }));
}

void construct_kernel(SpreadKernel* self, std::string_view kernel, double sigma, Windows windows,
                      double tol) {
  new (self) SpreadKernel{parse_kernel(kernel), sigma, std::move(windows), tol};
}

nb::dict fields_of(Spreading spreading) {
  nb::dict fields;
  fields["distributions"] = to_numpy(std::move(spreading.distributions));
  fields["steps"] = spreading.steps;
  fields["settled"] = spreading.settled;
  fields["warnings"] = to_texts(spreading.warnings);
  return fields;
}

nb::dict fields_of(Extension extension) {
  nb::dict fields;
  fields["distributions"] = to_numpy(std::move(extension.distributions));
  fields["warnings"] = to_texts(extension.warnings);
  return fields;
}

nb::dict spread_fields(const Array& points, const Array& known, const SpreadKernel& kernel,
                       double alpha, double change, Index max_steps) {
  return fields_of(run_unlocked([&] {
    return spread_labels(view(points), view(known), kernel, {alpha, change, max_steps});
  }));
}

nb::dict graph_spread_fields(const SparseGraph& graph, const Array& known, double alpha,
                             double change, Index max_steps) {
  const SpreadOptions options{alpha, change, max_steps};
  return fields_of(run_unlocked([&] { return spread_labels(graph, view(known), options); }));
}

nb::dict extend_fields(const Array& points, const Array& distributions, const Array& queries,
                       const SpreadKernel& kernel) {
  return fields_of(run_unlocked(
      [&] { return extend_labels(view(points), view(distributions), view(queries), kernel); }));
}

nb::dict neighbor_extend_fields(const Array& points, const Array& distributions,
                                const Array& queries, Index neighbors) {
  return fields_of(run_unlocked([&] {
    return extend_labels_by_neighbors(view(points), view(distributions), view(queries), neighbors);
  }));
}

}  // namespace

void bind_estimators(nb::module_& module) {
  nb::class_<SpreadKernel>(module, "SpreadKernel").def("__init__", &construct_kernel);
  module.def("eigenmap", &eigenmap_fields);
  module.def("assign_labels", &assigned_labels);
  module.def("spread_labels", &spread_fields);
  module.def("extend_labels", &extend_fields);
  module.def("spread_on_graph", &graph_spread_fields);
  module.def("extend_by_neighbors", &neighbor_extend_fields);
}

}  // namespace fiedler::python
