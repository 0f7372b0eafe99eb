// Binds Fourier transforms.
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "bindings.hpp"
#include "fiedler/gft.hpp"
#include "fourier/apply.hpp"

namespace fiedler::python {
namespace {

GftOptions options_of(const nb::dict& fields) {
  GftOptions options;
  take(fields, "alpha", options.alpha);
  take(fields, "factors", options.factors);
  take(fields, "error", options.error);
  options.laplacian = parse_laplacian(text(fields, "laplacian"));
  options.method = parse_gft_method(text(fields, "method"));
  take(fields, "quick", options.quick);
  options.score = parse_gft_score(text(fields, "score"));
  take(fields, "stages", options.stages);
  take(fields, "sweeps", options.sweeps);
  take(fields, "reselect", options.reselect);
  if (!fields["spectrum"].is_none()) {
    options.spectrum = view(nb::cast<Array>(fields["spectrum"])).reshaped();
  }
  take(fields, "keep_spectrum", options.keep_spectrum);
  take(fields, "exact_null", options.exact_null);
  take(fields, "max_condition", options.max_condition);
  take(fields, "seed", options.seed);
  return options;
}

template <class Subject>
FourierTransform build(const Subject& subject, const nb::dict& fields) {
  const GftOptions options = options_of(fields);
  auto nodes = nb::cast<std::vector<std::string>>(fields["nodes"]);
  return run_unlocked([&] {
    const FourierTransform transform = gft(subject, options);
    return nodes.empty() ? transform : transform.with_nodes(std::move(nodes));
  });
}

// The result is laid out as the input is, so that signals which lie row by row need no transposing.
template <class Real>
nb::object apply(const FourierTransform& transform,
                 const nb::ndarray<const Real, nb::ndim<2>, nb::device::cpu>& x, bool inverse) {
  const auto rows = static_cast<Index>(x.shape(0));
  const auto columns = static_cast<Index>(x.shape(1));
  const bool by_rows = x.stride(1) < x.stride(0);
  const Index strides[] = {by_rows ? columns : 1, by_rows ? 1 : rows};
  const auto [held, owner] = give_to_python(Eigen::Matrix<Real, Eigen::Dynamic, 1>(rows * columns));
  Real* const result = held->data();
  run_unlocked([&] {
    apply_transform<Real>(transform, inverse ? Direction::inverse : Direction::forward,
                          {x.data(), rows, columns, x.stride(0), x.stride(1)},
                          {result, rows, columns, strides[0], strides[1]});
  });
  const size_t shape[] = {x.shape(0), x.shape(1)};
  return nb::ndarray<nb::numpy, Real>(result, 2, shape, owner, strides).cast();
}

nb::dict transform_fields(const FourierTransform& transform) {
  nb::dict fields;
  fields["spectrum"] = to_numpy(Vector(transform.spectrum()));
  fields["factors"] = transform.factors();
  fields["layers"] = transform.layers();
  fields["error"] = transform.error();
  fields["condition"] = transform.condition();
  fields["method"] = name(transform.method());
  fields["converged"] = transform.converged();
  fields["warnings"] = to_texts(transform.warnings());
  fields["detail"] = to_text(transform.detail());
  fields["nodes"] = to_texts(transform.nodes());
  return fields;
}

}  // namespace

void bind_fourier(nb::module_& module) {
  using namespace nb::literals;
  nb::class_<FourierTransform>(module, "FourierTransform")
      .def("apply", &apply<double>, "x"_a.noconvert(), "inverse"_a)
      .def("apply", &apply<float>, "x"_a.noconvert(), "inverse"_a)
      .def("fields", &transform_fields)
      .def("save", [](const FourierTransform& transform, const std::filesystem::path& path) {
        run_unlocked([&] { transform.save(path); });
      });
  module.def("gft", &build<Graph>);
  module.def("gft", &build<SparseMatrix>);
}

}  // namespace fiedler::python
