// Binds kernel ridge regression and saved files. A model passes as a dictionary of its fields, so
// that Python holds plain arrays, which pickle.
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <cstdint>

#include "bindings.hpp"
#include "fiedler/load.hpp"
#include "fiedler/regress.hpp"
#include "io/saved.hpp"

namespace fiedler::python {
namespace {

using namespace nb::literals;

Matrix matrix(const nb::dict& fields, const char* key) {
  return view(nb::cast<Array>(fields[key]));
}

nb::dict fields_of(Regression&& model) {
  nb::dict fields;
  fields["points"] = to_numpy(std::move(model.points));
  fields["coefficients"] = to_numpy(std::move(model.coefficients));
  fields["intercept"] = to_numpy(std::move(model.intercept));
  fields["scales"] = to_numpy(std::move(model.scales));
  fields["kernel"] = name(model.kernel);
  fields["sigma"] = model.sigma;
  fields["ridge"] = model.ridge;
  fields["tol"] = model.tol;
  fields["windows"] = model.windows;
  fields["vector_valued"] = model.vector_valued;
  fields["column_names"] = to_texts(model.columns.names);
  fields["column_numbers"] = model.columns.numbers;
  fields["table_width"] = model.columns.width;
  fields["solver"] = name(model.solver);
  fields["rank"] = model.rank;
  fields["iterations"] = model.iterations;
  fields["residual"] = model.residual;
  fields["converged"] = model.converged;
  fields["warnings"] = to_texts(model.warnings);
  return fields;
}

Regression model_of(const nb::dict& fields) {
  Regression model;
  model.points = matrix(fields, "points");
  model.coefficients = matrix(fields, "coefficients");
  model.intercept = matrix(fields, "intercept").reshaped();
  model.scales = matrix(fields, "scales").reshaped();
  model.kernel = parse_kernel(text(fields, "kernel"));
  take(fields, "sigma", model.sigma);
  take(fields, "ridge", model.ridge);
  take(fields, "tol", model.tol);
  take(fields, "windows", model.windows);
  take(fields, "vector_valued", model.vector_valued);
  take(fields, "column_names", model.columns.names);
  take(fields, "column_numbers", model.columns.numbers);
  take(fields, "table_width", model.columns.width);
  model.solver = parse_ridge_solver(text(fields, "solver"));
  take(fields, "rank", model.rank);
  take(fields, "iterations", model.iterations);
  take(fields, "residual", model.residual);
  take(fields, "converged", model.converged);
  take(fields, "warnings", model.warnings);
  return model;
}

nb::dict fit(const Array& points, const Array& values, const std::optional<Array>& weights,
             const nb::dict& fields) {
  RegressOptions options;
  options.kernel = parse_kernel(text(fields, "kernel"));
  take(fields, "sigma", options.sigma);
  take(fields, "ridge", options.ridge);
  take(fields, "tol", options.tol);
  take(fields, "windows", options.windows);
  options.method = parse_sum_method(text(fields, "method"));
  take(fields, "intercept", options.intercept);
  if (weights) options.weights = view(*weights).col(0);
  take(fields, "seed", options.seed);
  options.solver = parse_ridge_solver(text(fields, "solver"));
  take(fields, "max_iterations", options.max_iterations);
  return fields_of(run_unlocked([&] { return regress(view(points), view(values), options); }));
}

nb::object predict(const nb::dict& fields, const Array& points) {
  const Regression model = model_of(fields);
  return to_numpy(run_unlocked([&] { return model.predict(view(points)); }));
}

void save(const nb::dict& fields, const std::filesystem::path& path) {
  const Regression model = model_of(fields);
  run_unlocked([&] { model.save(path); });
}

nb::object kind_and_fields(const std::filesystem::path& path) {
  if (run_unlocked([&] { return io::holds_predictor(path); })) {
    return nb::make_tuple("predictor", run_unlocked([&] { return load_predictor(path); }));
  }
  Saved saved = run_unlocked([&] { return load(path); });
  if (const auto* transform = std::get_if<FourierTransform>(&saved)) {
    return nb::make_tuple("fourier-transform", FourierTransform(*transform));
  }
  if (const auto* model = std::get_if<Denoiser>(&saved))
    return nb::make_tuple("denoiser", Denoiser(*model));
  return nb::make_tuple("regression", fields_of(std::get<Regression>(std::move(saved))));
}

}  // namespace

void bind_regression(nb::module_& module) {
  module.def("regress", &fit, "points"_a, "values"_a, "weights"_a.none(), "options"_a);
  module.def("predict", &predict);
  module.def("save_regression", &save);
  module.def("load", &kind_and_fields);
}

}  // namespace fiedler::python
