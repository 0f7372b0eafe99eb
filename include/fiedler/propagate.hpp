// Semi-supervised learning: from the classes of a few nodes to those of all (Alfke, Potts, Stoll
// and Volkmer, 2018, sections 6.2.2 and 6.2.3). L is the normalized Laplacian, and F has a column
// for each class, with 1 at the nodes known to be in it.
//
//   fiedler::Labels known = fiedler::Labels::Constant(graph.n(), fiedler::unlabelled);
//   known[0] = 3;
//   known[17] = 8;
//   const fiedler::Labels all = fiedler::propagate(graph, known).labels;
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/auto_graph.hpp"
#include "fiedler/eigs.hpp"

namespace fiedler {

inline constexpr Index unlabelled = -1;

enum class PropagateMethod {
  kernel,       ///< solves (I + beta L) U = F (Zhou, Bousquet, Lal, Weston and Schoelkopf, 2004)
  phase_field,  ///< named "phase-field": the Allen-Cahn equation on L's first eigenvectors
  automatic,    ///< named "auto": of the next three, the one whose classes have the least cut
  laplace,      ///< the harmonic extension of F (Zhu, Ghahramani and Lafferty, 2003)
  poisson,      ///< F as sources (Calder, Cook, Thorpe and Slepcev, 2020), for very few labels
  mbo,          ///< diffusion and thresholding in turn, from the better of the last two
};

std::string_view name(PropagateMethod method);
PropagateMethod parse_propagate_method(std::string_view text);

struct PropagateOptions {
  PropagateMethod method = PropagateMethod::kernel;
  double beta = 1e4;  ///< of the kernel method; a larger one carries labels further

  /// Of the kernel method. As beta grows, the class whose known nodes have the largest sum of the
  /// roots of their degrees takes a whole component. This scales F so that those sums are equal.
  bool balance = false;

  /// The eigenpairs to work on; the null vectors of all labelled components count as one. Without
  /// it the kernel method runs conjugate gradients, and the phase field picks one from the
  /// spectrum.
  std::optional<Index> rank{};

  double tol = 1e-8;  ///< of the solves or the eigenpairs
  std::uint64_t seed = 0;

  // The phase field follows U' = -epsilon L U - psi'(U) / epsilon + fidelity (F - U), with the
  // last term at the labelled nodes alone.
  double epsilon = 10;
  double step = 0.1;  ///< the first time step; each is twice the last
  double fidelity = 1e4;
  Index max_steps = 500;

  EigsMethod eigensolver = EigsMethod::automatic;  ///< this and `samples` are as in EigsOptions
  std::optional<Index> samples{};

  /// Of "mbo" and "auto": the size of each class in ascending order, up to a common factor.
  std::optional<Vector> class_sizes{};
};

struct Propagation {
  Labels labels;  ///< the class with the highest score; `unlabelled` for a node that is not reached
  Matrix scores;  ///< U, with a column for each class; zero for a node that is not reached
  Labels classes;  ///< the class numbers that were given, ascending
  Eigen::Array<bool, Eigen::Dynamic, 1> reached;
  Index iterations = 0;  ///< of conjugate gradients, or the time steps; 0 for a direct formula
  bool converged = false;
  std::vector<std::string> warnings;  ///< for the user; not empty if `converged` is false
  PropagateMethod method = PropagateMethod::kernel;  ///< the method whose scores these are
};

/// `labels` has an entry for each node: any class number from 0 on, or `unlabelled`. To "kernel"
/// and "phase-field" known labels are evidence, and those around them may overrule them.
Propagation propagate(const Graph& graph, const Labels& labels,
                      const PropagateOptions& options = {});

/// Copies of a point share their scores, unless they have labels of their own.
Propagation propagate(const AutoGraph& graph, const Labels& labels,
                      const PropagateOptions& options = {.method = PropagateMethod::automatic});

/// A mesh takes "poisson" and "laplace". "auto" is the first for few labels, and else the second.
Propagation propagate(const Mesh& mesh, const Labels& labels,
                      const PropagateOptions& options = {.method = PropagateMethod::automatic});

}  // namespace fiedler
