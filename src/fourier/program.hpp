// A transform compiled for applying: one kind of step, in an order that suits the processor.
//
// Scalings commute past the other factors into one diagonal D, so that T = H S_1 ... S_g D P, where
// P is a permutation. The steps S are all shears, or all rotations divided by their larger entry,
// which take half the multiplications (Gentleman, 1973).
#pragma once

#include <mutex>
#include <tuple>
#include <vector>

#include "fourier/factorization.hpp"

namespace fiedler {

template <class Real>
struct Program {
  /// [1 a; b 1] on two rows. If they are one row, it is 1 + a.
  struct Step {
    std::int32_t first;
    std::int32_t second;
    Real a;
    Real b;
  };

  bool shears = false;
  std::vector<Step> steps;

  Indices mirror_rows;                  ///< set by set
  std::vector<Real> mirror_normals;     ///< beside those
  std::vector<Index> mirror_starts{0};  ///< of each set

  Indices rows;              ///< for each coefficient, the row that holds it after the steps
  std::vector<Real> scales;  ///< beside those: its entry of D
  std::vector<Real> inverse_scales;  ///< end the forward transform,
  Real headroom = 1;  ///< which starts by scaling with this, so that its steps cannot overflow
};

/// The length of the longest chain of factors that share rows.
Index count_layers(const Factorization& factorization);

template <class Real>
Program<Real> compile(const Factorization& factorization);

struct FourierTransform::Parts {
  explicit Parts(Factorization built);

  /// Each is compiled when it is first needed.
  template <class Real>
  [[nodiscard]] const Program<Real>& program() const;

  Factorization factorization;
  Vector spectrum;
  Index layers;
  ScratchPool scratch;

 private:
  mutable std::once_flag compiled_[2];
  mutable std::tuple<Program<float>, Program<double>> programs_;
};

template <class Real>
const Program<Real>& FourierTransform::Parts::program() const {
  auto& own = std::get<Program<Real>>(programs_);
  std::call_once(compiled_[std::is_same_v<Real, double> ? 1 : 0],
                 [&] { own = compile<Real>(factorization); });
  return own;
}

}  // namespace fiedler
