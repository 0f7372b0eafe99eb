// The methods behind propagate. Each finds the scores of the slots of a graph.
#pragma once

#include <string>
#include <vector>

#include "fiedler/propagate.hpp"
#include "graph/graph_core.hpp"

namespace fiedler {

/// The labelled nodes: the entries of F that are not 0.
struct KnownLabels {
  struct Entry {
    Index node;
    Index slot;
    Index column;
    double weight = 1;
  };
  std::vector<Entry> entries;
  Index classes = 0;
  Index groups = 0;                ///< the classes, counted once for each component that has them
  std::vector<bool> in_component;  ///< whether each component has one
};

struct LabelScores {
  /// Row s holds the scores of an unlabelled node in slot s, and is zero if no label reaches it.
  Matrix by_slot;

  Vector bonuses;  ///< what each labelled node has on top of that, in its own class
  Index iterations = 0;
  bool converged = true;
  std::vector<std::string> warnings;
};

/// (I + beta L)^-1 F, by conjugate gradients or, on a sparse graph, a Cholesky factor.
LabelScores kernel_scores(const GraphCore& core, const KnownLabels& known,
                          const PropagateOptions& options);

/// The same, with all of L's eigenvalues after the first `rank` taken to be 1.
LabelScores truncated_kernel_scores(const GraphCore& core, const KnownLabels& known,
                                    const PropagateOptions& options);

/// The steady state of the Allen-Cahn equation.
LabelScores phase_field_scores(const GraphCore& core, const KnownLabels& known,
                               const PropagateOptions& options);

}  // namespace fiedler
