// The list of the preconditioners from which `solve` chooses.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "graph/coarse_level.hpp"
#include "spectrum/exact_factor.hpp"
#include "spectrum/slot_matrix.hpp"

namespace fiedler {

/// The system as its preconditioners see it. It makes what they share at the first need. Each rank
/// preconditions its own block.
class PreconditionerInput {
 public:
  PreconditionerInput(const SlotMatrix& matrix, SolveMethod method)
      : system(matrix), method_(method) {}

  const SlotMatrix& system;

  /// Whether there are entries to work on: the graph is sparse and undirected.
  [[nodiscard]] bool has_entries() const { return system.own_weights() != nullptr; }

  /// These four need entries. diag(scaling) block diag(scaling) is the most nearly dominant form.
  const SparseMatrix& block();
  [[nodiscard]] Vector scaling() const;
  double front();  ///< LocalityOrder::front
  double depth();  ///< about the longest distance between two rows, in edges

  /// The block's factor, whose rows are ordered at the first call.
  const std::shared_ptr<ExactFactor>& factor();
  [[nodiscard]] const ExactFactor* ordered_factor() const { return factor_.get(); }

  /// For a graph that offers one. It is built at the first call, and is null for a wide kernel.
  std::unique_ptr<CoarseLevel>& coarse_level();
  [[nodiscard]] const CoarseLevel* built_coarse_level() const { return coarse_level_.get(); }

  /// The time of a product, and of an iteration without its preconditioner.
  [[nodiscard]] double product_ns(Index columns) const;
  [[nodiscard]] double iteration_ns(Index columns) const;

  void release_block() { block_.reset(); }

 private:
  SolveMethod method_;
  std::unique_ptr<const SparseMatrix> block_;
  std::optional<double> front_;
  std::shared_ptr<ExactFactor> factor_;
  std::unique_ptr<CoarseLevel> coarse_level_;
};

/// Times are for one thread.
struct PreconditionerCost {
  double set_up_ns = 0;
  double apply_ns = 0;
  double iterations = 0;  ///< that cut a residual by 1e8
};

struct PreconditionerMethod {
  std::string_view name;
  std::string_view needs;  ///< for a user who asks for it where it does not apply

  /// All ranks call these together. `cost` is infinite if the kind of graph rules the method out,
  /// and makes no pass over the entries. `applies` may make a few, and is asked only after that.
  PreconditionerCost (*cost)(PreconditionerInput& input, Index columns);
  bool (*applies)(PreconditionerInput& input);

  /// About B^-1, symmetric and definite beside the null space. A null pointer is the identity.
  /// There is no result if the set-up turns out to need more than `most_ns`, or fails.
  std::optional<std::shared_ptr<const Operator>> (*run)(PreconditionerInput& input, double most_ns);

  /// If its definiteness has no proof, the diagonal comes back when the iterations break down.
  bool surely_definite = true;
};

/// From the weakest to the surest. The first applies to every system, and the last is exact.
std::span<const PreconditionerMethod> preconditioner_methods();

/// Its place in that list, or nothing for "auto". Refuses any other name.
std::optional<std::size_t> find_preconditioner(std::string_view name);

}  // namespace fiedler
