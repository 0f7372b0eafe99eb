// A graph as solvers see it: in the order of its weight operator, with nodes that are copies of
// each other merged into one slot (core/ordering.hpp).
//
// If ranks share the graph, nodes and slots are those that this rank holds, and the components are
// those of the whole.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <mutex>

#include "core/disjoint_sets.hpp"
#include "core/ordering.hpp"
#include "core/ranks/placement.hpp"
#include "core/ranks/row_space.hpp"
#include "fiedler/graph.hpp"
#include "fiedler/sparse.hpp"

namespace fiedler {

struct CoarseLevel;
struct SparseLaplacian;
struct SparseShard;

/// What a graph offers beyond products with its weights. Whatever it lacks is empty. Methods and
/// preconditioners ask for what they need here, and never for the kind of the graph.
struct GraphOffers {
  /// The weights as a sparse matrix: on one rank, and on several. Each slot is then one node.
  std::shared_ptr<const SparseMatrix> entries;
  std::shared_ptr<const SparseShard> shard;
  double front = 0;  ///< LocalityOrder::front of the entries

  /// The transposed weights of a directed graph. Its degrees count the arcs that leave, and its
  /// components ignore direction.
  std::shared_ptr<const Operator> reversed;

  /// The exact weights between all nodes, as rows, and each listed node. Each rank lists nodes of
  /// its own, and gets the columns of all, rank after rank.
  std::function<Matrix(const Indices&)> exact_columns;

  /// Builds a coarse level, or returns null if that would have fewer cells than asked for.
  std::function<std::unique_ptr<CoarseLevel>(Index)> coarse_level;
};

struct GraphCore {
  /// `between_slots` has a zero diagonal.
  GraphCore(std::shared_ptr<const Operator> between_slots, Ordering slots, Partition parts,
            Index block);

  std::shared_ptr<const Operator> weights;
  RowSpace space;
  Ordering ordering;
  Partition components;    ///< of the slots; `weights` joins no two of them
  Index best_block;        ///< the vectors that a product takes for about the price of one or two
  double copy_weight = 1;  ///< of the edge between two nodes of one slot
  Vector masses;           ///< the nodes in each slot

  Index all_nodes;  ///< these two count those of all ranks
  Index all_slots;
  double bytes_per_product = 0;
  Placement placement;  ///< between the rows that the user gives and gets, and the nodes
  Indices numbers;      ///< of the nodes among those of all ranks; empty on one rank
  Index given_rows;

  /// The weight from one node of each slot to all other slots. It comes from `weights` itself, so
  /// the null vectors of the Laplacians are exact.
  Vector outer_degrees;

  GraphOffers offers;

  [[nodiscard]] auto degrees() const {
    return outer_degrees.array() + copy_weight * (masses.array() - 1);
  }

  [[nodiscard]] bool is_sparse() const { return offers.entries || offers.shard; }

  void set_placement(Placement from_given);

  /// The number of each slot's first node.
  [[nodiscard]] Indices first_numbers() const;

  /// Each of the user's rows gets the value of its slot.
  [[nodiscard]] Matrix expand(const ConstBlock& by_slot) const;

  /// The same in the matrix's own memory, where the rows are only permuted.
  void expand_in_place(Matrix& values) const;

  /// y = W x, on the user's rows.
  void multiply_nodes(const ConstBlock& x, const Block& y) const;

  /// For a sparse graph. It is built at the first call.
  [[nodiscard]] const SparseLaplacian& sparse_laplacian(Laplacian kind) const;

 private:
  ScratchPool scratch_;
  mutable std::array<std::once_flag, 3> laplacians_built_;
  mutable std::array<std::shared_ptr<const SparseLaplacian>, 3> laplacians_;
};

/// An isolated node counts as 1.
inline Vector degree_roots(const Eigen::ArrayXd& degrees) {
  return (degrees > 0).select(degrees.sqrt(), 1);
}

}  // namespace fiedler
