#include "graph/neighbors/rough.hpp"

#include <cmath>
#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/random.hpp"
#include "core/sampling.hpp"

namespace fiedler {

RoughFrame::RoughFrame(const Matrix& sites) : centre_(sites.rows()) {
  Matrix sample = sites(Eigen::all, sample_rows(sites.cols(), 63));
  for (Index axis = 0; axis < sites.rows(); ++axis) centre_[axis] = median(sample.row(axis));
  sample.colwise() -= centre_;
  const double radius = median(sample.cwiseAbs().colwise().maxCoeff());
  if (std::isnormal(radius)) scale_ = std::ldexp(1.0, -std::ilogb(radius));
}

RoughPoints RoughFrame::convert(const Matrix& points, Index rows) const {
  constexpr double largest_square = 1e36;
  RoughPoints rough{Eigen::MatrixXf(rows, points.cols()), Vector(points.cols())};
  prefer_huge_pages(rough.coordinates.data(), rough.coordinates.size());
  for_each_share(points.cols(), 2 * static_cast<double>(rows), [&](Range range) {
    Eigen::ArrayXd moved(points.rows());
    for (Index i = range.begin; i < range.end; ++i) {
      moved = (points.col(i) - centre_) * scale_;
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

Indices shuffled(Index count, std::uint64_t seed) {
  Indices order = all_rows(count);
  Random random(seed);
  for (Index i = count - 1; i > 0; --i) std::swap(order[i], order[random.below(i + 1)]);
  return order;
}

}  // namespace fiedler
