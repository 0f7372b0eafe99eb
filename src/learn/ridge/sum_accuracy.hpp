// Kernel sums of a given absolute accuracy. The coefficients of a regression are large and their
// sums cancel, so a tolerance relative to the sums says little.
#pragma once

#include "core/ranks/row_space.hpp"
#include "summation/kernel_matrix.hpp"

namespace fiedler::ridge {

/// The size of the kernel matrix, from sampled rows.
struct RowSizes {
  double norm = 0;  ///< the root mean square of the rows' 2-norms: |K x| / |x| for a random x
  double sum = 0;   ///< the largest sum of a row's magnitudes: about the 2-norm of K
};

RowSizes row_sizes(const Matrix& points, const KernelSumOptions& kernel, const RowSpace& space);

/// The `tol` that should give a KernelMatrix this noise, within the range of `tol`.
double tolerance_for_noise(double noise, const RowSizes& sizes);

/// The `tol` that should cut the error of a plan made with `tol` by this factor.
double tightened(double tol, double factor);

/// For each column, the root-mean-square error of `sums`, which stand for K(targets, sources) x,
/// from sampled rows that are summed exactly.
Vector sampled_errors(const View& targets, const Matrix& sources, const KernelSumOptions& kernel,
                      const ConstBlock& x, const ConstBlock& sums, const RowSpace& space);

/// Whether sums can cost less than all pairs, however wide the kernel is.
bool has_fast_sums(Index dimensions, const KernelSumOptions& kernel);

/// Rough nanoseconds for one entry of the kernel, for a sum over pairs on the processor or the
/// card, and for one point of a product. `neighbors` counts the points within the kernel's reach of
/// a point, if that is known.
double entry_cost(Index dimensions, const KernelSumOptions& kernel);
double pairs_cost(double pairs, Index points, Index dimensions, const KernelSumOptions& kernel);
double point_cost(Index points, Index dimensions, const KernelSumOptions& kernel,
                  double neighbors = 1e9);

}  // namespace fiedler::ridge
