// The dense types of the interface. Points are rows; vectors are columns.
#pragma once

#include <Eigen/Core>

namespace fiedler {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using Labels = Eigen::Matrix<Index, Eigen::Dynamic, 1>;

/// Read-only input with any strides. Column-major matrices and vectors bind without a copy.
using View = Eigen::Ref<const Matrix, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>>;

/// Blocks of vectors whose columns are contiguous, as solvers pass them.
using Block = Eigen::Ref<Matrix>;
using ConstBlock = Eigen::Ref<const Matrix>;

}  // namespace fiedler
