// Binds filters and their responses.
#include <nanobind/stl/complex.h>
#include <nanobind/stl/optional.h>

#include <complex>

#include "bindings.hpp"
#include "fiedler/filter.hpp"
#include "fiedler/mesh.hpp"

namespace fiedler::python {
namespace {

template <class Values>
using ListOf =
    nb::ndarray<const typename Values::Scalar, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

// The function maps an array to one of its type. The caller keeps it alive.
template <class Values>
std::function<Values(const Values&)> calling(nb::handle function) {
  return [function](const Values& values) -> Values {
    const nb::gil_scoped_acquire locked;
    const auto gains = nb::cast<ListOf<Values>>(function(to_numpy(Values(values))));
    return Values::Map(gains.data(), static_cast<Index>(gains.size()));
  };
}

Response response_of(nb::handle response) {
  if (nb::isinstance<Response>(response)) return nb::cast<Response>(response);
  return {calling<Vector>(response), calling<Eigen::VectorXcd>(response)};
}

template <class Subject>
nb::dict filter_fields(const Subject& subject, const Array& x, nb::handle function,
                       std::string_view laplacian, std::string_view method, double tol,
                       Index max_degree, std::string_view boundary) {
  const FilterOptions options{parse_laplacian(laplacian), parse_filter_method(method), tol,
                              max_degree, parse_boundary(boundary)};
  const Response response = response_of(function);
  Filtered found = run_unlocked([&] { return filter(subject, view(x), response, options); });
  nb::dict fields;
  fields["y"] = to_numpy(std::move(found.y));
  fields["error"] = found.error;
  fields["converged"] = found.converged;
  fields["method"] = name(found.method);
  fields["degree"] = found.degree;
  fields["device"] = found.device;
  fields["warnings"] = to_texts(found.warnings);
  return fields;
}

nb::object through_transform(const FourierTransform& transform, const Array& x,
                             nb::handle function) {
  const Response response = response_of(function);
  CheckedFiltered found =
      run_unlocked([&] { return checked_filter(transform, view(x), response); });
  return nb::make_tuple(to_numpy(std::move(found.y)), to_texts(found.warnings));
}

}  // namespace

void bind_filter(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<Response>(module, "Response")
      .def("gains", [](const Response& response, const Array& values) {
        return to_numpy(response.real(view(values).reshaped()));
      });
  module.def("heat", &heat);
  module.def("low_pass", &low_pass, "cutoff"_a, "width"_a.none());
  module.def("high_pass", &high_pass, "cutoff"_a, "width"_a.none());
  module.def("band_pass", &band_pass, "low"_a, "high"_a, "width"_a.none());
  module.def("filter", &filter_fields<Graph>);
  module.def("filter", &filter_fields<SparseMatrix>);
  module.def("filter", &filter_fields<Mesh>);
  module.def("filter_through", &through_transform);
}

}  // namespace fiedler::python
