// A view of points as rows, in double or single precision or as a sparse matrix.
//
//   const Eigen::MatrixXf pictures = Eigen::MatrixXf::Random(1000, 784);
//   const fiedler::Neighbors found = fiedler::nearest_neighbors(fiedler::Points(pictures));
#pragma once

#include <variant>

#include "fiedler/sparse.hpp"

namespace fiedler {

/// It copies nothing, so the matrix must outlive it.
class Points {
 public:
  using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
  template <class Real>
  using Dense = Eigen::Map<const Eigen::MatrixX<Real>, 0, Strides>;

  /// Any matrix, map or block of floats or doubles, stored by rows or by columns.
  template <class Stored>
  explicit Points(const Eigen::MatrixBase<Stored>& points)
      : rows_(points.rows()),
        cols_(points.cols()),
        entries_(Dense<typename Stored::Scalar>(
            points.derived().data(), rows_, cols_,
            Strides(points.derived().colStride(), points.derived().rowStride()))) {}

  explicit Points(const SparseMatrix& points)
      : rows_(points.rows()), cols_(points.cols()), entries_(&points) {}

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }

  /// Each is null unless the points are stored in that way.
  template <class Real>
  [[nodiscard]] const Dense<Real>* dense() const {
    return std::get_if<Dense<Real>>(&entries_);
  }
  [[nodiscard]] const SparseMatrix* sparse() const {
    const auto* matrix = std::get_if<const SparseMatrix*>(&entries_);
    return matrix != nullptr ? *matrix : nullptr;
  }

 private:
  Index rows_;
  Index cols_;
  std::variant<Dense<double>, Dense<float>, const SparseMatrix*> entries_;
};

}  // namespace fiedler
