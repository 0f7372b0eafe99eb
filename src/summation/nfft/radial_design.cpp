// Choosing the grid, the window and the inner radius for a radial kernel. The radius is a few grid
// spacings, so a finer grid costs more in the transforms and less in the near field.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numbers>

#include "core/progress.hpp"
#include "summation/nfft/fft.hpp"
#include "summation/nfft/inner.hpp"
#include "summation/nfft/radial.hpp"
#include "summation/pair_census.hpp"
#include "summation/pairs/near_field.hpp"

namespace fiedler {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

// In grid spacings. The last one reaches rounding level.
constexpr std::array inner_radii{0, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20};

Window window_of(int width) { return Window::for_oversampling(width, 2); }

struct Candidate {
  RadialParameters parameters;
  int radius = 0;
  double spacing = 0;                                       // in units of sigma
  double excess = std::numeric_limits<double>::infinity();  // predicted error over the allowed one
  double cost = std::numeric_limits<double>::infinity();

  // Among those that keep the error the cheapest is best. If none does, only a much more accurate
  // one is worth a higher cost.
  [[nodiscard]] auto rank() const {
    return std::pair(excess <= 1 ? 0 : 1 + std::min(6.0, std::floor(2 * std::log10(excess))), cost);
  }
};

class Search {
 public:
  Search(const Cloud& cloud, const Bounds& bounds, double error)
      : cloud_(cloud), bounds_(bounds), error_(error), census_(cloud) {}

  // The grid alone, without the inner radius.
  [[nodiscard]] Candidate with_grid(double spacing, int width, int radius) const {
    Candidate candidate{
        {{{}, {1, 1, 1}, window_of(width)}, {}, {}}, radius, spacing / cloud_.sigma};
    const Profile& profile = *cloud_.profile;
    // The tail beyond the reach holds many pairs, hence the factor.
    const double reach = std::max(
        std::sqrt(profile.reach(std::log(300 / error_))) / candidate.spacing, radius + 1.0);
    // The rim's slope erf(gap / scale) has the spectrum exp(-(w scale / 2)^2). It must fade within
    // the usable band, and its reach in space follows from that.
    const double digits = std::sqrt(std::log(10 / std::min(error_, 1e-2)));
    const double scale = 2 * digits / (0.85 * usable_band * std::numbers::pi);
    NfftGrid& grid = candidate.parameters.grid;
    for (int axis = cloud_.first_axis(); axis < axes; ++axis) {
      grid.lattice[axis] = LatticeAxis::covering(bounds_.low[axis], bounds_.high[axis], spacing);
      const auto cells = static_cast<double>(grid.lattice[axis].count);
      const double faded = std::max(cells, reach) + reach;
      const double levelled = 2 * (std::max(cells, radius / 2.0) + scale * digits);
      if (levelled < faded) candidate.parameters.rims[axis] = scale;
      grid.sizes[axis] =
          fast_fft_size(std::lround(std::max(std::min(faded, levelled), cells + width)));
    }
    candidate.cost = nfft_cost(cloud_, grid);
    return candidate;
  }

  // Adds the smallest inner radius that keeps the error.
  Candidate complete(double spacing, int width) {
    const double scaled = spacing / cloud_.sigma;
    const auto keeps = [&](int radius) { return excess(scaled, width, radius) <= 1; };
    const int radius =
        *std::partition_point(inner_radii.begin(), inner_radii.end() - 1, std::not_fn(keeps));
    Candidate candidate = with_grid(spacing, width, radius);
    candidate.excess = std::max({excess(scaled, width, radius), outer_excess(scaled, width, radius),
                                 rounding_excess(candidate)});
    if (radius > 0) {
      const InnerPolynomial typical{1, std::vector<double>(radius + 6)};
      candidate.cost +=
          static_cast<double>(cloud_.total()) *
          near_field_point_ns(census_.within(radius * scaled) / 2,
                              cloud_.profile->near_part(typical), cloud_.dimensions());
    }
    return candidate;
  }

  const InnerFit& fit(int width, int radius) {
    return fits_.try_emplace({width, radius}, window_of(width), radius).first->second;
  }

