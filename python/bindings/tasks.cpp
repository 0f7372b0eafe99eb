// Binds eigs, cluster and embed. Each returns the fields of its Python result as a dictionary.
#include <nanobind/stl/optional.h>

#include <cstdint>

#include "bindings.hpp"
#include "fiedler/cluster.hpp"
#include "fiedler/eigs.hpp"
#include "fiedler/embed.hpp"
#include "fiedler/mesh.hpp"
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

template <class Subject>
nb::dict cluster_fields(const Subject& graph, std::optional<Index> k, const EigsOptions& solver,
                        int restarts, std::optional<bool> refine) {
  const ClusterOptions options{.laplacian = solver.laplacian,
                               .method = solver.method,
                               .tol = solver.tol,
                               .seed = solver.seed,
                               .restarts = restarts,
                               .samples = solver.samples,
                               .rank = solver.rank,
                               .refine = refine,
                               .boundary = solver.boundary};
  Clustering clustering = run_unlocked([&] { return cluster(graph, k, options); });
  nb::dict fields = spectrum_fields(clustering);
  fields["labels"] = to_numpy(std::move(clustering.labels));
  fields["sizes"] = to_numpy(std::move(clustering.sizes));
  fields["inertia"] = clustering.inertia;
  fields["refinement"] = clustering.refinement;
  nb::list candidates;
  for (const auto& [count, score, gap] : clustering.candidates)
    candidates.append(nb::make_tuple(count, score, gap));
  fields["candidates"] = candidates;
  return fields;
}

template <class Subject>
nb::dict embed_fields(const Subject& graph, Index dimensions, std::optional<double> time,
                      const EmbedOptions& options) {
  Embedding embedding = run_unlocked([&] {
    return time ? diffusion_map(graph, dimensions, *time, options)
                : embed(graph, dimensions, options);
  });
  nb::dict fields = spectrum_fields(embedding);
  fields["coordinates"] = to_numpy(std::move(embedding.coordinates));
  return fields;
}

template <class Subject>
void bind_learning(nb::module_& module) {
  using namespace nb::literals;
  module.def("cluster", &cluster_fields<Subject>, "graph"_a, "k"_a.none(), "solver"_a, "restarts"_a,
             "refine"_a.none());
  module.def("embed", &embed_fields<Subject>, "graph"_a, "dimensions"_a, "time"_a.none(),
             "options"_a);
}

}  // namespace

void bind_tasks(nb::module_& module) {
  nb::class_<EigsOptions>(module, "EigsOptions")
      .def("__init__", &construct_eigs_options)
      .def_rw("max_products", &EigsOptions::max_products)
      .def_rw("samples", &EigsOptions::samples)
      .def_rw("rank", &EigsOptions::rank)
      .def("set_boundary", [](EigsOptions& options, std::string_view boundary) {
        options.boundary = parse_boundary(boundary);
      });
  using namespace nb::literals;
  module.def("eigs", &eigs_fields<Graph>, "subject"_a, "k"_a, "options"_a, "mass"_a.none());
  module.def("eigs", &eigs_fields<SparseMatrix>, "subject"_a, "k"_a, "options"_a, "mass"_a.none());
  module.def("eigs", &eigs_fields<Mesh>, "subject"_a, "k"_a, "options"_a, "mass"_a.none());
  bind_learning<Mesh>(module);
  bind_learning<Graph>(module);
  bind_learning<AutoGraph>(module);
}

}  // namespace fiedler::python
