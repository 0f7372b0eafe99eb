// Kernels: functions of the distance r between two points, with a length scale sigma.
#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

enum class Kernel {
  gaussian,              ///< exp(-r^2 / sigma^2)
  laplacian,             ///< exp(-r / sigma)
  multiquadric,          ///< (r^2 + sigma^2)^(1/2); it grows, and is not positive definite
  inverse_multiquadric,  ///< (r^2 + sigma^2)^(-1/2); named "inverse-multiquadric"
  matern32,              ///< (1 + s) exp(-s) with s = sqrt(3) r / sigma
  matern52,              ///< (1 + s + s^2 / 3) exp(-s) with s = sqrt(5) r / sigma
};

std::string_view name(Kernel kernel);
Kernel parse_kernel(std::string_view text);

/// A kernel of the user's own, as a function of r / sigma. It must be finite from 0 on, and safe to
/// call from several threads. It is summed fast if it is smooth everywhere but at 0.
using RadialKernel = std::function<double(double)>;

/// Lists of one to three columns, counted from 0. With windows the kernel is the mean, over the
/// windows, of the kernel on those columns alone: an additive, or ANOVA, kernel.
using Windows = std::vector<std::vector<Index>>;

struct WindowOptions {
  Index size = 3;   ///< the columns in a window, from 1 to 3
  Index count = 0;  ///< the most windows to form; 0 uses every column
};

/// The mutual information, in nats, between each column of `points` and `target`, which holds a
/// number or a class number for each point. It is estimated from bins of equal counts.
Vector mutual_information(const View& points, const View& target);

/// Ranks the columns by their mutual information with `target`, and cuts the ranking into windows
/// (Nestler, Stoll and Wagner, 2023).
Windows form_windows(const View& points, const View& target, const WindowOptions& options = {});

}  // namespace fiedler
