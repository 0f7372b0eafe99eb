// exp(-time L) x on a directed graph, at a cost that grows with the logarithm of the stiffness.
#pragma once

#include <optional>

#include "fiedler/filter.hpp"

namespace fiedler::filtering {

/// The time t, if the response is exp(-t lambda) on the disc with the diameter [0, top], and small
/// at `top`.
std::optional<double> heat_time(const Response& response, double top);

/// The errors bound each entry, relative to the largest entry of its column of x.
struct Diffused {
  Matrix y;
  double error = 0;
  double rounding = 0;  ///< the level below which `error` cannot fall
  Index solves = 0;
};

struct HeatGoal {
  double error;
  Index most_solves = 1'000'000;
  double patience = 1;  ///< multiplies the work that an elimination may take
};

/// For L = D - W, where W is `weights`, which has no diagonal, and D holds its row sums.
Diffused diffuse(const SparseMatrix& weights, const ConstBlock& x, double time, HeatGoal goal);

}  // namespace fiedler::filtering
