#include "precond/kernel/shifted_kernel.hpp"

#include <cmath>

#include "summation/kernel_matrix.hpp"

namespace fiedler {

Matrix ShiftedKernel::block(const View& targets, const Vector& target_roots, const View& sources,
                            const Vector& source_roots) const {
  const double negligible = 1e-30 * std::abs(diagonal);
  constexpr double smallest = 1e-100;
  Matrix entries = kernel_block(targets, sources, kernel);
  const double* row_roots = target_roots.data();
  for (Index j = 0; j < entries.cols(); ++j) {
    double* column = entries.col(j).data();
    const double root = source_roots[j];
    for (Index i = 0, rows = entries.rows(); i < rows; ++i) {
      // Two selections vectorize; one with two conditions takes a branch that is hard to predict.
      const double entry = (std::abs(column[i]) < negligible ? 0 : column[i]) * row_roots[i] * root;
      column[i] = std::abs(entry) < smallest ? 0 : entry;
    }
  }
  return entries;
}

}  // namespace fiedler
