#include "io/plot/view.hpp"
#include "core/sampling.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numbers>

namespace fiedler::plot {
namespace {

// A view needs no more points than the eye does.
constexpr Index sample_size = 4000;

/// Rows spread by the golden ratio, which no period in the data's order can match.
std::vector<Index> sample_rows(Index count) {
  std::vector<Index> rows(std::min(count, sample_size));
  for (Index i = 0; i < std::ssize(rows); ++i) {
    const double fraction = std::fmod(static_cast<double>(i) * std::numbers::phi, 1.0);
    rows[i] = count <= sample_size ? i : static_cast<Index>(fraction * static_cast<double>(count));
  }
  return rows;
}

/// The points that are outvoted by another class in their patch of the picture, and a little for
/// each patch that is covered.
double clutter(const Space& space, const Matrix& points, const Labels& labels) {
  constexpr double patch_size = 14;
  constexpr double cost_of_patch = 0.1;
  std::map<std::pair<long, long>, std::map<Index, int>> patches;
  for (const Index i : sample_rows(points.rows())) {
    const Point at = space.place(points(i, 0), points(i, 1), points(i, 2));
    ++patches[{std::lround(at.x / patch_size), std::lround(at.y / patch_size)}]
             [labels.size() == 0 ? 0 : labels[i]];
  }
  double cost = 0;
  for (const auto& [patch, classes] : patches) {
    int most = 0;
    for (const auto& [label, count] : classes) {
      cost += count;
      most = std::max(most, count);
    }
    cost += cost_of_patch - most;
  }
  return cost;
}

/// The leading right singular vector, by the power method from the longest row.
Vector leading_axis(const Matrix& centred) {
  constexpr int iterations = 60;  // enough unless two axes spread alike, and then either will do
  Index longest = 0;
  centred.rowwise().squaredNorm().maxCoeff(&longest);
  Vector axis = centred.row(longest).transpose();
  for (int i = 0; i < iterations; ++i) {
    const Vector scores = centred * axis;
    axis.noalias() = centred.transpose() * scores;
    axis.normalize();
  }
  return axis;
}

}  // namespace

Space best_view(const Box& room, const std::array<Axis, 3>& axes, const Matrix& points,
                const Labels& labels) {
  // None looks along an axis, whose ticks would then fall on one another.
  constexpr std::array azimuths{-70.0, -50.0, -20.0, 20.0,  50.0,  70.0,
                                110.0, 130.0, 160.0, 200.0, 230.0, 250.0};
  double best = azimuths.front();
  double least = std::numeric_limits<double>::infinity();
  for (const double azimuth : azimuths) {
    const double cost = clutter(Space(room, axes, azimuth), points, labels);
    if (cost < least) {
      least = cost;
      best = azimuth;
    }
  }
  return {room, axes, best};
}

Matrix principal_plane(const Matrix& points) {
  Matrix centred = points(sample_rows(points.rows()), Eigen::all);
  const Vector mean = centred.colwise().mean();
  centred.rowwise() -= mean.transpose();
  centred /= std::max(centred.cwiseAbs().maxCoeff(), std::numeric_limits<double>::min());

  Matrix plane = Matrix::Zero(points.rows(), 2);
  for (Index k = 0; k < 2; ++k) {
    const Vector axis = leading_axis(centred);
    const Vector scores = centred * axis;
    for (Index j = 0; j < points.cols(); ++j) {
      plane.col(k).array() += axis[j] * (points.col(j).array() - mean[j]);
      centred.col(j) -= axis[j] * scores;
    }
  }
  return plane;
}

}  // namespace fiedler::plot
