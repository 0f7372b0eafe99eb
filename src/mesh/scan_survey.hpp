// The tangent planes of a scan, and what a sample of its points shows about all of them.
#pragma once

#include "core/memory.hpp"
#include "fiedler/neighbors.hpp"

namespace fiedler {

/// The neighbours that show the plane of a clean and even scan.
inline constexpr Index first_neighbors = 16;

/// For the listed sites. Each list starts with the site itself.
Neighbors neighbors_of_sites(const Eigen::Matrix3Xd& sites, const Indices& listed, Index count);

/// The principal axes of a neighbourhood.
struct Frame {
  /// The thickness up to which it is a clear plane, and from which on it is none at all.
  static constexpr double most_flat = 0.05;
  static constexpr double least_thick = 0.3;

  /// Of the site in this row and its first `count` neighbours, or of fewer if those are far
  /// flatter, as they are near another sheet.
  static Frame of(const Eigen::Matrix3Xd& sites, const Neighbors& found, Index row, Index count);

  [[nodiscard]] double thickness() const {
    return variances[1] > 0 ? variances[0] / variances[1] : 1;
  }
  [[nodiscard]] double roundness() const {
    return variances[2] > 0 ? variances[1] / variances[2] : 0;
  }
  [[nodiscard]] bool is_linear() const { return roundness() < 0.1; }

  Eigen::Matrix3d axes;       ///< the normal comes first
  Eigen::Vector3d variances;  ///< ascending
};

struct ScanSurvey {
  explicit ScanSurvey(const Eigen::Matrix3Xd& sites);

  Index neighbors = first_neighbors;  ///< that show the plane
  double noise = 0;                   ///< the standard deviation of the points about it
  bool is_surface = false;

  /// If the points come in tight clumps, as from several frames of one view: a distance that parts
  /// the clumps, and the points in each. Otherwise 0.
  double clump_radius = 0;
  Index clump_size = 0;
};

}  // namespace fiedler
