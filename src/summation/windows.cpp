// Forming the windows of an additive kernel from the data.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "summation/cloud.hpp"
#include "summation/information.hpp"

namespace fiedler {
Vector mutual_information(const View& points, const View& target) {
  check_points(points, "points");
  check_points(target, "target");
  if (target.rows() != points.rows() || target.cols() != 1) {
    refuse("target has {} rows and {} columns; it must have {} and 1", target.rows(), target.cols(),
           points.rows());
  }
  const Partition classes = bin_by_rank(target);
  Vector information(points.cols());
  const int parts = parts_for(100 * static_cast<double>(points.size()));
  for_each_part(parts, [&](int part) {
    for (Index column = part; column < points.cols(); column += parts) {
      const Partition bins = bin_by_rank(points.col(column));
      Matrix joint = Matrix::Zero(bins.count, classes.count);
      for (Index row = 0; row < points.rows(); ++row)
        joint(bins.labels[row], classes.labels[row]) += 1;
      information[column] = information_of(joint);
      checkpoint();
    }
  });
  return information;
}

Windows form_windows(const View& points, const View& target, const WindowOptions& options) {
  check_range(options.size, 1, axes, "the size of a window");
  if (options.count < 0) refuse("the count of windows is {}; it must be at least 0", options.count);
  return ranked_windows(mutual_information(points, target), options);
}

}  // namespace fiedler
