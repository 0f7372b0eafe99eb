// Points as the searches hold them: one after the other, in the precision that they came in.
// Distances are always summed in double precision.
#pragma once

#include <memory>

#include "core/memory.hpp"
#include "core/ordering.hpp"
#include "fiedler/points.hpp"
#include "neighbors/kernels.hpp"

namespace fiedler {

/// Every method ranks by this one sum, so that all break ties alike.
template <class Left, class Right>
double square_between(Scaled<Left> a, Scaled<Right> b, Index dimensions) {
  if (dimensions >= 2 * line) return long_square_between(a, b, dimensions);
  double sum = 0;
  for (Index axis = 0; axis < dimensions; ++axis) sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  return sum;
}

/// Copies share the coordinates.
class PointSet {
 public:
  PointSet() = default;

  /// From a column for each point.
  explicit PointSet(Matrix columns);
  explicit PointSet(Eigen::MatrixXf columns);

  /// Rows that are contiguous are read in place.
  explicit PointSet(const Points::Dense<float>& rows);

  [[nodiscard]] Index dimensions() const { return dimensions_; }
  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] bool is_single() const { return floats_ != nullptr; }

  /// Gives points in single precision the length 1, by a factor each. Returns the first point that
  /// is zero, or -1.
  Index normalize();

  /// Calls `work` with a point as a Scaled<float> or a Scaled<double>.
  template <class Work>
  [[nodiscard]] auto visit(Index point, const Work& work) const {
    return is_single() ? work(in_single(point)) : work(in_double(point));
  }

  void widen(Index point, double* coordinates) const;

  /// The squared distance to a point of a set in the same precision.
  [[nodiscard]] double square(Index point, const PointSet& others, Index other) const {
    return is_single() ? square_between(in_single(point), others.in_single(other), dimensions_)
                       : square_between(in_double(point), others.in_double(other), dimensions_);
  }

  void prefetch(Index point) const {
    constexpr Index line_bytes = 64;
    constexpr Index fetched_ahead = 8 * line_bytes;  // the processor follows a longer row by itself
    const Index bytes = dimensions_ * (is_single() ? 4 : 8);
    const char* start =
        visit(point, [](auto own) { return reinterpret_cast<const char*>(own.data); });
    for (Index at = 0; at < std::min(bytes, fetched_ahead); at += line_bytes) {
      __builtin_prefetch(start + at);
    }
  }

  [[nodiscard]] PointSet pick(const Indices& chosen) const;

  /// The coordinates as rows, without the factors of `normalize`.
  [[nodiscard]] Points rows() const;

  /// A column for each point, in double precision. Only single precision is copied.
  [[nodiscard]] Eigen::Map<const Matrix> columns(Matrix& copy) const;

  /// Gives equal points one slot, in the order of their first appearance.
  [[nodiscard]] Ordering merge_equal() const;

 private:
  [[nodiscard]] Scaled<float> in_single(Index point) const {
    return {floats_ + point * dimensions_, factors_.size() > 0 ? factors_[point] : 1};
  }
  [[nodiscard]] Scaled<double> in_double(Index point) const {
    return {doubles_ + point * dimensions_};
  }

  Index dimensions_ = 0;
  Index count_ = 0;
  std::shared_ptr<const void> owner_;
  const double* doubles_ = nullptr;
  const float* floats_ = nullptr;
  Vector factors_;
};

/// The rows of any points as columns, in double precision.
Matrix point_columns(const Points& points);

/// The same for some consecutive rows, on one thread.
void copy_rows(const Points& points, Index first, Block columns);

}  // namespace fiedler