 private:
  // The errors of the pairs near the centre add up at random.
  double excess(double spacing, int width, int radius) {
    const double pairs = 1 + census_.within((radius + 3) * spacing);
    const double gain = std::hypot(census_.gain(), 0.3 * cloud_.profile->diagonal());
    const double height =
        cloud_.profile->at(Vector::LinSpaced(4, 0, 30 * spacing).cwiseAbs2()).cwiseAbs().maxCoeff();
    const double rounding = 30 * epsilon * height;
    return fit(width, radius).error(*cloud_.profile, spacing) /
           std::max(
               {error_ * gain / std::sqrt(pairs), rounding, std::numeric_limits<double>::min()});
  }

  // Rounding errors follow the kernel's largest value on the grid, and a coarse grid reaches far.
  [[nodiscard]] double rounding_excess(const Candidate& candidate) const {
    const PerAxis<Index>& sizes = candidate.parameters.grid.sizes;
    const double corner = candidate.spacing / 2 * std::hypot(sizes[0], sizes[1], sizes[2]);
    const double height = cloud_.profile->at(Vector{{0, corner * corner}}).cwiseAbs().maxCoeff();
    const double noise = 20 * epsilon * height * std::sqrt(cloud_.total());
    return cloud_.profile->decays() ? 0 : noise / std::max(error_ * census_.gain(), 1e-300);
  }

  // A user's kernel may have ripples or kinks at any distance, and the grid must resolve them all.
  // The built-in kernels only grow smoother.
  double outer_excess(double spacing, int width, int radius) {
    if (cloud_.profile->is_built_in()) return 0;
    constexpr int probe_radius = 8;  // its fit spans 28 grid spacings
    constexpr double most_stretches = 200;
    const double diameter = bounds_.diameter() / cloud_.sigma;
    const double step = std::max(20 * spacing, diameter / most_stretches);
    double worst = 0;
    for (double offset = (radius + 4) * spacing; offset < diameter; offset += step) {
      const double height = std::abs(cloud_.profile->at(Vector::Constant(1, offset * offset))[0]);
      const double pairs = 1 + census_.within(offset + step) - census_.within(offset);
      const double allowed = error_ * census_.gain() / std::sqrt(std::max(pairs, 1.0)) +
                             (error_ + 100 * epsilon) * height;
      worst = std::max(worst, fit(width, probe_radius).error_at(*cloud_.profile, spacing, offset) /
                                  std::max(allowed, 1e-300));
    }
    return worst;
  }

  const Cloud& cloud_;
  const Bounds& bounds_;
  double error_;
  PairCensus census_;
  std::map<std::pair<int, int>, InnerFit> fits_;
};

// From the narrowest whose aliasing keeps the error at low frequencies. A wider one allows a
// smaller inner radius.
std::vector<int> window_widths(double error, const NfftParameters& by_hand) {
  if (by_hand.cutoff) return {2 * *by_hand.cutoff + 2};
  int width = 4;
  while (width < 16 && 4 * window_of(width).aliasing(0.1) > error) ++width;
  if (width < line - 1) return {width, width + 1, line};
  return {width, width + 1, width + 3};
}

}  // namespace

Design design_radial(const Cloud& cloud, const Bounds& bounds, double error,
                     const NfftParameters& by_hand) {
  error = std::max(error, smallest_design_error);
  Search search(cloud, bounds, error);
  const double diameter = std::max(bounds.diameter(), 1e-3 * cloud.sigma);
  Candidate best;
  for (const int width : window_widths(error, by_hand)) {
    // By hand, the period is twice the diameter and has twice as many grid points as modes.
    for (double cells = by_hand.bandwidth.value_or(2); cells < 1e9; cells *= 1.2) {
      const double spacing = short_width(diameter / cells);
      const Candidate least = search.with_grid(spacing, width, 0);
      const bool too_large = least.parameters.grid.points() > largest_nfft_grid / 4;
      if (best.spacing > 0 && (too_large || (best.excess <= 1 && least.cost > best.cost))) break;
      if (const Candidate found = search.complete(spacing, width); found.rank() < best.rank())
        best = found;
      if (by_hand.bandwidth) break;
      checkpoint();
    }
  }
  RadialParameters parameters = best.parameters;
  parameters.inner = search.fit(parameters.grid.window.width, best.radius)
                         .polynomial(*cloud.profile, best.spacing);
  std::string description = describe(parameters.grid);
  if (best.radius > 0)
    description += fmt::format(", corrected within {:.2g} sigma", best.radius * best.spacing);
  return {SumMethod::nfft, best.cost, description,
          [parameters](const Cloud& part) { return build_radial(part, parameters); },
          parameters.grid.resolution(cloud)};
}

}  // namespace fiedler
