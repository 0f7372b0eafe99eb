// The inverse of A - shift M by a sparse factor, and forecasts of what that costs.
#pragma once

#include <memory>
#include <optional>

#include "fiedler/sparse.hpp"
#include "spectrum/sparse/multifrontal.hpp"

namespace fiedler {

/// What the symbolic analysis foretells. Times are estimates for one thread.
struct Fill {
  double rows = 0;
  double entries = 0;  ///< of the factor
  double flops = 0;
  double widest = 0;  ///< of its columns

  /// The share of the memory that a factor may take by choice.
  static constexpr double memory_share = 0.5;

  /// Nested dissection leaves about this much of the work on a large mesh.
  static constexpr double dissected_share = 0.3;

  /// For a mesh whose largest separator is the front. A network with hubs may fill far less.
  static Fill of_mesh(const SparseMatrix& matrix, double front) {
    return {static_cast<double>(matrix.rows()),
            static_cast<double>(matrix.nonZeros()) + 2 * front * front, 2 * front * front * front,
            front};
  }

  [[nodiscard]] double bytes() const;
  [[nodiscard]] double factor_ns() const;
  [[nodiscard]] double row_sums_ns() const;  ///< of a factor as in row_sums.hpp
  [[nodiscard]] double solve_ns(Index width = Panel::widest) const;  ///< of a panel, down and up
};

/// As an operator it is minus the inverse, in a symmetric form, so that its smallest eigenvalues
/// -1 / (lambda - shift) belong to the first lambda above the shift. With A - shift M = G G' and a
/// mass, that form is -G^-1 M G^-T.
class ShiftedInverse final : public PanelOperator {
 public:
  /// Below this share of a diagonal entry, a shift takes the row sums, if there are any.
  static constexpr double least_shift_share = 1e-13;

  /// Orders by minimum degree. Both matrices are symmetric; the mass may be null. With the
  /// matrix's row sums and a diagonal mass, a small shift is factored as in row_sums.hpp.
  ShiftedInverse(const SparseMatrix& matrix, const SparseMatrix* mass, Vector row_sums = {});

  /// Without a mass, and in the order that another has found for the same pattern.
  ShiftedInverse(const SparseMatrix& matrix, const ShiftedInverse& alike);

  ShiftedInverse(const ShiftedInverse&) = delete;
  ShiftedInverse& operator=(const ShiftedInverse&) = delete;

  /// Estimates of the time that the constructor and `dissect` take.
  static double ordering_ns(const SparseMatrix& matrix);
  static double dissection_ns(const SparseMatrix& matrix);

  /// Takes METIS's nested dissection instead, if that fills less.
  void dissect();

  /// The same, if that is expected to pay for itself in one factor.
  void dissect_if_faster();

  [[nodiscard]] const Fill& fill() const { return fill_; }
  [[nodiscard]] bool has_row_sums() const { return row_sums_.size() > 0; }

  /// False if A - shift M is not positive definite.
  bool factor(double shift);

  /// L D L' without pivoting, for a shift within the spectrum. Returns the number of eigenvalues
  /// below the shift, or nothing if a pivot is too small to trust. With a mass it only counts.
  std::optional<Index> factor_indefinite(double shift);

  [[nodiscard]] Index size() const override { return std::ssize(order_.columns); }
  void update(const Panel& x, const Update& terms, Panel& y) const override;

  void multiply(ConstBlock x, Block y) const override;

  /// x = G^-1 x and x = G^-T x, after `factor`.
  void solve_left(Block x) const;
  void solve_right(Block x) const;

  /// The same operator on vectors in the factor's order, which saves two permutations in each
  /// product. With a mass that is so anyway.
  class Ordered final : public PanelOperator {
   public:
    explicit Ordered(const ShiftedInverse& inverse) : inverse_(inverse) {}
    [[nodiscard]] Index size() const override { return inverse_.size(); }
    void update(const Panel& x, const Update& terms, Panel& y) const override;

    /// From the matrix's order, and back from that to eigenvectors of the pencil.
    [[nodiscard]] Matrix enter(const Matrix& known) const;
    void leave(Matrix& vectors) const;

   private:
    const ShiftedInverse& inverse_;
  };

 private:
  void take_entries(const SparseMatrix& matrix, const SparseMatrix* mass);
  void reorder(EliminationOrder order);
  bool factor_numerically(double shift, bool definite);
  [[nodiscard]] bool loses_shift(double shift, bool definite) const;
  void sweep(void (*solve)(const Triangle&, Panel&), Block x, bool from_rows) const;
  [[nodiscard]] const Triangle& triangle() const { return factor_->triangle(); }

  const SparseMatrix* mass_;
  Vector row_sums_;
  std::unique_ptr<const PanelOperator> ordered_mass_;
  Fill fill_;
  double dissection_ns_;
  EliminationOrder order_;  // of the matrix's rows

  // In that order. Each column starts with its diagonal entry.
  LowerPattern pattern_;
  Vector stiffness_entries_, mass_entries_;
  std::optional<MultifrontalFactor> factor_;
};

}  // namespace fiedler
