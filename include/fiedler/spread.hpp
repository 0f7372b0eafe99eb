// Label spreading (Zhou, Bousquet, Lal, Weston and Schoelkopf, 2004), and its extension to new
// points. With S = D^-1/2 W D^-1/2 and the known labels Y, it iterates from F = Y:
//
//   F <- alpha S F + (1 - alpha) Y.
//
// A row of F shrinks geometrically with its distance from the labels, yet decides a class. So each
// row is kept accurate relative to its own sum, which a fast sum alone cannot do.
//
//   const fiedler::Spreading fit = fiedler::spread_labels(points, known, {.sigma = 0.5});
//   const fiedler::Matrix p =
//       fiedler::extend_labels(points, fit.distributions, queries, {.sigma = 0.5}).distributions;
#pragma once

#include <string>
#include <vector>

#include "fiedler/kernel.hpp"
#include "fiedler/sparse_graph.hpp"

namespace fiedler {

struct SpreadKernel {
  Kernel kernel = Kernel::gaussian;
  double sigma = 1.0;
  Windows windows{};
  double tol = 1e-6;  ///< the error of each row of a product, relative to that row's sum
};

struct SpreadOptions {
  double alpha = 0.2;    ///< the neighbours' share, above 0 and below 1
  double change = 1e-3;  ///< the iteration ends once the entries of F move by less, in sum
  Index max_steps = 30;
};

struct Spreading {
  Matrix distributions;  ///< the rows of F, scaled to sum 1; zero where no label has arrived
  Index steps = 0;
  bool settled = false;  ///< whether the last step moved F by less than `change`
  std::vector<std::string> warnings;
};

/// `known` has a row for each point and a column for each class, and no negative entry. The row of
/// an unlabelled point is zero.
Spreading spread_labels(const View& points, const View& known, const SpreadKernel& kernel,
                        const SpreadOptions& options = {});

/// The same on listed edges. Labels follow the arcs of a directed graph, so S has W' in place of W,
/// and a degree of 0 counts as 1.
Spreading spread_labels(const SparseGraph& graph, const View& known,
                        const SpreadOptions& options = {});

struct Extension {
  Matrix distributions;  ///< a row of sum 1 for each query
  std::vector<std::string> warnings;
};

/// The kernel sums of the rows of `distributions` at each query, scaled to sum 1. A query whose
/// weights all underflow gets the nearest point's row that is not zero, and a warning.
Extension extend_labels(const View& points, const View& distributions, const View& queries,
                        const SpreadKernel& kernel);

/// The same with the weight 1 for each query's nearest points, and 0 for the others.
Extension extend_labels_by_neighbors(const View& points, const View& distributions,
                                     const View& queries, Index neighbors);

}  // namespace fiedler
