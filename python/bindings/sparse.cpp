// Binds sparse matrices, sparse graphs and neighbours.
#include <nanobind/stl/optional.h>

#include <algorithm>

#include "bindings.hpp"
#include "fiedler/neighbors.hpp"
#include "fiedler/sparse_graph.hpp"

namespace fiedler::python {
namespace {

template <class Scalar>
using List = nb::ndarray<const Scalar, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

// The arrays are as `_convert.as_sparse` leaves them: checked, sorted and without duplicates.
void construct_sparse(SparseMatrix* self, Index columns, const List<int>& starts,
                      const List<int>& indices, const List<double>& values) {
  SparseMatrix matrix(static_cast<Index>(starts.size()) - 1, columns);
  matrix.resizeNonZeros(static_cast<Index>(values.size()));
  std::copy_n(starts.data(), starts.size(), matrix.outerIndexPtr());
  std::copy_n(indices.data(), indices.size(), matrix.innerIndexPtr());
  std::copy_n(values.data(), values.size(), matrix.valuePtr());
  (new (self) SparseMatrix)->swap(matrix);
}

template <class Scalar>
nb::object copy_to_numpy(const Scalar* data, Index size) {
  using Result = nb::ndarray<nb::numpy, const Scalar, nb::ndim<1>>;
  return Result(data, {static_cast<size_t>(size)}).cast(nb::rv_policy::reference).attr("copy")();
}

nb::object compressed_rows(SparseMatrix& matrix) {
  matrix.makeCompressed();
  return nb::make_tuple(copy_to_numpy(matrix.valuePtr(), matrix.nonZeros()),
                        copy_to_numpy(matrix.innerIndexPtr(), matrix.nonZeros()),
                        copy_to_numpy(matrix.outerIndexPtr(), matrix.rows() + 1));
}

nb::dict neighbor_fields(nb::handle points, nb::handle queries, Index neighbors, bool approximate,
                         std::uint64_t seed, std::string_view method, std::string_view metric,
                         double recall) {
  const NeighborOptions options{
      neighbors, approximate, seed, parse_neighbor_method(method), parse_metric(metric), recall};
  const Points rows = points_of(points);
  const auto others = queries.is_none() ? std::nullopt : std::optional(points_of(queries));
  Neighbors found = run_unlocked([&] {
    return others ? nearest_neighbors(rows, *others, options) : nearest_neighbors(rows, options);
  });
  nb::dict fields;
  fields["indices"] = to_numpy(std::move(found.indices));
  fields["distances"] = to_numpy(std::move(found.distances));
  fields["method"] = name(found.method);
  fields["recall"] = found.recall;
  return fields;
}

SparseGraph neighbor_graph(nb::handle points, Index neighbors, std::optional<double> sigma,
                           bool approximate, std::uint64_t seed, std::string_view metric,
                           double recall, std::string_view weights) {
  const KnnOptions options{neighbors,   sigma,
                           approximate, seed,
                           {},          parse_metric(metric),
                           recall,      parse_knn_weights(weights)};
  const Points rows = points_of(points);
  return run_unlocked([&] { return knn_graph(rows, options); });
}

}  // namespace

void bind_sparse(nb::module_& module) {
  nb::class_<SparseMatrix>(module, "Sparse")
      .def("__init__", &construct_sparse)
      .def("shape",
           [](const SparseMatrix& matrix) { return nb::make_tuple(matrix.rows(), matrix.cols()); })
      .def("arrays", &compressed_rows);

  nb::class_<SparseGraph, Graph>(module, "SparseGraph")
      .def("directed", &SparseGraph::directed)
      .def("recall", &SparseGraph::recall)
      .def("edges", &SparseGraph::edges)
      .def("warnings", [](const SparseGraph& graph) { return to_texts(graph.warnings()); })
      .def("weights",
           [](const SparseGraph& graph) { return run_unlocked([&] { return graph.weights(); }); });
  module.def("sparse_graph", [](const SparseMatrix& weights, bool directed) {
    return run_unlocked([&] { return SparseGraph(weights, {directed}); });
  });

  using namespace nb::literals;
  module.def("nearest_neighbors", &neighbor_fields, "points"_a, "queries"_a.none(), "neighbors"_a,
             "approximate"_a, "seed"_a, "method"_a, "metric"_a, "recall"_a);
  module.def("knn_graph", &neighbor_graph, "points"_a, "neighbors"_a, "sigma"_a.none(),
             "approximate"_a, "seed"_a, "metric"_a, "recall"_a, "weights"_a);
}

}  // namespace fiedler::python
