// Binds kernel sums, graphs and Laplacians.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "bindings.hpp"
#include "fiedler/kernel_graph.hpp"
#include "fiedler/kernel_sum.hpp"

namespace fiedler::python {
namespace {

using namespace nb::literals;

template <class Map>
nb::object product(const Map& map, const Array& x) {
  return to_numpy(run_unlocked([&] { return map.apply(view(x)); }));
}

template <class Planned>
nb::dict plan_fields(const Planned& planned) {
  const SumPlan& plan = planned.plan();
  nb::dict fields;
  fields["method"] = name(plan.method);
  fields["description"] = to_text(plan.description);
  fields["distinct_points"] = plan.distinct_points;
  fields["error"] = plan.error;
  fields["converged"] = plan.converged;
  fields["warnings"] = to_texts(plan.warnings);
  return fields;
}

nb::dict error_fields(const KernelGraph& graph, Index samples) {
  const ErrorEstimate estimate = run_unlocked([&] { return graph.error_estimate(samples); });
  nb::dict fields;
  fields["kernel_error"] = estimate.kernel_error;
  fields["epsilon"] = estimate.epsilon;
  fields["eta"] = estimate.eta;
  fields["bound"] = estimate.bound;
  return fields;
}

KernelSum kernel_sum(const Array& sources, const std::optional<Array>& targets,
                     std::string_view kernel, double sigma, double tol, const Windows& windows,
                     std::string_view method, const NfftParameters& nfft) {
  const KernelSumOptions options{.kernel = parse_kernel(kernel),
                                 .sigma = sigma,
                                 .tol = tol,
                                 .windows = windows,
                                 .method = parse_sum_method(method),
                                 .nfft = nfft};
  return run_unlocked([&] {
    return targets ? KernelSum(view(sources), view(*targets), options)
                   : KernelSum(view(sources), options);
  });
}

KernelGraph kernel_graph(const Array& points, std::string_view kernel, std::optional<double> sigma,
                         double tol, const Windows& windows, std::string_view method,
                         const NfftParameters& nfft) {
  const KernelGraphOptions options{.kernel = parse_kernel(kernel),
                                   .sigma = sigma,
                                   .tol = tol,
                                   .windows = windows,
                                   .method = parse_sum_method(method),
                                   .nfft = nfft};
  return run_unlocked([&] { return KernelGraph(view(points), options); });
}

}  // namespace

void bind_operators(nb::module_& module) {
  using Count = std::optional<int>;
  nb::class_<NfftParameters>(module, "NfftParameters")
      .def(nb::init<Count, Count, Count, std::optional<double>>(), "bandwidth"_a.none(),
           "cutoff"_a.none(), "smoothness"_a.none(), "boundary"_a.none());

  nb::class_<KernelSum>(module, "KernelSum")
      .def("rows", &KernelSum::rows)
      .def("cols", &KernelSum::cols)
      .def("plan", &plan_fields<KernelSum>)
      .def("apply", &product<KernelSum>);
  module.def("kernel_sum", &kernel_sum, "sources"_a, "targets"_a.none(), "kernel"_a, "sigma"_a,
             "tol"_a, "windows"_a, "method"_a, "nfft"_a);

  module.def("mutual_information", [](const Array& points, const Array& target) {
    return to_numpy(run_unlocked([&] { return mutual_information(view(points), view(target)); }));
  });
  module.def("form_windows", [](const Array& points, const Array& target, Index size, Index count) {
    return run_unlocked([&] { return form_windows(view(points), view(target), {size, count}); });
  });

  nb::class_<Operator>(module, "Operator").def("apply", &product<Operator>);
  nb::class_<LaplacianOperator, Operator>(module, "LaplacianOperator")
      .def("transposed", &LaplacianOperator::transposed);
  nb::class_<Graph, Operator>(module, "Graph")
      .def("n", &Graph::n)
      .def("components", &Graph::components)
      .def("degrees", [](const Graph& graph) { return to_numpy(graph.degrees()); })
      .def("laplacian", [](const Graph& graph, std::string_view kind) {
        return graph.laplacian(parse_laplacian(kind));
      });

  nb::class_<KernelGraph, Graph>(module, "KernelGraph")
      .def("sigma", &KernelGraph::sigma)
      .def("plan", &plan_fields<KernelGraph>)
      .def("error_estimate", &error_fields);
  module.def("kernel_graph", &kernel_graph, "points"_a, "kernel"_a, "sigma"_a.none(), "tol"_a,
             "windows"_a, "method"_a, "nfft"_a);
}

}  // namespace fiedler::python
