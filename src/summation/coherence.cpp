#include "summation/coherence.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <utility>

#include "core/parallel.hpp"
#include "core/random.hpp"

namespace fiedler {
namespace {

// They stay in L1, and give the squared norm to about 4%.
constexpr Index sketch_size = 1024;

// Pairs start at every source of a small cloud, and at a sample of a large one. More of them would
// show a wave on fewer points, and slow every product.
constexpr Index paired_sources = 1024;
constexpr Index longest_pair_stride = 96;

// A source is paired with the nearest few of those in the following slots. A wave may be
// uncorrelated at two offsets, but then not at their sum. Short offsets recur most often.
constexpr Index pair_candidates = 16;
constexpr Index pairs_of_source = 3;

// The farther a kernel's error reaches, the narrower are the peaks of its spectrum.
double worst_wave_on_line(const Profile& profile) {
  if (profile.is_gaussian()) return 4;
  return profile.decays() ? 8 : 16;
}

// Adds one coordinate of a cell, in units of the resolution, to its hash.
std::uint64_t hash_place(std::uint64_t hash, double place) {
  constexpr double farthest = 0x1p48;
  return mix_bits(hash + static_cast<std::uint64_t>(static_cast<Index>(
                             std::clamp(place, -farthest, farthest) + farthest)));
}

}  // namespace

// The worst wave runs along an axis. Across it, the errors add up over about one sigma.
Coherence::Coherence(const Cloud& cloud, const Ordering& ordering, double resolution, Index sources)
    : worst_on_line_(worst_wave_on_line(*cloud.profile)),
      worst_wave_(worst_on_line_ * std::pow(std::clamp(cloud.sigma / resolution, 1.0, 16.0),
                                            (cloud.dimensions() - 1) / 2.0)),
      counters_(ordering.slots()) {
  const ConstBlock& points = cloud.points;
  const Vector origin = points.row(ordering.first_node()[0]);  // outliers come last
  const double inverse = 1 / resolution;
  for_each_share(ordering.slots(), 3 * static_cast<double>(points.cols()), [&](Range slots) {
    for (Index slot = slots.begin; slot < slots.end; ++slot) {
      std::uint64_t hash = 1;
      for (Index axis = 0; axis < points.cols(); ++axis) {
        const double place = (points(ordering.first_node()[slot], axis) - origin[axis]) * inverse;
        hash = hash_place(hash, place);
      }
      counters_[slot] = static_cast<std::uint16_t>(hash % (2 * sketch_size));
    }
  });
  sample_pairs(cloud, ordering, resolution, sources);
}

void Coherence::sample_pairs(const Cloud& cloud, const Ordering& ordering, double resolution,
                             Index sources) {
  const Indices& nodes = ordering.first_node();
  Indices slots;
  slots.reserve(std::min(sources, ordering.slots()));
  for (std::int32_t slot = 0; slot < ordering.slots(); ++slot) {
    if (nodes[slot] < sources) slots.push_back(slot);
  }
  const Index stride =
      std::clamp<Index>(std::ssize(slots) / paired_sources, 1, longest_pair_stride);
  const ConstBlock& points = cloud.points;
  std::array<std::pair<double, std::int32_t>, pair_candidates> near;
  for (Index begin = 0; begin + stride + pair_candidates <= std::ssize(slots); begin += stride) {
    // Equal steps could meet only the zeros of a wave.
    const Index i = begin + static_cast<Index>(mix_bits(begin) % stride);
    const auto offset = [&](std::int32_t slot) {
      return points.row(nodes[slot]) - points.row(nodes[slots[i]]);
    };
    for (Index k = 0; k < pair_candidates; ++k) {
      near[k] = {offset(slots[i + 1 + k]).squaredNorm(), slots[i + 1 + k]};
    }
    std::ranges::partial_sort(near, near.begin() + pairs_of_source);
    for (const auto& [square, partner] : std::span(near).first(pairs_of_source)) {
      std::uint64_t forth = 1;  // opposite offsets share a counter
      std::uint64_t back = 1;
      for (Index axis = 0; axis < points.cols(); ++axis) {
        const double place = offset(partner)[axis] / resolution;
        forth = hash_place(forth, 0.5 + place);
        back = hash_place(back, 0.5 - place);
      }
      pairs_.push_back(
          {slots[i], partner, static_cast<std::uint16_t>((forth + back) % sketch_size)});
    }
  }
}

// If x has random signs, the square of a counter's sum is about a chi-squared variable times its
// sum of squares. `chance` bounds their total (Laurent and Massart, 2000).
double Coherence::correlated_share(const Eigen::Ref<const Vector>& x, double norm) const {
  constexpr double rarity = 6;  // noise passes the bound less often than exp(-rarity)
  Eigen::Array3Xd counts = Eigen::Array3Xd::Zero(3, sketch_size);
  const double inverse = 1 / std::max(norm, std::numeric_limits<double>::min());
  for (const Pair& pair : pairs_) {
    const double product = (inverse * x[pair.first]) * (inverse * x[pair.second]);
    counts.col(pair.counter) += Eigen::Array3d(product, product * product, std::abs(product));
  }
  const auto variances = counts.row(1);
  const double chance = variances.sum() + 2 * std::sqrt(rarity * variances.square().sum()) +
                        2 * rarity * variances.maxCoeff();
  const double excess = counts.row(0).square().sum() - chance;
  if (!(excess > 0)) return 0;
  // The correlation of a pure wave is at least a half.
  return std::min(2 * std::sqrt(excess / counts.row(2).square().sum()), 1.0);
}

double Coherence::error_factor(const Eigen::Ref<const Vector>& x, double norm) const {
  constexpr double worst_cell = 2.5;  // errs by this much more than the average one
  const int parts = parts_for(static_cast<double>(x.size()));
  Matrix counts = Matrix::Zero(2 * sketch_size, parts);
  for_each_part(parts, [&](int part) {
    double* own = counts.col(part).data();
    const Range rows = share(x.size(), part, parts);
    // Neighbouring slots share their counter, and would wait for each other. Distant ones do not.
    constexpr Index streams = 4;
    const Index length = rows.size() / streams;
    for (Index i = rows.begin; i < rows.begin + length; ++i) {
#pragma GCC unroll 4
      for (Index s = 0; s < streams; ++s) own[counters_[i + s * length]] += x[i + s * length];
    }
    for (Index i = rows.begin + streams * length; i < rows.end; ++i) own[counters_[i]] += x[i];
  });
  const Eigen::ArrayXd squares =
      ((counts.topRows(sketch_size) - counts.bottomRows(sketch_size)).rowwise().sum() / norm)
          .array()
          .square();
  const double total = squares.sum();
  if (!(total > 0)) return 1;
  // For a random x this is 3 over the number of counters in use, and the total varies by its root.
  const double concentration = squares.square().sum() / total / total;
  const double coherent = std::max(total - 1 - 4 * std::sqrt(concentration),
                                   correlated_share(x, norm) * std::max(total, 1.0));
  const double peaked = std::max(concentration - 4.0 / sketch_size, 0.0);
  // A wave hides on few points, whether the cloud is small or x lies on a small part of it.
  const double unseen = std::max(8 / std::sqrt(static_cast<double>(x.size())),
                                 2 * worst_on_line_ * std::sqrt(std::min(peaked, 0.05) / 3));
  return std::sqrt(std::max(total, 1.0) + worst_wave_ * worst_wave_ * coherent) *
         (1 + std::max(worst_cell * std::sqrt(peaked), unseen));
}

}  // namespace fiedler
