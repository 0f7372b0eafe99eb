#include "core/householder.hpp"

#include <cblas.h>
#include <lapacke.h>

#include <algorithm>
#include <utility>

#include "core/memory.hpp"
#include "core/progress.hpp"

namespace fiedler {
namespace {

// Reflections applied at a time. Wider panels make faster products, and rarer checkpoints.
constexpr Index householder_panel = 64;

lapack_int small(Index size) { return static_cast<lapack_int>(size); }

// Multiplies `target` from the left by a panel's reflections, or with 'T' by their transpose.
void reflect(const ConstBlock& vectors, const ConstBlock& block, char transpose, Block target) {
  if (target.cols() == 0) return;
  Matrix work(target.cols(), vectors.cols());
  LAPACKE_dlarfb_work(LAPACK_COL_MAJOR, 'L', transpose, 'F', 'C', small(target.rows()),
                      small(target.cols()), small(vectors.cols()), vectors.data(),
                      small(vectors.outerStride()), block.data(), small(block.outerStride()),
                      target.data(), small(target.outerStride()), work.data(), small(work.rows()));
  checkpoint();
}

}  // namespace

Householder::Householder(Matrix matrix)
    : factors_(std::move(matrix)),
      blocks_(Matrix::Zero(householder_panel, std::min(factors_.rows(), factors_.cols()))) {
  for (Index first = 0; first < blocks_.cols(); first += householder_panel) {
    const Index width = std::min(householder_panel, blocks_.cols() - first);
    auto rest = factors_.bottomRightCorner(factors_.rows() - first, factors_.cols() - first);
    LAPACKE_dgeqrt3_work(LAPACK_COL_MAJOR, small(rest.rows()), small(width), rest.data(),
                         small(factors_.rows()), &blocks_(0, first), small(householder_panel));
    reflect(rest.leftCols(width), blocks_.middleCols(first, width), 'T',
            rest.rightCols(rest.cols() - width));
  }
}

Matrix Householder::triangle(Index skipped) const {
  return factors_.block(skipped, skipped, blocks_.cols() - skipped, factors_.cols() - skipped)
      .triangularView<Eigen::Upper>();
}

Matrix Householder::combine(const Matrix& coefficients) const {
  const Index rows = factors_.rows();
  Matrix result = allocate(rows, coefficients.cols());
  result.setZero();
  result.topRows(coefficients.rows()) = coefficients;
  for (Index first = (blocks_.cols() - 1) / householder_panel * householder_panel; first >= 0;
       first -= householder_panel) {
    const Index width = std::min(householder_panel, blocks_.cols() - first);
    reflect(factors_.block(first, first, rows - first, width), blocks_.middleCols(first, width),
            'N', result.bottomRows(rows - first));
  }
  return result;
}

}  // namespace fiedler
