#include "denoise/anova/model.hpp"

#include "core/check.hpp"

namespace fiedler::anova {
namespace {

constexpr double default_mu = 0.01;
constexpr double bytes_a_sample = 140;

// The mean of whole numbers is rounded, so that it has as few levels as they do.
Plane brightness(const Matrix& values, bool whole, denoising::Window window) {
  const Vector means = values.rowwise().mean();
  const auto plane = Plane::Map(means.data(), window.rows, window.columns);
  return whole ? Plane(plane.round()) : Plane(plane);
}

}  // namespace

Constants Constants::checked(const Matrix& table) {
  if (table.rows() != 1 || table.cols() != std::ssize(names)) {
    refuse("the anova model has {} x {} constants; it must have 1 x {}", table.rows(), table.cols(),
           names.size());
  }
  const Constants found{table(0), table(1), table(2)};
  if (!(found.radius >= 0 && found.radius <= largest_radius &&
        found.radius == std::floor(found.radius))) {
    refuse("radius is {}; it must be a whole number between 0 and {}", found.radius,
           largest_radius);
  }
  for (Index j = 1; j < table.cols(); ++j) {
    if (!(table(j) >= 1e-30 && table(j) <= 1e30))
      refuse("{} is {}; it must be between 1e-30 and 1e30", names[j], table(j));
  }
  return found;
}

Matrix read_columns(const Pixels& image, int colours, denoising::Window window) {
  Matrix values(window.rows * window.columns, colours);
  for (int c = 0; c < colours; ++c) {
    Plane::Map(values.col(c).data(), window.rows, window.columns) =
        denoising::read_plane(image, c, window);
  }
  return values;
}

Problem::Problem(const Pixels& image, int colours, denoising::Window window, Index radius)
    : values(read_columns(image, colours, window)),
      patches(brightness(values, denoising::is_whole(image), window), radius),
      windows(patches.ranked()) {}

void denoise(const Pixels& image, int colours, const Constants& constants,
             const AnovaOptions& options, double tol, void* result, DenoiseReport& report) {
  const auto n = static_cast<double>(image.rows * image.columns);
  check_memory(bytes_a_sample * n * colours, "the anova model", "use the model 'patch'");
  const Problem problem(image, colours, denoising::whole(image),
                        options.radius.value_or(static_cast<Index>(constants.radius)));
  report.windows = problem.windows;
  report.mu = options.mu.value_or(default_mu);
  report.lambda = options.lambda.value_or(constants.fidelity * report.mu * n);
  report.sigma = options.sigma.value_or(constants.width * report.noise / std::sqrt(colours));

  const PatchKernel kernel(problem.patches, problem.windows, report.sigma, tol);
  const NonlocalSystem system(kernel);
  // Scaled so that mu is 1, which keeps any lambda in range.
  SystemOptions settings{report.lambda / report.mu, 1, tol, options.basis, options.preconditioner};
  settings.max_iterations = options.max_iterations.value_or(settings.max_iterations);
  const KrylovSolution found = system.solve(problem.values, settings);
  for (int c = 0; c < denoising::colours_of(image); ++c) {
    denoising::write_plane(image, result, c, 0, 0,
                           Plane::Map(found.x.col(c % colours).data(), image.rows, image.columns));
  }
  report.condition = system.condition(settings);
  report.iterations = found.iterations;
  report.residual = found.residuals.maxCoeff();
  const std::vector<std::string> missed = kernel.warnings();
  report.warnings.insert(report.warnings.end(), missed.begin(), missed.end());
  report.converged = found.converged && missed.empty();
}

}  // namespace fiedler::anova
