// Orders of elimination that keep a factor sparse, from CHOLMOD (Chen, Davis, Hager and
// Rajamanickam, 2008).
#pragma once

#include "core/memory.hpp"

namespace fiedler {

/// One triangle of a symmetric matrix, by columns. Each column lists the rows from its diagonal on.
struct LowerPattern {
  [[nodiscard]] Index size() const { return std::ssize(starts) - 1; }

  Indices starts{0};
  Indices rows;
};

enum class OrderingMethod { minimum_degree, nested_dissection };

/// In it, each subtree of the elimination tree is consecutive, and ends with its root.
struct EliminationOrder {
  Indices columns;  ///< the pattern's column at each place
  Indices counts;   ///< of the entries in each column of the factor
};

/// The forecast says whether it is worth a thread that Ctrl-C can leave behind.
EliminationOrder elimination_order(LowerPattern pattern, OrderingMethod method, double nanoseconds);

}  // namespace fiedler
