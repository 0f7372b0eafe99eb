// `denoise`: checks the input, settles the noise level, and runs a model.
#include "fiedler/denoise.hpp"

#include <set>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "denoise/anova/model.hpp"
#include "denoise/missing.hpp"
#include "denoise/patch/tiling.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 2> model_names{"patch", "anova"};
constexpr std::array<std::string_view, 3> basis_names{"unitary", "sparse", "plain"};
constexpr std::array<std::string_view, 3> preconditioner_names{"jacobi", "row-norm", "none"};

constexpr double patch_tolerance = 0.05;
constexpr double anova_tolerance = 1e-6;

// Weights in half precision change the result by about this much.
constexpr double least_patch_tolerance = 1e-4;

void check_positive(std::optional<double> value, std::string_view what) {
  if (value && !(*value >= 1e-100 && *value <= 1e100))
    refuse("{} is {}; it must be above 0, between 1e-100 and 1e100", what, *value);
}

double checked_tolerance(const DenoiseOptions& options) {
  if (options.noise && !(*options.noise >= 0 && *options.noise <= 1e100)) {
    refuse("noise is {}; it must be finite and at least 0", *options.noise);
  }
  const AnovaOptions& anova = options.anova;
  if (options.model.model == DenoiseModel::anova) {
    check_positive(anova.sigma, "sigma");
    check_positive(anova.lambda, "lambda");
    check_positive(anova.mu, "mu");
    if (anova.radius) check_range(*anova.radius, 0, anova::Constants::largest_radius, "radius");
    if (anova.max_iterations) check_range(*anova.max_iterations, 1, 1'000'000, "max_iterations");
    if (options.tol) check_tolerance(*options.tol);
    return options.tol.value_or(anova_tolerance);
  }
  if (anova.sigma || anova.lambda || anova.mu || anova.radius || anova.max_iterations ||
      anova.basis != AnovaOptions().basis ||
      anova.preconditioner != AnovaOptions().preconditioner) {
    refuse(
        "sigma, lambda, mu, radius, basis, preconditioner and max_iterations are for the model "
        "'anova'; the noise's standard deviation is called noise");
  }
  if (options.tol && !(*options.tol >= least_patch_tolerance && *options.tol <= 1)) {
    refuse("tol is {}; for the model 'patch' it must be between {} and 1", *options.tol,
           least_patch_tolerance);
  }
  return options.tol.value_or(patch_tolerance);
}

// One channel as a grey image. Microscopes store those in one channel of three.
DenoiseReport denoise_lone(const Pixels& image, int channel, void* result,
                           const DenoiseOptions& options) {
  const Plane noisy = denoising::read_plane(image, channel, denoising::whole(image));
  Pixels grey = image;
  grey.data = noisy.data();
  grey.channels = 1;
  Plane clean(image.rows, image.columns);
  DenoiseReport report = denoise(grey, clean.data(), options);
  denoising::write_plane(image, result, channel, 0, 0, clean);
  return report;
}

DenoiseReport denoise_around_marks(const Pixels& image, const denoising::Survey& found,
                                   void* result, DenoiseOptions options) {
  const bool estimated = !options.noise;
  // The filling repeats its noise, so it serves for the estimate only if marks are in every patch.
  if (const double noise = estimated ? denoising::estimate_noise(image, found) : 0; noise > 0)
    options.noise = noise;
  options.alpha = true;
  const Plane filled = denoising::fill_marks(image, found);
  Pixels unmarked = image;
  unmarked.data = filled.data();
  Plane clean(filled.rows(), filled.cols());
  DenoiseReport report = denoise(unmarked, clean.data(), options);
  report.estimated = estimated;
  denoising::write_with_marks(image, found, clean, result);
  return report;
}

