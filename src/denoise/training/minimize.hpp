// Minimizers within bounds, from libraries.
#pragma once

#include <functional>

#include "fiedler/types.hpp"

namespace fiedler::training {

/// Returns its value at x, and writes the gradient unless that is null.
using Function = std::function<double(const Vector& x, Vector* gradient)>;

struct Minimum {
  Vector x;       ///< the best of all that were tried
  Vector values;  ///< the lowest so far, at each evaluation
  bool converged = false;
};

struct Box {
  Vector start, low, high;
};

/// In one dimension, by Brent's method, from Boost.Math.
Minimum minimize_brent(const Function& function, const Box& box, Index max_evaluations);

/// By L-BFGS-B 3.0 (Byrd, Lu, Nocedal and Zhu, 1995; Morales and Nocedal, 2011).
Minimum minimize_lbfgsb(const Function& function, const Box& box, Index max_evaluations);

}  // namespace fiedler::training
