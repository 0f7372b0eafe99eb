#include "summation/coherence.hpp"

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "core/random.hpp"

namespace fiedler {
namespace {

// They stay in L1, and give the squared norm to about 4%.
constexpr Index sketch_size = 1024;

}  // namespace

// The worst wave runs along an axis. Across it, the errors add up over about one sigma.
Coherence::Coherence(const Cloud& cloud, const Ordering& ordering, double resolution)
    : worst_wave_(4 * std::pow(std::clamp(cloud.sigma / resolution, 1.0, 16.0),
                               (cloud.dimensions() - 1) / 2.0)),
      counters_(ordering.slots()) {
  const ConstBlock& points = cloud.points;
  const Vector origin = points.row(ordering.first_node()[0]);  // outliers come last
  const double inverse = 1 / resolution;
  for_each_share(ordering.slots(), 3 * static_cast<double>(points.cols()), [&](Range slots) {
    for (Index slot = slots.begin; slot < slots.end; ++slot) {
      std::uint64_t hash = 1;
      for (Index axis = 0; axis < points.cols(); ++axis) {
        constexpr double farthest = 0x1p48;
        const double place = (points(ordering.first_node()[slot], axis) - origin[axis]) * inverse;
        hash = mix_bits(hash + static_cast<std::uint64_t>(static_cast<Index>(
                                   std::clamp(place, -farthest, farthest) + farthest)));
      }
      counters_[slot] = static_cast<std::uint16_t>(hash % (2 * sketch_size));
    }
  });
}

double Coherence::error_factor(const Eigen::Ref<const Vector>& x, double norm) const {
  constexpr double worst_cell = 2.5;  // errs by this much more than the average one
  const int parts = parts_for(static_cast<double>(x.size()));
  Matrix counts = Matrix::Zero(2 * sketch_size, parts);
  for_each_part(parts, [&](int part) {
    double* own = counts.col(part).data();
    const Range rows = share(x.size(), part, parts);
    for (Index i = rows.begin; i < rows.end; ++i) own[counters_[i]] += x[i];
  });
  const Eigen::ArrayXd squares =
      ((counts.topRows(sketch_size) - counts.bottomRows(sketch_size)).rowwise().sum() / norm)
          .array()
          .square();
  const double total = squares.sum();
  if (!(total > 0)) return 1;
  // For a random x this is 3 over the number of counters in use, and the total varies by its root.
  const double concentration = squares.square().sum() / total / total;
  const double coherent = std::max(total - 1 - 4 * std::sqrt(concentration), 0.0);
  const double peaked = std::max(concentration - 4.0 / sketch_size, 0.0);
  const double unseen = 8 / std::sqrt(static_cast<double>(x.size()));  // few points hide a wave
  return std::sqrt(std::max(total, 1.0) + worst_wave_ * worst_wave_ * coherent) *
         (1 + std::max(worst_cell * std::sqrt(peaked), unseen));
}

}  // namespace fiedler