DenoiseReport denoise_colours(const Pixels& image, void* result, const DenoiseOptions& options) {
  const double tol = checked_tolerance(options);
  const denoising::Survey found = denoising::survey(image, "the image");
  const DenoiseModel model = options.model.model;
  const Matrix constants = options.model.constants.size() > 0
                               ? options.model.constants
                               : shipped_constants(model, found.colours > 1);
  denoising::copy_samples(image, result);
  if (found.lone >= 0) return denoise_lone(image, found.lone, result, options);
  if (found.is_mark(found.lowest) || found.is_mark(found.highest))
    return denoise_around_marks(image, found, result, options);
  DenoiseReport report{options.noise ? *options.noise : denoising::estimate_noise(image, found),
                       !options.noise, model};
  const double span = found.highest - found.lowest;
  if (found.constant || (options.noise == 0 && !options.anova.sigma)) return report;
  if (report.noise <= denoising::least_noise * span && !options.anova.sigma) {
    report.warnings.push_back(
        report.noise == 0
            ? "found no noise, so the image is unchanged; if it is too small or too plain for an "
              "estimate, give the noise level"
            : fmt::format("the noise, {:.3g}, is below a millionth of the samples' span from "
                          "{:.3g} to {:.3g}, so the image is unchanged; clip any outliers first",
                          report.noise, found.lowest, found.highest));
    return report;
  }
  if (!report.estimated && report.noise > span) {
    report.warnings.push_back(fmt::format(
        "noise is {}, but the samples span only {:.3g}; give it on the image's own scale",
        report.noise, span));
  }

  if (model == DenoiseModel::anova) {
    anova::denoise(image, found.colours, anova::Constants::checked(constants), options.anova, tol,
                   result, report);
  } else {
    const patch::TileOutcome outcome =
        patch::denoise_tiles(image, found, report.noise, patch::to_passes(constants), tol, result);
    report.iterations = outcome.iterations;
    report.residual = outcome.residual;
    report.converged = outcome.residual <= tol;
  }
  if (!(report.residual <= tol)) {
    report.warnings.push_back(fmt::format(
        "the solve did not converge in {} iterations: the residual is {:.2g}, and tol is {}",
        report.iterations, report.residual, tol));
  }
  return report;
}

// Whether it has two values at most, and so no noise.
bool is_mask(const Pixels& image, int channel) {
  std::set<double> values;
  for (Index y = 0; y < image.rows && values.size() <= 2; ++y) {
    const Plane row = denoising::read_plane(image, channel, {y, 0, 1, image.columns});
    if (row.hasNaN()) return false;
    values.insert(row.data(), row.data() + row.size());
  }
  return values.size() <= 2;
}

}  // namespace

std::string_view name(DenoiseModel model) {
  return model_names.at(static_cast<std::size_t>(model));
}
std::string_view name(DenoiseBasis basis) {
  return basis_names.at(static_cast<std::size_t>(basis));
}

std::string_view name(DenoisePreconditioner preconditioner) {
  return preconditioner_names.at(static_cast<std::size_t>(preconditioner));
}

DenoiseModel parse_denoise_model(std::string_view text) {
  return parse_name<DenoiseModel>(text, model_names, "model");
}
DenoiseBasis parse_denoise_basis(std::string_view text) {
  return parse_name<DenoiseBasis>(text, basis_names, "basis");
}

DenoisePreconditioner parse_denoise_preconditioner(std::string_view text) {
  return parse_name<DenoisePreconditioner>(text, preconditioner_names, "preconditioner");
}

DenoiseReport denoise(const Pixels& image, void* result, const DenoiseOptions& options) {
  const Stage stage("denoising");
  DenoiseReport report = denoise_colours(image, result, options);
  if (image.channels % 2 != 0 || options.alpha == true) return report;
  if (options.alpha == false) {
    const DenoiseReport last = denoise_lone(image, image.channels - 1, result, options);
    report.iterations = std::max(report.iterations, last.iterations);
    report.residual = std::max(report.residual, last.residual);
    report.converged = report.converged && last.converged;
    for (const std::string& warning : last.warnings)
      report.warnings.push_back("in the last channel, " + warning);
  } else if (!is_mask(image, image.channels - 1)) {
    report.warnings.emplace_back(
        "the last channel is left as it is, as alpha would be, though it is not marked as alpha; "
        "alpha=False or --alpha no denoises it, and alpha=True or --alpha yes keeps it");
  }
  return report;
}

Denoised denoise(const Image& image, const DenoiseOptions& options) {
  const Pixels pixels(image);
  Denoised denoised{{}, image};
  Image& result = denoised.image;
  DenoiseOptions settled = options;
  if (!options.alpha && image.alpha) settled.alpha = true;
  result.alpha = settled.alpha == true;
  static_cast<DenoiseReport&>(denoised) = denoise(
      pixels, result.has_reals() ? static_cast<void*>(result.reals.data()) : result.samples.data(),
      settled);
  return denoised;
}

}  // namespace fiedler
