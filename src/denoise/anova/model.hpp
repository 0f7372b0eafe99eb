// The anova model: its constants, and its run on an image.
#pragma once

#include <array>

#include "denoise/anova/system.hpp"
#include "denoise/pixels.hpp"

namespace fiedler::anova {

/// They do not depend on the image's size or scale, so that a trained model serves others.
struct Constants {
  double radius;
  double fidelity;  ///< lambda / (mu n), for n pixels
  double width;     ///< sigma over the noise of the channel that is compared

  static constexpr std::array<std::string_view, 3> names{"radius", "fidelity", "width"};
  static constexpr Index largest_radius = 10;

  // Training stays within these.
  static constexpr std::array<double, 2> fidelities{1e-9, 1e3};
  static constexpr std::array<double, 2> widths{0.3, 30};

  static Constants checked(const Matrix& table);
  [[nodiscard]] Matrix table() const { return Matrix{{radius, fidelity, width}}; }
};

/// A window of an image as the model sees it. Colours share the graph of their mean.
struct Problem {
  Problem(const Pixels& image, int colours, denoising::Window window, Index radius);

  Matrix values;  ///< a column for each colour
  Patches patches;
  Windows windows;
};

Matrix read_columns(const Pixels& image, int colours, denoising::Window window);

/// Writes the colours of the result, and fills in the report, whose noise is set.
void denoise(const Pixels& image, int colours, const Constants& constants,
             const AnovaOptions& options, double tol, void* result, DenoiseReport& report);

}  // namespace fiedler::anova
