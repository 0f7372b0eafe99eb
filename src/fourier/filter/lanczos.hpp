// response(A) x from the Krylov space of x: |x| V response(H) e_1 (Druskin and Knizhnerman, 1989).
#pragma once

#include "fiedler/filter.hpp"
#include "fourier/filter/null_part.hpp"

namespace fiedler::filtering {

struct KrylovResult {
  Vector y;
  double error;  ///< a bound
  Index steps;
};

/// When to stop: at an error of tol hypot(|y|, beside), or of `floor`, or after `most_steps`.
struct KrylovGoal {
  double tol;
  double beside;
  double floor;
  Index most_steps;
};

/// For a symmetric operator with its spectrum in [0, top], and an x without a null part.
KrylovResult lanczos_filter(const Operator& op, double top, const NullPart& nulls, const Vector& x,
                            const Response& response, const KrylovGoal& goal);

}  // namespace fiedler::filtering
