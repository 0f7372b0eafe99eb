#include "graph/default_sigma.hpp"

#include <algorithm>
#include <cmath>

#include "summation/terms.hpp"

namespace fiedler {
namespace {

double sigma_of(const View& points) {
  constexpr double share_of_radius = 0.7;
  // Each round drops the farthest tenth and moves the centre to the mean of the rest. An outlier
  // drags only the first centre away, and several scales of outliers a few more.
  constexpr int rounds = 3;
  const Index n = points.rows();
  // Squares of coordinates beyond 1e154, or below its inverse, need scaling.
  const double largest = points.cwiseAbs().maxCoeff();
  const double unit = largest > 1e100 || (largest < 1e-100 && largest > 0) ? largest : 1;

  Eigen::ArrayXd inner = Eigen::ArrayXd::Ones(n);
  Eigen::ArrayXd squares(n);
  double radius = 1;
  for (int round = 0; round < rounds; ++round) {
    Index anchor = 0;  // measuring from a point makes the radius of equal points exactly zero
    const double count = inner.sum();
    inner.maxCoeff(&anchor);
    squares.setZero();
    for (const auto column : points.colwise()) {
      const Eigen::ArrayXd offsets = column.array() / unit - column[anchor] / unit;
      squares += (offsets - (offsets * inner).sum() / count).square();
    }
    const double mean_square = (squares * inner).sum() / count;
    if (mean_square == 0) return round == 0 ? 1 : share_of_radius * radius;
    radius = unit * std::sqrt(mean_square);
    if (round + 1 == rounds) break;

    Eigen::ArrayXd sorted = squares;
    const Index last = n - 1 - n / 10;
    std::nth_element(sorted.begin(), sorted.begin() + last, sorted.end());
    inner = (squares <= sorted[last] * (1 + 1e-9)).cast<double>();  // ties stay together
  }
  return share_of_radius * radius;
}

}  // namespace

double default_sigma(const View& points, const Windows& windows) {
  if (windows.empty()) return sigma_of(points);
  check_windows(windows, points.cols());
  double sum = 0;
  for (const std::vector<Index>& window : windows)
    sum += sigma_of(Matrix(points(Eigen::all, window)));
  return sum / static_cast<double>(windows.size());
}

}  // namespace fiedler
