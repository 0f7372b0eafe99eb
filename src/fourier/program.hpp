// A transform compiled for applying: one kind of step, in an order that suits the processor.
//
// Scalings commute past the other factors into one diagonal D, so that T = H S_1 ... S_g D P, where
// P is a permutation. The steps S are all shears, or all rotations divided by their larger entry,
// which take half the multiplications (Gentleman, 1973).
#pragma once

#include <mutex>
#include <tuple>
#include <vector>

#include "fourier/apply.hpp"
#include "fourier/bundles.hpp"
#include "fourier/factorization.hpp"

namespace fiedler {

template <class Real>
struct Program {
  bool shears = false;
  std::vector<Step<Real>> steps;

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

/// The program's steps in this direction, for a single signal.
template <class Real>
Bundles<Real> bundle_steps(const Program<Real>& program, Direction direction);

struct FourierTransform::Parts {
  explicit Parts(Factorization built);

  /// Each is compiled when it is first needed.
  template <class Real>
  [[nodiscard]] const Program<Real>& program() const;

  /// Null where single steps are faster.
  template <class Real>
  [[nodiscard]] const Bundles<Real>* bundles(Direction direction) const;

  Factorization factorization;
  Vector spectrum;
  Index layers;
  ScratchPool scratch;

 private:
  template <class Real>
  struct Compiled {
    std::once_flag has_program;
    Program<Real> program;
    std::once_flag has_bundles[2];
    Bundles<Real> bundles[2];
  };
  mutable std::tuple<Compiled<float>, Compiled<double>> compiled_;
};

template <class Real>
const Program<Real>& FourierTransform::Parts::program() const {
  auto& own = std::get<Compiled<Real>>(compiled_);
  std::call_once(own.has_program, [&] { own.program = compile<Real>(factorization); });
  return own.program;
}

template <class Real>
const Bundles<Real>* FourierTransform::Parts::bundles(Direction direction) const {
  auto& own = std::get<Compiled<Real>>(compiled_);
  const auto way = static_cast<int>(direction);
  std::call_once(own.has_bundles[way],
                 [&] { own.bundles[way] = bundle_steps(program<Real>(), direction); });
  return own.bundles[way].list.empty() ? nullptr : &own.bundles[way];
}

}  // namespace fiedler
