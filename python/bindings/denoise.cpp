// Binds denoising, its training and its parts.
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "bindings.hpp"
#include "fiedler/anova.hpp"
#include "fiedler/basis_change.hpp"
#include "fiedler/train.hpp"

namespace fiedler::python {
namespace {

using Samples = nb::ndarray<nb::ro, nb::ndim<3>, nb::c_contig, nb::device::cpu>;
using Target = nb::ndarray<nb::ndim<3>, nb::c_contig, nb::device::cpu>;

// From what `_images.pixels` makes: the samples, and the ends of their range.
Pixels pixels_of(nb::handle image) {
  const auto samples = nb::cast<Samples>(image[0], false);
  Pixels::Data data = static_cast<const double*>(samples.data());
  if (samples.dtype() == nb::dtype<std::uint8_t>())
    data = static_cast<const std::uint8_t*>(samples.data());
  if (samples.dtype() == nb::dtype<std::uint16_t>())
    data = static_cast<const std::uint16_t*>(samples.data());
  if (samples.dtype() == nb::dtype<float>()) data = static_cast<const float*>(samples.data());
  Pixels pixels(data, static_cast<Index>(samples.shape(0)), static_cast<Index>(samples.shape(1)),
                static_cast<int>(samples.shape(2)));
  pixels.lowest = nb::cast<double>(image[1]);
  pixels.highest = nb::cast<double>(image[2]);
  return pixels;
}

std::vector<Pixels> list_of(nb::handle images) {
  std::vector<Pixels> list;
  for (const nb::handle image : images) list.push_back(pixels_of(image));
  return list;
}

nb::object scores_of(const SetScores& set) {
  const auto three = [](const ImageScores& own) {
    return nb::make_tuple(own.loss, own.psnr, own.ssim);
  };
  return nb::make_tuple(set.images, three(set.noisy), three(set.before), three(set.after));
}

nb::dict run_denoise(nb::handle image, const Target& result, const Denoiser& model,
                     const nb::dict& fields) {
  DenoiseOptions options{.model = model};
  take(fields, "noise", options.noise);
  take(fields, "tol", options.tol);
  take(fields, "alpha", options.alpha);
  take(fields, "sigma", options.anova.sigma);
  take(fields, "lam", options.anova.lambda);
  take(fields, "mu", options.anova.mu);
  take(fields, "radius", options.anova.radius);
  take(fields, "max_iterations", options.anova.max_iterations);
  options.anova.basis = parse_denoise_basis(text(fields, "basis"));
  options.anova.preconditioner = parse_denoise_preconditioner(text(fields, "preconditioner"));
  const Pixels pixels = pixels_of(image);
  const DenoiseReport report =
      run_unlocked([&] { return denoise(pixels, result.data(), options); });
  nb::dict found;
  found["noise"] = report.noise;
  found["estimated"] = report.estimated;
  found["model"] = name(report.model);
  found["iterations"] = report.iterations;
  found["residual"] = report.residual;
  found["converged"] = report.converged;
  found["warnings"] = to_texts(report.warnings);
  if (report.windows.empty()) return found;
  found["sigma"] = report.sigma;
  found["lam"] = report.lambda;
  found["mu"] = report.mu;
  found["condition"] = report.condition;
  found["windows"] = report.windows;
  return found;
}

Denoiser run_training(nb::handle clean, nb::handle noisy, const Denoiser& start,
                      const nb::dict& fields) {
  TrainOptions options{start, parse_learn(text(fields, "learn"))};
  take(fields, "noise", options.noise);
  take(fields, "max_evaluations", options.max_evaluations);
  take(fields, "max_pixels", options.max_pixels);
  take(fields, "seed", options.seed);
  options.validation_clean = list_of(fields["validation_clean"]);
  options.validation_noisy = list_of(fields["validation_noisy"]);
  const std::vector<Pixels> first = list_of(clean);
  const std::vector<Pixels> second = list_of(noisy);
  return run_unlocked([&] { return train_denoiser(first, second, options); });
}

nb::dict fields_of(const Denoiser& model) {
  nb::dict fields;
  fields["model"] = name(model.model);
  fields["constants"] = to_numpy(Matrix(model.constants));
  fields["training"] = scores_of(model.report.training);
  fields["validation"] = scores_of(model.report.validation);
  fields["method"] = to_text(model.report.method);
  fields["losses"] = to_numpy(Vector(model.report.losses));
  fields["converged"] = model.report.converged;
  fields["warnings"] = to_texts(model.report.warnings);
  return fields;
}

template <auto Measure>
double compare(nb::handle reference, nb::handle image, std::optional<double> range) {
  const Pixels first = pixels_of(reference);
  const Pixels second = pixels_of(image);
  return run_unlocked([&] { return Measure(first, second, range); });
}

}  // namespace

void bind_denoise(nb::module_& module) {
  nb::class_<Denoiser>(module, "Denoiser")
      .def("__init__",
           [](Denoiser* self, std::string_view model, const Array& constants) {
             new (self) Denoiser(parse_denoise_model(model));
             if (constants.size() > 0) self->constants = view(constants);
           })
      .def("fields", &fields_of)
      .def("save", [](const Denoiser& model, const std::filesystem::path& path) {
        run_unlocked([&] { model.save(path); });
      });
  module.def("constant_names",
             [](std::string_view model) { return constant_names(parse_denoise_model(model)); });
  module.def("shipped_constants", [](std::string_view model, bool colour) {
    return to_numpy(shipped_constants(parse_denoise_model(model), colour));
  });
  module.def("denoise", &run_denoise);
  module.def("train_denoiser", &run_training);
  module.def("psnr", &compare<psnr>, nb::arg(), nb::arg(), nb::arg().none());
  module.def("ssim", &compare<ssim>, nb::arg(), nb::arg(), nb::arg().none());
  module.def("estimate_noise", [](nb::handle image) {
    return run_unlocked([pixels = pixels_of(image)] { return estimate_noise(pixels); });
  });
  module.def("anova_windows", [](nb::handle image, Index radius) {
    return run_unlocked(
        [pixels = pixels_of(image), radius] { return anova_windows(pixels, radius); });
  });
  nb::class_<AnovaKernel, Operator>(module, "AnovaKernel")
      .def("__init__",
           [](AnovaKernel* self, nb::handle image, double sigma, Index radius, double tol) {
             run_unlocked([&, pixels = pixels_of(image)] {
               new (self) AnovaKernel(pixels, sigma, {radius, tol});
             });
           })
      .def("windows", &AnovaKernel::windows)
      .def("warnings", [](const AnovaKernel& kernel) { return to_texts(kernel.warnings()); });
  nb::class_<BasisChange>(module, "BasisChange")
      .def("__init__",
           [](BasisChange* self, const Array& vector, bool sparse) {
             new (self) BasisChange(
                 view(vector), sparse ? BasisChange::Kind::sparse : BasisChange::Kind::unitary);
           })
      .def("apply", [](const BasisChange& basis, const Array& x, bool inverse, bool transposed) {
        return to_numpy(run_unlocked([&] {
          return inverse ? basis.apply_inverse(view(x), transposed)
                         : basis.apply(view(x), transposed);
        }));
      });
}

}  // namespace fiedler::python
