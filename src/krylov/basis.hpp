// The orthonormal basis of a block Lanczos process, with A V = V H + Q B.
//
// Its columns are [known | V | Q]: eigenvectors to stay clear of, the vectors that have been
// multiplied, and the block that is next.
#pragma once

#include "core/random.hpp"
#include "fiedler/operator.hpp"

namespace fiedler {

class LanczosBasis {
 public:
  /// `known` has orthonormal eigenvectors as columns. `norm` bounds the operator's, or is 0.
  LanczosBasis(const Operator& op, const Matrix& known, double norm, std::uint64_t seed);

  [[nodiscard]] Index size() const { return projection_.rows(); }         ///< the columns of V
  [[nodiscard]] Index block() const { return coupling_.rows(); }          ///< the columns of Q
  [[nodiscard]] const Matrix& projection() const { return projection_; }  ///< H
  [[nodiscard]] const Matrix& coupling() const { return coupling_; }      ///< B

  /// The bound that was given, or else an estimate from the products so far.
  [[nodiscard]] double norm() const { return norm_; }

  /// Of the whole space, over all who hold its rows.
  [[nodiscard]] Index dimension() const { return dimension_; }

  /// Adds random vectors to Q, as far as the space has room, and memory for V to reach `capacity`.
  void widen(Index vectors, Index capacity);

  /// Moves Q into V and finds the next Q. Inner products between basis vectors stay below `drift`
  /// or at rounding level. The block shrinks once the whole space is spanned.
  void extend(double drift);

  /// The same for an operator that magnifies the drift so much that each step would need a pass
  /// over the basis. The last few blocks are left nearly orthogonal, and are cleaned together.
  void extend_lazily();

  /// Replaces V by V Y, for orthonormal eigenvectors Y of H with these eigenvalues.
  void restart(const Matrix& rotation, const Vector& values);

  /// [known | [V | Q] Y], where Y may lack the rows for Q. The basis cannot be used afterwards.
  Matrix release(const Matrix& rotation);

 private:
  [[nodiscard]] Matrix inner(ConstBlock v, ConstBlock w) const;
  Matrix project_out(ConstBlock v, Block w, Matrix* coefficients = nullptr) const;
  Matrix recur();
  void accept(const Matrix& gram);
  void clean_recent(Index end, Index raw);
  [[nodiscard]] double next_drift(const Matrix& gram) const;
  [[nodiscard]] bool is_safe(const Vector& squares, Index first) const;
  Matrix orthonormalize(Index first, Index count, Matrix gram);
  Matrix orthonormalize_carefully(Index first, Index count);
  double clean_column(Index column, Vector& coefficients);
  void set_random_column(Index column);

  const Operator& op_;
  Index known_;
  Index dimension_;
  double norm_;
  bool estimates_norm_;
  Random random_;
  Matrix vectors_;
  Matrix projection_;
  Matrix coupling_;
  Index first_coupled_ = 0;  // B is zero to the left of this column

  // Bounds on how far Q, and the block before it, are from orthogonal to all earlier columns.
  double drift_ = 0;
  double previous_drift_ = 0;
  Index recent_ = 0;  // the last columns of [V | Q] that `extend_lazily` has not cleaned
};

}  // namespace fiedler
