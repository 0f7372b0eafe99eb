// Choosing the NFFT's period, grid and window for the Gaussian. A finer grid allows a narrower
// window: it costs more in the transforms and less for each point.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "core/check.hpp"
#include "core/ranks/row_space.hpp"
#include "summation/nfft/fft.hpp"
#include "summation/nfft/nfft.hpp"

namespace fiedler {
namespace {

using std::numbers::pi;

// The share of the error that goes to dropped modes, and again to periodic images.
constexpr double kernel_share = 0.2;

// In units of sigma, the Gaussian falls to the error at this distance, and its transform at twice
// this angular frequency.
double decay_distance(double error) { return std::sqrt(std::log(1 / (kernel_share * error))); }

double point_cost(int dimensions, int width) {
  const double packs = std::ceil(width / double{line});
  return 20 + packs * (std::pow(width, dimensions - 1) * 1.3 + dimensions * (width + 3));
}

double grid_cost(double points) { return points * (2 + 0.6 * std::log2(points)); }

// The root mean square of the aliases, with the frequencies weighted as the Gaussian weights them.
double aliasing_error(const Window& window, double spacing, int dimensions, double error) {
  constexpr int steps = 12;
  const double step = 2 * decay_distance(error) / steps;
  double sum = 0;
  for (int i = 0; i < steps; ++i) {
    const double angular = (i + 0.5) * step;
    const double ratio = window.aliasing(angular * spacing / (2 * pi));
    sum += ratio * ratio * std::exp(-angular * angular / 2) * step * std::sqrt(2 / pi);
  }
  return std::sqrt(2 * dimensions * sum);
}

// The narrowest window from `narrowest` to `widest` that keeps the error, or else the best one.
Window choose_window(int narrowest, int widest, double spacing, int dimensions, double error) {
  Window best;
  double lowest = std::numeric_limits<double>::infinity();
  for (int width = narrowest; width <= widest && lowest > error; ++width) {
    for (const double fraction : {0.97, 0.93, 0.89, 0.85, 0.8, 0.75}) {
      const Window window{width, fraction * pi * width};
      if (const double reached = aliasing_error(window, spacing, dimensions, error);
          reached < lowest) {
        lowest = reached;
        best = window;
      }
    }
  }
  return best;
}

// `gap` is the empty part of the period, in grid spacings.
NfftGrid grid_around(const Cloud& cloud, const Bounds& bounds, double spacing, Window window,
                     double gap) {
  NfftGrid grid{{}, {1, 1, 1}, window};
  for (int axis = cloud.first_axis(); axis < axes; ++axis) {
    grid.lattice[axis] = LatticeAxis::covering(bounds.low[axis], bounds.high[axis], spacing);
    const double period = std::ceil(bounds.extent(axis) / spacing + gap);
    grid.sizes[axis] = fast_fft_size(
        std::max(static_cast<Index>(period), grid.lattice[axis].count + window.width));
  }
  return grid;
}

// The Gaussian needs no regularized rim if each period is one decay distance longer than the cloud.
Design design_periodized(const Cloud& cloud, const Bounds& bounds, double error,
                         std::optional<int> cutoff) {
  const double reach = decay_distance(error);
  NfftGrid best;
  double lowest = std::numeric_limits<double>::infinity();
  for (const double oversampling : {4.0, 3.0, 2.5, 2.0, 1.7, 1.45, 1.25, 1.1}) {
    const double spacing = short_width(cloud.sigma * pi / (2 * reach * oversampling));
    const Window window = choose_window(cutoff ? 2 * *cutoff + 2 : 3, cutoff ? 2 * *cutoff + 2 : 20,
                                        spacing / cloud.sigma, cloud.dimensions(), error);
    const NfftGrid grid =
        grid_around(cloud, bounds, spacing, window, reach * cloud.sigma / spacing);
    const bool fits =
        aliasing_error(window, spacing / cloud.sigma, cloud.dimensions(), error) <= error;
    if (best.window.width == 0 || (fits && nfft_cost(cloud, grid) < lowest)) {
      best = grid;
      lowest = nfft_cost(cloud, grid);
    }
  }
  const auto build = [best, reach](const Cloud& part) {
    check_grid(best.points());
    PerAxis<double> periods{};
    PerAxis<Index> highest{};
    for (int axis = part.first_axis(); axis < axes; ++axis) {
      periods[axis] = static_cast<double>(best.sizes[axis]) * best.lattice[axis].width / part.sigma;
      highest[axis] =
          std::min(static_cast<Index>(reach * periods[axis] / pi), best.sizes[axis] / 2 - 1);
    }
    return build_nfft(part, best, periodized_gaussian(periods, highest), 1);
  };
  return {SumMethod::nfft, lowest, describe(best), build, best.resolution(cloud)};
}

// The paper's scaling: the cloud lies in a ball of radius 1/4 - boundary / 2, the period is 1, and
// the grid is oversampled twice.
Design design_regularized(const Cloud& cloud, const Bounds& bounds, double error,
                          const NfftParameters& by_hand) {
  Vector squares = Vector::Zero(cloud.size());
  for (int axis = cloud.first_axis(); axis < axes; ++axis) {
    const auto offsets = cloud.points.col(axis - cloud.first_axis()).array() - bounds.low[axis];
    squares.array() += (offsets - bounds.extent(axis) / 2).square();
  }
  const double radius =
      std::max(std::sqrt(RowSpace(cloud.ranks).max_of(squares)), 1e-3 * cloud.sigma);
  const int cutoff =
      by_hand.cutoff.value_or(std::clamp(static_cast<int>(std::log10(1 / error) / 2 + 0.7), 1, 8));
  const int smoothness = by_hand.smoothness.value_or(cutoff);

  const auto boundary_for = [&](double bandwidth) {
    return by_hand.boundary.value_or(by_hand.smoothness ? std::min(0.25, smoothness / bandwidth)
                                                        : 0);
  };
  const auto period_for = [&](double bandwidth) {
    return radius / (0.25 - boundary_for(bandwidth) / 2);
  };
  double modes = by_hand.bandwidth.value_or(0);
  if (!by_hand.bandwidth) {
    // Enough for the Gaussian, and for a rim whose error falls as (p / (pi N boundary))^p.
    modes = std::max(8.0, 2 * decay_distance(error) * period_for(8) / (pi * cloud.sigma));
    const double height = std::exp(-std::pow(2 * radius / cloud.sigma, 2));
    if (by_hand.boundary.value_or(0) > 0 && height > error) {
      const double wanted =
          smoothness / (pi * *by_hand.boundary) * std::pow(height / error, 1.0 / smoothness);
      modes = std::max(modes, std::min(wanted, std::pow(1 << 21, 1.0 / cloud.dimensions())));
    }
  }
  check_grid(std::pow(2 * modes, cloud.dimensions()));
  const Index bandwidth =
      by_hand.bandwidth ? *by_hand.bandwidth : fast_fft_size(std::lround(modes));
  const double boundary = boundary_for(static_cast<double>(bandwidth));
  const double period = period_for(static_cast<double>(bandwidth));

  const int width = 2 * cutoff + 2;
  const Index size = 2 * std::max<Index>(bandwidth, width + 2);
  NfftGrid grid{
      {},
      {1, 1, 1},
      Window::for_oversampling(width, static_cast<double>(size) / static_cast<double>(bandwidth))};
  for (int axis = cloud.first_axis(); axis < axes; ++axis) {
    grid.sizes[axis] = size;
    grid.lattice[axis] = LatticeAxis::covering(bounds.low[axis], bounds.high[axis],
                                               period / static_cast<double>(size));
  }
  const RegularizedGaussian kernel(cloud.sigma / period, boundary, smoothness);
  return {SumMethod::nfft, nfft_cost(cloud, grid),
          fmt::format("NFFT with N = {}, m = {}, p = {} and a boundary of {:.3g}", bandwidth,
                      cutoff, smoothness, boundary),
          [grid, kernel, bandwidth](const Cloud& part) {
            return build_nfft(part, grid,
                              regularized_spectrum(kernel, part.dimensions(), bandwidth), 1);
          },
          grid.resolution(cloud)};
}

}  // namespace

double nfft_cost(const Cloud& cloud, const NfftGrid& grid) {
  // A point that is alone in its cell shares no loads, and costs this much more.
  constexpr double alone_penalty = 1.3;
  const auto n = static_cast<double>(cloud.total());
  double cells = 1;
  for (const LatticeAxis& axis : grid.lattice) cells *= static_cast<double>(axis.count);
  const double alone = -std::expm1(-cells / (2 * n));
  return n * point_cost(cloud.dimensions(), grid.window.width) * (1 + alone_penalty * alone) +
         cloud.ranks.count() * grid_cost(grid.points());
}

Design design_nfft(const Cloud& cloud, const Bounds& bounds, double error,
                   const NfftParameters& by_hand) {
  error = std::max(error, smallest_design_error);
  // No axis may be so long that its cells cannot be counted.
  for (int axis = 0; axis < axes; ++axis) {
    if (const double length = bounds.extent(axis) / cloud.sigma; length > 1e15) check_grid(length);
  }
  return by_hand.bandwidth || by_hand.smoothness || by_hand.boundary
             ? design_regularized(cloud, bounds, error, by_hand)
             : design_periodized(cloud, bounds, error, by_hand.cutoff);
}

double least_nfft_cost(const Cloud& cloud, const Bounds& bounds, double error) {
  const double reach = decay_distance(error);
  double points = 1;
  for (int axis = cloud.first_axis(); axis < axes; ++axis) {
    points *= (bounds.extent(axis) / cloud.sigma + reach) * 2 * reach / pi;
  }
  const auto width = static_cast<int>(0.75 * std::log10(1 / error) + 1);
  return static_cast<double>(cloud.total()) * point_cost(cloud.dimensions(), width) +
         cloud.ranks.count() * grid_cost(points);
}

bool check_nfft_parameters(const NfftParameters& by_hand) {
  if (by_hand.bandwidth && (*by_hand.bandwidth < 2 || *by_hand.bandwidth % 2 != 0)) {
    refuse("the NFFT's bandwidth is {}; it must be even and at least 2", *by_hand.bandwidth);
  }
  if (by_hand.cutoff) check_range(*by_hand.cutoff, 1, widest_window / 2 - 1, "the NFFT's cutoff");
  if (by_hand.smoothness) check_range(*by_hand.smoothness, 1, 16, "the NFFT's smoothness");
  if (by_hand.boundary && !(*by_hand.boundary >= 0 && *by_hand.boundary < 0.5)) {
    refuse("the NFFT's boundary is {}; it must be at least 0 and below 0.5", *by_hand.boundary);
  }
  return by_hand.bandwidth || by_hand.cutoff || by_hand.smoothness || by_hand.boundary;
}

}  // namespace fiedler
