#include "neighbors/point_set.hpp"

#include <cmath>

#include "core/huge_pages.hpp"
#include "core/parallel.hpp"
#include "core/repeats.hpp"

namespace fiedler {
namespace {

// Calls copy(first, count) on so few rows that column-major input is transposed within the cache.
template <class Copy>
void copy_in_chunks(Index rows, Index cols, const Copy& copy) {
  constexpr Index chunk_rows = 64;
  for_each_share(rows, 2.0 * static_cast<double>(cols), [&](Range range) {
    for (Index first = range.begin; first < range.end; first += chunk_rows) {
      copy(first, std::min(chunk_rows, range.end - first));
    }
  });
}

}  // namespace

PointSet::PointSet(Matrix columns) : dimensions_(columns.rows()), count_(columns.cols()) {
  const auto owner = std::make_shared<const Matrix>(std::move(columns));
  doubles_ = owner->data();
  owner_ = owner;
}

PointSet::PointSet(Eigen::MatrixXf columns) : dimensions_(columns.rows()), count_(columns.cols()) {
  const auto owner = std::make_shared<const Eigen::MatrixXf>(std::move(columns));
  floats_ = owner->data();
  owner_ = owner;
}

PointSet::PointSet(const Points::Dense<float>& rows)
    : dimensions_(rows.cols()), count_(rows.rows()), floats_(rows.data()) {
  if (rows.rowStride() == dimensions_ && (rows.colStride() == 1 || dimensions_ == 1)) return;
  Eigen::MatrixXf columns(dimensions_, count_);
  prefer_huge_pages(columns.data(), columns.size());
  copy_in_chunks(count_, dimensions_, [&](Index first, Index size) {
    columns.middleCols(first, size) = rows.middleRows(first, size).transpose();
  });
  *this = PointSet(std::move(columns));
}

Index PointSet::normalize() {
  // The product of a float and so short a factor is exact, however the compiler fuses it. So every
  // method measures the same distances, and copies are at distance 0.
  constexpr int factor_bits = 28;
  factors_.resize(count_);
  for_each_share(count_, static_cast<double>(dimensions_), [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) {
      const double length =
          Eigen::VectorXf::Map(floats_ + i * dimensions_, dimensions_).cast<double>().norm();
      int exponent = 0;
      const double fraction = length > 0 ? std::frexp(1 / length, &exponent) : 0;
      factors_[i] =
          std::ldexp(std::round(std::ldexp(fraction, factor_bits)), exponent - factor_bits);
    }
  });
  const auto zero = std::ranges::find(factors_, 0.0);
  return zero == factors_.end() ? -1 : zero - factors_.begin();
}

void PointSet::widen(Index point, double* coordinates) const {
  visit(point, [&](auto own) {
    for (Index axis = 0; axis < dimensions_; ++axis) coordinates[axis] = own[axis];
  });
}

PointSet PointSet::pick(const Indices& chosen) const {
  if (!is_single()) {
    return PointSet(Matrix(Matrix::Map(doubles_, dimensions_, count_)(Eigen::all, chosen)));
  }
  PointSet picked(
      Eigen::MatrixXf(Eigen::MatrixXf::Map(floats_, dimensions_, count_)(Eigen::all, chosen)));
  if (factors_.size() > 0) picked.factors_ = factors_(chosen);
  return picked;
}

Points PointSet::rows() const {
  return is_single() ? Points(Eigen::MatrixXf::Map(floats_, dimensions_, count_).transpose())
                     : Points(Matrix::Map(doubles_, dimensions_, count_).transpose());
}

Eigen::Map<const Matrix> PointSet::columns(Matrix& copy) const {
  if (!is_single()) return {doubles_, dimensions_, count_};
  copy = allocate(dimensions_, count_);
  for_each_share(count_, static_cast<double>(dimensions_), [&](Range range) {
    for (Index i = range.begin; i < range.end; ++i) widen(i, &copy(0, i));
  });
  return {copy.data(), dimensions_, count_};
}

Ordering PointSet::merge_equal() const {
  const Points points = rows();
  return is_single() ? merge_equal_rows(*points.dense<float>())
                     : merge_equal_rows(*points.dense<double>());
}

void copy_rows(const Points& points, Index first, Block columns) {
  const Index count = columns.cols();
  if (const auto* doubles = points.dense<double>()) {
    columns = doubles->middleRows(first, count).transpose();
  } else if (const auto* floats = points.dense<float>()) {
    columns = floats->middleRows(first, count).transpose().cast<double>();
  } else {
    columns = points.sparse()->middleRows(first, count).transpose();
  }
}

Matrix point_columns(const Points& points) {
  Matrix columns = allocate(points.cols(), points.rows());
  copy_in_chunks(points.rows(), points.cols(), [&](Index first, Index count) {
    copy_rows(points, first, columns.middleCols(first, count));
  });
  return columns;
}

}  // namespace fiedler
