#include "spectrum/exact_factor.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/machine.hpp"

namespace fiedler {
namespace {

SparseMatrix with_raised_diagonal(SparseMatrix matrix, double least) {
  constexpr double raise = 1 + 8 * std::numeric_limits<double>::epsilon();
  for (Index row = 0; row < matrix.rows(); ++row) {
    double& entry = matrix.coeffRef(row, row);
    entry = std::max(raise * entry, least);
  }
  return matrix;
}

}  // namespace

ExactFactor::ExactFactor(const SparseMatrix& matrix, double least)
    : inverse_(with_raised_diagonal(matrix, least), nullptr),
      dissection_ns_(ShiftedInverse::dissection_ns(matrix)) {}

double ExactFactor::plain_ns() const {
  return fill().bytes() > Fill::memory_share * memory_limit() ? HUGE_VAL : fill().factor_ns();
}

double ExactFactor::dissected_ns() const {
  return dissection_ns_ + Fill::dissected_share * fill().factor_ns();
}

double ExactFactor::set_up_ns() const {
  if (tried_) return ready_ ? 0 : HUGE_VAL;
  return std::min(plain_ns(), dissected_ns());
}

bool ExactFactor::prepare(double most_ns) {
  if (tried_) return ready_;
  if (dissected_ns() < std::min(plain_ns(), most_ns)) {
    inverse_.dissect();
    dissection_ns_ = HUGE_VAL;
  }
  if (plain_ns() > most_ns || plain_ns() == HUGE_VAL) return false;
  ready_ = inverse_.factor(0) || inverse_.factor(-1e-12);
  tried_ = true;
  return ready_;
}

void ExactFactor::multiply(ConstBlock x, Block y) const {
  inverse_.multiply(x, y);
  y = -y;
}

}  // namespace fiedler
