#include "neighbors/rough.hpp"

#include <cmath>
#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/sampling.hpp"

namespace fiedler {

RoughFrame::RoughFrame(const PointSet& sites) : centre_(sites.dimensions()) {
  const Indices chosen = sample_rows(sites.count(), 63);
  Matrix sample(centre_.size(), std::ssize(chosen));
  for (Index i = 0; i < sample.cols(); ++i) sites.widen(chosen[i], &sample(0, i));
  for (Index axis = 0; axis < centre_.size(); ++axis) centre_[axis] = median(sample.row(axis));
  sample.colwise() -= centre_;
  const double radius = median(sample.cwiseAbs().colwise().maxCoeff());
  if (std::isnormal(radius)) scale_ = std::ldexp(1.0, -std::ilogb(radius));
}

RoughPoints RoughFrame::convert(const PointSet& points, Index rows) const {
  constexpr double largest_square = 1e36;
  RoughPoints rough{Eigen::MatrixXf(rows, points.count()), Vector(points.count())};
  prefer_huge_pages(rough.coordinates.data(), rough.coordinates.size());
  for_each_share(points.count(), 2 * static_cast<double>(rows), [&](Range range) {
    Eigen::ArrayXd moved(points.dimensions());
    for (Index i = range.begin; i < range.end; ++i) {
      points.widen(i, moved.data());
      moved = (moved - centre_.array()) * scale_;
      rough.squares[i] = moved.square().sum();
      rough.coordinates.col(i).setZero();
      if (rough.squares[i] > largest_square) {
        rough.squares[i] = INFINITY;
        continue;
      }
      float* to = &rough.coordinates(0, i);
      for (Index axis = 0; axis < moved.size(); ++axis) {
        const auto value = static_cast<float>(moved[axis]);
        to[axis] = std::abs(value) < static_cast<float>(smallest) ? 0 : value;
      }
    }
  });
  return rough;
}

}  // namespace fiedler
