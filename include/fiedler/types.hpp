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

/// The range of every `tol` in the library.
inline constexpr double smallest_tolerance = 1e-14;
inline constexpr double largest_tolerance = 0.1;

// An installed library says how it aligns matrices. A program that differs would free them wrongly.
#ifdef FIEDLER_EIGEN_ALIGNMENT
static_assert(FIEDLER_EIGEN_ALIGNMENT ==
                  (EIGEN_DEFAULT_ALIGN_BYTES > 16 ? EIGEN_DEFAULT_ALIGN_BYTES : 16),
              "Eigen aligns matrices otherwise than in the installed Fiedler; build both with the "
              "same -march or -mavx flags");
#endif

}  // namespace fiedler
