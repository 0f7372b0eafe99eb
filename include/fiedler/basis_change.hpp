// Bases whose first vector is a given one, and whose others are orthogonal to it
// (Miniguano-Trujillo, Pearson and Goddard, section 4.1). If that vector is an eigenvector of a
// symmetric A, then X^-1 A X has its eigenvalue in the corner and zeros beside it.
#pragma once

#include "fiedler/types.hpp"

namespace fiedler {

/// Each product takes time in proportion to the size.
class BasisChange {
 public:
  enum class Kind {
    unitary,  ///< U: the columns of Q, made orthonormal in their order
    sparse,   ///< Q: v, and then v_i e_1 - v_1 e_i
  };

  /// If |v_1| is below half the largest entry, that entry's row and the first change places.
  explicit BasisChange(const View& vector, Kind kind = Kind::unitary);

  [[nodiscard]] Index size() const { return vector_.size(); }

  /// X x, X^-1 x, or the same with their transposes.
  [[nodiscard]] Matrix apply(const View& x, bool transposed = false) const;
  [[nodiscard]] Matrix apply_inverse(const View& x, bool transposed = false) const;

 private:
  [[nodiscard]] Matrix product(const View& x, bool inverse, bool transposed) const;

  Vector vector_;  // with its pivot in front
  Vector norms_;   // of its first entries
  Index pivot_ = 0;
  Kind kind_;
};

}  // namespace fiedler
