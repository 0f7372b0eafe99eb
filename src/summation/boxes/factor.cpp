#include "summation/boxes/factor.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace fiedler {
namespace {

using std::numbers::pi;

// With this many nodes beyond the degree, interpolation is as good as the truncated series.
constexpr int extra_nodes = 3;

// The nodes of a box of this width, measured from its centre.
Vector chebyshev_nodes(Index count, double width) {
  const auto angle = [&](Index j) {
    return pi * (static_cast<double>(j) + 0.5) / static_cast<double>(count);
  };
  return Vector::NullaryExpr(count, [&](Index j) { return width / 2 * std::cos(angle(j)); });
}

// Maps values at the nodes to the coefficients of T_0 to T_degree.
Matrix chebyshev_transform(Index nodes, int degree) {
  return Matrix::NullaryExpr(degree + 1, nodes, [&](Index k, Index j) {
    const auto turns = static_cast<double>(k * (2 * j + 1) % (4 * nodes));
    const auto count = static_cast<double>(nodes);
    return (k == 0 ? 1 : 2) / count * std::cos(pi * turns / (2 * count));
  });
}

}  // namespace

AxisFactor::AxisFactor(const Matrix& values, Index nodes, int degree, Index step)
    : band_(values.cols()),
      step_(step),
      terms_(degree + 1),
      coefficients_(line + values.rows() / nodes * terms_ * stride()) {
  std::fill_n(coefficients_.data(), coefficients_.size(), 0.0);
  const Matrix transform = chebyshev_transform(nodes, degree);
  for (Index box = 0; box < values.rows() / nodes; ++box) {
    Eigen::Map<Matrix> rows(coefficients_.data() + line + box * terms_ * stride(), stride(),
                            terms_);
    rows.topRows(band_) = transform.lazyProduct(values.middleRows(box * nodes, nodes)).transpose();
  }
}

AxisFactor AxisFactor::unit() { return {Matrix::Ones(1, 1), 1, 0, 0}; }

AxisFactor AxisFactor::low_rank(Index boxes, double width, int degree, double error) {
  const Index nodes = degree + 1 + extra_nodes;
  const Vector offsets = chebyshev_nodes(nodes, width);
  const Vector x = Vector::NullaryExpr(boxes * nodes, [&](Index i) {
    const Index box = i / nodes;
    return static_cast<double>(box) * width + offsets[i % nodes];
  });
  // The error of the factor is positive semidefinite, so its diagonal bounds every entry.
  Vector remainder = Vector::Ones(x.size());
  constexpr double rounding = 1e-15;
  constexpr Index largest_rank = 64;
  Matrix factor(x.size(), std::min(x.size(), largest_rank));
  Index rank = 0;
  for (Index pivot = x.size() / 2; rank < factor.cols(); ++rank) {
    if (rank > 0 && remainder.maxCoeff(&pivot) <= std::max(error, rounding)) break;
    Vector column = (-(x.array() - x[pivot]).square()).exp();
    column -= factor.leftCols(rank) * factor.row(pivot).head(rank).transpose();
    factor.col(rank) = column / std::sqrt(remainder[pivot]);
    remainder -= factor.col(rank).cwiseAbs2();
    remainder[pivot] = 0;
  }
  return {factor.leftCols(rank), nodes, degree, 0};
}

AxisFactor AxisFactor::banded(double width, Index step, int degree, double error) {
  const Index nodes = degree + 1 + extra_nodes;
  const Vector x = chebyshev_nodes(nodes, width);
  const Index band = band_size(width, step, error);
  const double spacing = width / static_cast<double>(step);
  const double height = std::sqrt(2 * spacing / std::sqrt(pi));
  const Matrix values = Matrix::NullaryExpr(nodes, band, [&](Index j, Index g) {
    const double distance = x[j] - static_cast<double>(2 * g + 1 - band) / 2 * spacing;
    return height * std::exp(-2 * distance * distance);
  });
  return {values, nodes, degree, step};
}

// The rule's relative error is 2 exp(-pi^2 / 4 h^2) times a cosine.
double largest_grid_spacing(double error) { return pi / (2 * std::sqrt(std::log(2 / error))); }

// The first function left out on either side lies at least `reach` from the box.
Index band_size(double width, Index step, double error) {
  const double reach = std::sqrt(std::log(1 / error) / 2);
  const double spacing = width / static_cast<double>(step);
  return std::max<Index>(step, static_cast<Index>(std::ceil((width + 2 * reach) / spacing)) - 1);
}

double expected_rank(double length, double error) {
  const double digits = std::log(1 / error);
  return 1 + length / largest_grid_spacing(error) +
         0.25 * digits * std::min(1.0, std::sqrt(length));
}

}  // namespace fiedler
