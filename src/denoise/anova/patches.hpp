// The features of the anova model: the pixels of each pixel's patch, with zeros beyond the image.
// They are all shifts of one padded plane, so they are never stored.
#pragma once

#include "core/memory.hpp"
#include "denoise/plane.hpp"
#include "fiedler/kernel.hpp"

namespace fiedler::anova {

class Patches {
 public:
  Patches(const Plane& image, Index radius);

  [[nodiscard]] Index rows() const { return padded_.rows() - 2 * radius_; }
  [[nodiscard]] Index columns() const { return padded_.cols() - 2 * radius_; }
  [[nodiscard]] Index size() const { return rows() * columns(); }

  /// A row for each pixel, and a column for each of the window's features.
  [[nodiscard]] Matrix features(const std::vector<Index>& window) const;

  /// In the padded plane, the place of this feature of the first pixel, and the step to a next row.
  [[nodiscard]] Index start(Index feature) const;
  [[nodiscard]] Index centre() const { return radius_ * (stride() + 1); }
  [[nodiscard]] Index stride() const { return padded_.cols(); }

  /// If the padded plane has at most 256 values: those, ascending, and each place's number in them.
  [[nodiscard]] const Vector& levels() const { return levels_; }
  [[nodiscard]] const std::vector<std::uint8_t>& level_of() const { return level_of_; }

  /// The features in triples, by falling mutual information with the central one.
  [[nodiscard]] Windows ranked() const;

 private:
  void find_levels();

  Plane padded_;
  Index radius_;
  Vector levels_;
  std::vector<std::uint8_t> level_of_;
};

}  // namespace fiedler::anova
