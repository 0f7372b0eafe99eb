// The matrix shift I + scale L on the slots of a graph. As in SlotLaplacian, a vector that is equal
// on the m copies in a slot is held as sqrt(m) times that value.
//
// A symmetric matrix is the combinatorial Laplacian of minus its entries off the diagonal, plus
// the diagonal matrix of its row sums. So it takes the place of L here too.
#pragma once

#include "core/panel.hpp"
#include "fiedler/solve.hpp"
#include "graph/graph_core.hpp"
#include "spectrum/null_space.hpp"

namespace fiedler {

/// What differs from slot to slot. A vector that is left out counts as zeros.
struct SlotTerms {
  std::optional<Vector> shifts{};  ///< they are added to the options' shift, which must be 0

  /// These two are set if L is a matrix. Each keeps digits that the other would lose.
  std::optional<Vector> row_sums{};
  std::optional<Vector> diagonal{};
};

/// For each component, 1 if a slot of it has a value other than 0 on any rank, and else 0.
Vector component_marks(const GraphCore& core, const Vector& values);

/// As an operator it is A = (shift I + scale L) / unit(), whose norm is near 1.
class SlotMatrix : public Operator {
 public:
  /// The options must have been checked.
  SlotMatrix(const GraphCore& core, const SolveOptions& options, SlotTerms terms);

  [[nodiscard]] Index size() const final { return centre_.size(); }
  void multiply(ConstBlock x, Block y) const final;
  [[nodiscard]] Ranks ranks() const final { return core_.space; }

  /// The product on panels, which is the faster one for a sparse graph.
  void multiply(const Panel& x, Panel& y) const;

  [[nodiscard]] const GraphCore& core() const { return core_; }
  [[nodiscard]] Laplacian kind() const { return kind_; }

  /// A power of two, which is negative if that makes A positive definite.
  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] double shift() const { return shift_; }  ///< that all slots share, in that unit
  [[nodiscard]] double scale() const { return scale_; }  ///< of the SlotLaplacian, likewise

  /// In the user's units.
  [[nodiscard]] const SlotTerms& terms() const { return terms_; }

  /// Whether the signs of the shifts and the scale make A definite, if L has no negative
  /// eigenvalue. A graph's never has, nor has a matrix with no negative weight or row sum.
  [[nodiscard]] bool is_definite() const { return least_shift_ >= 0 && scale_ >= 0; }
  [[nodiscard]] bool has_negative_shift() const { return least_shift_ < 0; }
  [[nodiscard]] bool is_dominant() const { return dominant_; }

  /// L's null vectors on the components without terms of their own.
  [[nodiscard]] const NullSpace& null_space() const { return null_space_; }

  /// The preconditioners approximate the inverse of B = |shift| I + |scale| L, with the symmetric
  /// L. These are its diagonal, the shifts' share of the sum of that, and for a sparse graph its
  /// entries among the slots of this rank.
  [[nodiscard]] const Vector& diagonal() const { return magnitudes_ ? *magnitudes_ : centre_; }
  [[nodiscard]] double shift_share() const { return shift_share_; }
  [[nodiscard]] SparseMatrix own_block() const;

  /// The weights among the slots of this rank. Null unless the graph is sparse and undirected.
  [[nodiscard]] const SparseMatrix* own_weights() const;

  /// About the norm of the rounding error in a product with x.
  [[nodiscard]] double product_error(const ConstBlock& x) const;

  /// The norm of what is left of a residual when each row is excused a few hundred roundings of its
  /// own terms, |A| |x| (Oettli and Prager, 1964).
  [[nodiscard]] double beyond_rounding(const ConstBlock& x, const ConstBlock& residual) const;

  /// A's eigenvalue for the vectors that sum to zero over one slot's copies, and are zero
  /// elsewhere.
  [[nodiscard]] double contrast_value(Index slot) const;

 private:
  void set_units(const SolveOptions& options);
  void set_diagonals();
  void set_sides();

  /// sqrt(mass / divisor) for each slot, which scales the weights of the symmetric L.
  [[nodiscard]] Vector link_factors() const;

  const GraphCore& core_;
  Laplacian kind_;
  SlotTerms terms_;
  NullSpace null_space_;
  double laplacian_unit_ = 1;  // the combinatorial Laplacian is divided by it
  double unit_ = 1;
  double shift_ = 0;
  double least_shift_ = 0;
  double scale_ = 0;  // of L in its own unit
  double shift_share_ = 0;
  bool dominant_ = true;
  std::optional<Vector> magnitudes_;  // B's diagonal, unless B is A

  // A = diag(centre) - diag(left) W diag(right), or without sides diag(centre) - factor W.
  Vector centre_;
  Vector left_;
  Vector right_;
  double factor_ = 0;
  ScratchPool scratch_;
  PanelPool panels_;
};

/// The part of b that is equal on copies, on the slots.
Matrix to_slots(const GraphCore& core, const ConstBlock& b);

/// A vector on the slots, over the nodes.
Matrix to_nodes(const GraphCore& core, Matrix x);

}  // namespace fiedler
