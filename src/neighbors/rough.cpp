#include "neighbors/rough.hpp"

#include <cmath>
#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/sampling.hpp"
#include "neighbors/principal_axes.hpp"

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

Eigen::MatrixXf sketching_axes(const RoughPoints& sites, std::uint64_t seed) {
  constexpr Index fewest_dimensions = 384;
  constexpr Index most_axes = 256;
  constexpr Index sampled_sites = 2000;
  constexpr double least_kept = 0.9;
  const Eigen::MatrixXf& points = sites.coordinates;
  if (points.rows() < fewest_dimensions || points.cols() < 5 * sampled_sites) return {};
  const Indices chosen = sample_rows(points.cols(), sampled_sites);
  // Differences of sites need no centre, and at length 1 no outlier counts for more than another.
  const auto differences = [&](Index first, Index count) {
    Eigen::MatrixXf columns(points.rows(), count);
    for (Index i = 0; i < count; ++i) {
      columns.col(i) =
          points.col(chosen[first + i]) - points.col(chosen[(first + i + 1) % sampled_sites]);
      columns.col(i).stableNormalize();
    }
    return columns;
  };
  constexpr Index tested = 100;
  const Eigen::MatrixXf basis = principal_axes(differences(tested, sampled_sites - tested),
                                               std::min(points.rows() / 4, most_axes), 2, seed)
                                    .cast<float>();
  Eigen::MatrixXf kept(basis.rows(), tested);
  multiply_blocks(basis, Form::plain, differences(0, tested), Form::plain, kept);
  return kept.squaredNorm() >= least_kept * tested ? basis : Eigen::MatrixXf();
}

}  // namespace fiedler
