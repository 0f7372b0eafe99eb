// Forming the windows of an additive kernel from the data.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "summation/cloud.hpp"
#include "summation/information.hpp"

namespace fiedler {
namespace {

// With the correction of Miller (1955) for the bias of small counts.
double entropy(const Matrix& counts) {
  const double total = counts.sum();
  double sum = -0.5 / total;
  for (const double count : counts.reshaped()) {
    if (count > 0) sum += (0.5 - count * std::log(count / total)) / total;
  }
  return sum;
}

}  // namespace

Partition bin_by_rank(const Vector& values) {
  const Index n = values.size();
  Indices order = all_rows(n);
  std::ranges::sort(order, {}, [&](Index row) { return values[row]; });
  const auto is_new = [&](Index rank) {
    return rank == 0 || values[order[rank]] != values[order[rank - 1]];
  };
  Index distinct = 0;
  for (Index rank = 0; rank < n; ++rank) distinct += is_new(rank) ? 1 : 0;

  // With n^(1/3) bins on each side, a joint bin holds enough points to be counted reliably.
  const Index bins = std::clamp<Index>(std::lround(std::cbrt(n)), 2, 64);
  const bool categorical = distinct <= std::clamp<Index>(n / 10, bins, 256);
  Partition partition{Indices(n), 0};
  for (Index rank = 0, last = -1; rank < n; ++rank) {
    if (is_new(rank) && (categorical || rank * bins / n != last)) {
      last = rank * bins / n;
      ++partition.count;
    }
    partition.labels[order[rank]] = static_cast<std::int32_t>(partition.count - 1);
  }
  return partition;
}

double information_of(const Matrix& joint) {
  return std::max(0.0,
                  entropy(joint.rowwise().sum()) + entropy(joint.colwise().sum()) - entropy(joint));
}

Windows ranked_windows(const Vector& information, const WindowOptions& options) {
  Indices ranking = all_rows(information.size());
  std::ranges::stable_sort(ranking, std::greater(),
                           [&](Index column) { return information[column]; });
  Windows windows;
  for (Index first = 0; first < information.size(); first += options.size) {
    if (options.count > 0 && std::ssize(windows) == options.count) break;
    windows.emplace_back(ranking.begin() + first,
                         ranking.begin() + std::min(information.size(), first + options.size));
  }
  return windows;
}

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
