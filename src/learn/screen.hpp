// Distances for k-means in many dimensions. Inner products in single precision give lower bounds
// that rule out most centres. The others are measured in double precision, so the results are those
// of measuring all.
#pragma once

#include <span>

#include "core/memory.hpp"
#include "core/parallel.hpp"
#include "learn/screen_kernels.hpp"

namespace fiedler {

/// A copy of the points, stored point by point in both precisions.
class CentreScreen {
 public:
  /// Whether it is faster than `find_nearest_centres` and `measure_to_centres`.
  static bool suits(Index dimensions, Index centres);

  /// Points are rows.
  explicit CentreScreen(const Matrix& points);

  /// The listed columns of `centres`, which lie within the points' bounding box.
  [[nodiscard]] FloatPanels pack(const ConstBlock& centres, const Indices& listed) const;

  /// Entry (j, i) of `bounds`, times `unit`, is at most the squared distance from centre j to
  /// point rows[i].
  void bound(std::span<const std::int32_t> rows, const FloatPanels& centres,
             Eigen::MatrixXf& bounds) const;
  [[nodiscard]] double unit() const { return extent_ * extent_; }

  /// The squared distance, in double precision.
  [[nodiscard]] double square(Index row, const double* centre) const {
    return squared_distance(exact_.col(row).data(), centre, exact_.rows());
  }

  /// after(i, j) is the smaller of before[i] and weights[i] times the squared distance from point i
  /// to candidate j, for these rows.
  void lower_costs(Range rows, const ConstBlock& candidates, const Vector& weights,
                   const Vector& before, Block after) const;

 private:
  float round_point(const double* point, float* rounded, Index stride) const;

  Matrix exact_;
  Vector mean_;
  double extent_;
  Eigen::MatrixXf rounded_;  // (point - mean) / extent
  Eigen::VectorXf norms_;    // squared, less the allowance for rounding
};

/// Follows each point's nearest centre while the centres move.
///
/// A point keeps a lower bound on its distance to all other centres (Hamerly, 2010). As long as its
/// own centre is nearer than that, only the centres that have moved are screened.
class NearestCentres {
 public:
  NearestCentres(const CentreScreen& screen, Index points);

  /// Before the next call, every point must be passed to `find` once.
  void move_to(const Matrix& centres);

  /// As `find_nearest_centres`. Threads may take different rows at once.
  void find(Range rows, double* squares, double* numbers);

 private:
  struct Point {
    double square = HUGE_VAL;
    double others = HUGE_VAL;  // at most the squared distance to any other centre
    std::int32_t centre = -1;
  };

  struct Group {
    Indices centres;
    Indices places;  // of each centre in that list, or -1
    FloatPanels panels;
  };

  void compare(const Indices& rows, const Group& group, Eigen::MatrixXf& bounds);

  const CentreScreen& screen_;
  std::vector<Point> points_;
  Matrix centres_;
  Group moved_;
  Group still_;
};

}  // namespace fiedler
