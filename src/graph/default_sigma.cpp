#include "graph/default_sigma.hpp"

#include <algorithm>
#include <cmath>

#include "core/ranks/across.hpp"
#include "core/ranks/row_space.hpp"

namespace fiedler {
namespace {

double sigma_of(const View& points, const Ranks& ranks) {
  constexpr double share_of_radius = 0.7;
  // Each round drops the farthest tenth and moves the centre to the mean of the rest. An outlier
  // drags only the first centre away, and several scales of outliers a few more.
  constexpr int rounds = 3;
  const Index n = points.rows();
  const Index total = across::sum(ranks, n);
  // Squares of coordinates beyond 1e154, or below its inverse, need scaling.
  const double largest = RowSpace(ranks).max_of(points.cwiseAbs());
  const double unit = largest > 1e100 || (largest < 1e-100 && largest > 0) ? largest : 1;

  Eigen::ArrayXd inner = Eigen::ArrayXd::Ones(n);
  Eigen::ArrayXd squares(n);
  double radius = 1;
  for (int round = 0; round < rounds; ++round) {
    // Measuring from a point makes the radius of equal points exactly zero.
    const Index first = std::find(inner.begin(), inner.end(), 1.0) - inner.begin();
    const Vector anchor = RowSpace(ranks).first_row(points.bottomRows(n - first)) / unit;
    const double count = across::sum(ranks, inner.sum());
    squares.setZero();
    for (Index axis = 0; axis < points.cols(); ++axis) {
      const Eigen::ArrayXd offsets = points.col(axis).array() / unit - anchor[axis];
      squares += (offsets - across::sum(ranks, (offsets * inner).sum()) / count).square();
    }
    const double mean_square = across::sum(ranks, (squares * inner).sum()) / count;
    if (mean_square == 0) return round == 0 ? 1 : share_of_radius * radius;
    radius = unit * std::sqrt(mean_square);
    if (round + 1 == rounds) break;

    const double last = across::nth_smallest(ranks, squares, total - 1 - total / 10);
    inner = (squares <= last * (1 + 1e-9)).cast<double>();  // ties stay together
  }
  return share_of_radius * radius;
}

}  // namespace

double default_sigma(const View& points, const Windows& windows, const Ranks& ranks) {
  if (windows.empty()) return sigma_of(points, ranks);
  double sum = 0;
  for (const std::vector<Index>& window : windows)
    sum += sigma_of(Matrix(points(Eigen::all, window)), ranks);
  return sum / static_cast<double>(windows.size());
}

}  // namespace fiedler
