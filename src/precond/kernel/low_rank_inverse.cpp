// The preconditioner I - F L^-T D L^-1 F'. With L L' = F' F + shift I and D = I it is Woodbury's
// identity for shift (F F' + shift I)^-1. An indefinite kernel needs another D.
#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/ranks/row_space.hpp"
#include "precond/kernel/inverses.hpp"

namespace fiedler {
namespace {

// The identity subtracts nearly equal numbers, and stays definite only if the shift is well above
// the rounding of F' F. This is the least shift, as a share of its trace.
constexpr double least_shift = 2e-14;

class LowRankInverse final : public Operator {
 public:
  LowRankInverse(const ShiftedKernel& matrix, TiledFactor factor, const Vector& signs,
                 double remainder)
      : space_(matrix.space), factor_(std::move(factor)) {
    const Matrix gram = space_.sums(factor_.gram());
    const double floor = least_shift * gram.trace();
    if (signs.minCoeff() > 0) {
      // Any shift within the eigenvalues that F leaves out serves about as well.
      factor_shifted(gram, std::max(floor, std::sqrt(matrix.shift * (matrix.shift + remainder))));
    } else {
      factor_shifted(gram, floor);
      take_magnitudes(signs, matrix.shift, std::max({matrix.shift, remainder, 100 * floor}));
    }
  }

  [[nodiscard]] Index size() const override { return factor_.rows(); }
  [[nodiscard]] Ranks ranks() const override { return space_; }

  void multiply(ConstBlock x, Block y) const override {
    Matrix c = -space_.sums(factor_.inner_products(x));
    solve_lower(lower_, Form::plain, c);
    if (damping_.size() > 0) {
      const Matrix whole = c;
      multiply_blocks(damping_, Form::plain, whole, Form::plain, c);
    }
    solve_lower(lower_, Form::transposed, c);
    y = x;
    factor_.add_product(c, y);
  }

 private:
  // L L' = F' F + shift I.
  void factor_shifted(const Matrix& gram, double shift) {
    for (;; shift *= 10) {
      lower_ = gram;
      lower_.diagonal().array() += shift;
      if (factor_cholesky(lower_) || !std::isfinite(shift)) break;
    }
    lower_.triangularView<Eigen::StrictlyUpper>().setZero();
  }

  // F L^-T is orthonormal, and in that basis F J F' is L' J L. Each of its eigenvectors is scaled
  // by shift / |eigenvalue + own_shift|.
  void take_magnitudes(const Vector& signs, double own_shift, double shift) {
    constexpr double largest_gain = 100;  // an eigenvalue near -own_shift is known only roughly
    const Matrix signed_lower = signs.asDiagonal() * lower_;
    damping_.resizeLike(lower_);
    multiply_blocks(lower_, Form::transposed, signed_lower, Form::plain, damping_);
    const DenseSpectrum spectrum = symmetric_spectrum(damping_);
    const Vector damping =
        1 - (shift / (spectrum.values.array() + own_shift).abs()).min(largest_gain);
    const Matrix damped = spectrum.vectors * damping.asDiagonal();
    multiply_blocks(damped, Form::plain, spectrum.vectors, Form::transposed, damping_);
  }

  RowSpace space_;
  TiledFactor factor_;
  Matrix lower_;
  Matrix damping_;  // empty for the identity
};

}  // namespace

std::unique_ptr<const Operator> low_rank_inverse(const ShiftedKernel& matrix,
                                                 PartialCholesky& cholesky, double remainder) {
  return std::make_unique<LowRankInverse>(matrix, cholesky.take_factor(), cholesky.signs(),
                                          remainder);
}

}  // namespace fiedler
