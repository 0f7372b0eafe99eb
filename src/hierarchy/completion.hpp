// Hierarchical spectrum completion: Algorithms 3 to 6 of Hou, Huang, Lam and Zhang (2019).
//
// The pairs of one level are refined on the next finer one, and then extended there. The solves are
// preconditioned by the level's mass matrix. That preserves the spectrum, so a right-hand side that
// is orthogonal to the pairs already found meets only the condition number of the rest.
#pragma once

#include <cstdint>
#include <vector>

#include "fiedler/decompose.hpp"
#include "hierarchy/level.hpp"

namespace fiedler::hierarchy {

struct Schedule {
  Index first = 1;             ///< the level to start on
  Index last = 1;              ///< from 1 to `first`
  Index dense_size = 0;        ///< the first level is solved densely if it is no larger
  std::vector<double> errors;  ///< by level, for the inverse of A + shift M
  double shift = 0;            ///< makes the matrix definite
  std::uint64_t seed = 0;
  double alpha = LevelEigsOptions().alpha;
  double beta = LevelEigsOptions().beta;
  Index max_iterations = 1000;  ///< of each solve
};

struct LevelPairs {
  Vector values;
  Matrix vectors;  ///< M-orthonormal, in the unknowns of their level
  std::vector<CompletionStep> steps;
};

/// The `count` lowest pairs of the last level. Each 1 / lambda is right to a tenth of its error,
/// unless a step has missed solves.
LevelPairs complete_spectrum(const Levels& levels, Index count, const Schedule& schedule);

}  // namespace fiedler::hierarchy
