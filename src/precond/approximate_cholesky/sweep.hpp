// One thread's work in a round: it walks along a range of nodes, and eliminates those of low
// degree.
#pragma once

#include <vector>

#include "core/random.hpp"
#include "precond/approximate_cholesky/factor.hpp"
#include "precond/approximate_cholesky/remainder.hpp"
#include "precond/approximate_cholesky/star.hpp"

namespace fiedler::elimination {

/// Which nodes a round eliminates, and how.
struct Rules {
  int degree = 0;        ///< the most that a node may have when the round starts
  int grown_degree = 0;  ///< and when its turn comes
  int depth = 1;         ///< the longest chain of neighbours that the round eliminates
  Splitting splitting;
};

/// Of two neighbours in different parts, only the one of lower degree may be eliminated. New edges
/// keep that true, since their ends in other parts have yielded.
bool yields_to_other_part(const Remainder& graph, Range part, Index node);

/// It only reads the remainder, and keeps its changes to itself.
class Sweep {
 public:
  struct Node {
    std::int32_t degree;   ///< a new edge counts even if it is parallel to another
    std::uint32_t fill;    ///< the number of its new edges
    std::int32_t depth;    ///< the longest chain of this round that leads here; -1 once eliminated
    std::int32_t pending;  ///< the last of them in `pending_`, or -1
  };

  /// The rows of the result's entries are nodes of the remainder.
  Columns run(const Remainder& graph, Range range, const Rules& rules, Random random);

  Buffer<Node> nodes;
  Buffer<double> gained_ground;
  Indices eliminated;  ///< the node of each column

  /// The new edges. Those with an eliminated end are spent.
  Buffer<std::int32_t> fill_nodes;
  Buffer<Arc> fill_arcs;
  Index fill_count = 0;

  /// Scratch space with an entry for each node, by which parallel edges find each other.
  Buffer<std::uint32_t> slots;

 private:
  // A new edge of a node that this sweep may still eliminate.
  struct Pending {
    Arc arc;
    std::int32_t previous;
  };

  // A column that waits in `window_entries_` to be sorted.
  struct Waiting {
    std::int32_t node;
    std::int32_t depth;
    std::int32_t length;
    std::int32_t start;
    double inverse_pivot;
  };

  int gather(std::int32_t node);
  void eliminate(std::int32_t node, int degree, Random& random);
  void flush(Columns& columns);

  const Remainder* graph_ = nullptr;
  Rules rules_;
  Star star_;
  Buffer<Pending> pending_;
  Index pending_count_ = 0;
  std::vector<Waiting> window_;
  Buffer<Multiplier> window_entries_;
  std::int32_t window_size_ = 0;
};

}  // namespace fiedler::elimination
