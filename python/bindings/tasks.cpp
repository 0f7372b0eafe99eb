// Binds eigs, cluster and embed. Each returns the fields of its Python result as a dictionary.
#include <nanobind/stl/optional.h>

#include <cstdint>

#include "bindings.hpp"
#include "fiedler/cluster.hpp"
#include "fiedler/eigs.hpp"
#include "fiedler/embed.hpp"
#include "results.hpp"

namespace fiedler::python {
namespace {

void construct_eigs_options(EigsOptions* self, std::string_view laplacian, std::string_view method,
                            double tol, std::uint64_t seed) {
  new (self) EigsOptions{.laplacian = parse_laplacian(laplacian),
                         .method = parse_eigs_method(method),
                         .tol = tol,
                         .seed = seed};
}

template <class Subject>
nb::dict eigs_fields(const Subject& subject, Index k, EigsOptions options,
                     const SparseMatrix* mass) {
  options.mass = mass;
  return pair_fields(run_unlocked([&] { return eigs(subject, k, options); }));
}

nb::dict cluster_fields(const Graph& graph, Index k, const EigsOptions& solver, int restarts) {
  const ClusterOptions options{.laplacian = solver.laplacian,
                               .method = solver.method,
                               .tol = solver.tol,
                               .seed = solver.seed,
                               .restarts = restarts,
                               .samples = solver.samples,
                               .rank = solver.rank};
  Clustering clustering = run_unlocked([&] { return cluster(graph, k, options); });
  nb::dict fields = spectrum_fields(clustering);
  fields["labels"] = to_numpy(std::move(clustering.labels));
  fields["sizes"] = to_numpy(std::move(clustering.sizes));
  fields["inertia"] = clustering.inertia;
  return fields;
}

nb::dict embed_fields(const Graph& graph, Index dimensions, const EmbedOptions& options) {
  Embedding embedding = run_unlocked([&] { return embed(graph, dimensions, options); });
  nb::dict fields = spectrum_fields(embedding);
  fields["coordinates"] = to_numpy(std::move(embedding.coordinates));
  return fields;
}

}  // namespace

void bind_tasks(nb::module_& module) {
  nb::class_<EigsOptions>(module, "EigsOptions")
      .def("__init__", &construct_eigs_options)
      .def_rw("max_products", &EigsOptions::max_products)
      .def_rw("samples", &EigsOptions::samples)
      .def_rw("rank", &EigsOptions::rank);
  using namespace nb::literals;
  module.def("eigs", &eigs_fields<Graph>, "subject"_a, "k"_a, "options"_a, "mass"_a.none());
  module.def("eigs", &eigs_fields<SparseMatrix>, "subject"_a, "k"_a, "options"_a, "mass"_a.none());
  module.def("cluster", &cluster_fields);
  module.def("embed", &embed_fields);
}

}  // namespace fiedler::python
