// The error along one shear or scaling, and its least value (Rusu and Rosasco, 2021, Theorems 3
// and 4).
#pragma once

#include <array>

namespace fiedler::shears {

/// The change of the error when T becomes (I + d p q') T. For a shear q' p = 0, and it is a quartic
/// in d. For a scaling q' p = 1, and the inverse brings terms in e = d / (1 + d).
struct Line {
  bool scaling = false;
  std::array<double, 4> in_d{};  ///< of d to d^4; a scaling has only the first two
  double e1 = 0;                 ///< of e; all three are 0 for a shear
  double e2 = 0;
  double de = 0;

  [[nodiscard]] double at(double d) const;

  /// The best d with |d| <= longest, or for a scaling with 1 + d within a factor of 1 + longest
  /// of 1.
  [[nodiscard]] double best(double longest) const;
};

}  // namespace fiedler::shears
