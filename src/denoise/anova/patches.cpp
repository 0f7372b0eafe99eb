#include "denoise/anova/patches.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/progress.hpp"
#include "core/random.hpp"
#include "summation/information.hpp"

namespace fiedler::anova {

Patches::Patches(const Plane& image, Index radius)
    : padded_(padded(image, radius, radius) + 0.0), radius_(radius) {  // which leaves no -0
  find_levels();
}

// By open addressing, in a table that stays mostly empty.
void Patches::find_levels() {
  constexpr std::size_t most = 256;
  constexpr std::size_t slots = 4096;
  std::vector<double> table(slots, NAN);
  const auto slot_of = [&](double value) {
    std::size_t slot = mix_bits(std::bit_cast<std::uint64_t>(value)) % slots;
    while (table[slot] != value && !std::isnan(table[slot])) slot = (slot + 1) % slots;
    return slot;
  };
  const std::span<const double> values(padded_.data(), padded_.size());
  std::vector<double> found;
  for (const double value : values) {
    double& entry = table[slot_of(value)];
    if (entry == value) continue;
    if (found.size() == most) return;
    found.push_back(entry = value);
  }
  std::ranges::sort(found);
  levels_ = Vector::Map(found.data(), std::ssize(found));
  std::vector<std::uint8_t> numbers(slots);
  for (std::size_t k = 0; k < found.size(); ++k)
    numbers[slot_of(found[k])] = static_cast<std::uint8_t>(k);
  level_of_.reserve(values.size());
  for (const double value : values) level_of_.push_back(numbers[slot_of(value)]);
}

Index Patches::start(Index feature) const {
  const Index side = 2 * radius_ + 1;
  return feature / side * stride() + feature % side;
}

Matrix Patches::features(const std::vector<Index>& window) const {
  Matrix points(size(), window.size());
  for (Index k = 0; k < points.cols(); ++k) {
    const Index first = start(window[k]);
    Plane::Map(points.col(k).data(), rows(), columns()) =
        padded_.block(first / stride(), first % stride(), rows(), columns());
  }
  return points;
}

// The plane is binned once, and a feature then costs one pass.
Windows Patches::ranked() const {
  constexpr Index enough_for_levels = 100'000;  // pixels, for a joint bin to each pair of levels
  Partition bins{Indices(level_of_.begin(), level_of_.end()), levels_.size()};
  if (levels_.size() == 0 || size() < enough_for_levels)
    bins = bin_by_rank(Vector::Map(padded_.data(), padded_.size()));

  Vector information((2 * radius_ + 1) * (2 * radius_ + 1));
  const std::int32_t* centres = bins.labels.data() + centre();
  Eigen::MatrixXi joint(bins.count, bins.count);
  for (Index feature = 0; feature < information.size(); ++feature) {
    const std::int32_t* others = bins.labels.data() + start(feature);
    joint.setZero();
    for (Index y = 0; y < rows(); ++y) {
      for (Index place = y * stride(), end = place + columns(); place < end; ++place)
        ++joint(others[place], centres[place]);
    }
    information[feature] = information_of(joint.cast<double>());
    checkpoint();
  }
  return ranked_windows(information, {});
}

}  // namespace fiedler::anova
