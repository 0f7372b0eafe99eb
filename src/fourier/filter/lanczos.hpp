// response(A) x from the Krylov space of x: |x| V response(H) e_1 (Druskin and Knizhnerman, 1989).
#pragma once

#include "fiedler/filter.hpp"

namespace fiedler::filtering {

struct KrylovResult {
  Vector y;
  double error;    ///< the last change of y, as an estimate
  double largest;  ///< of the response's magnitudes at the Ritz values
  Index steps;
};

/// For a symmetric semidefinite operator of about this norm.
KrylovResult lanczos_filter(const Operator& op, double norm, const Vector& x,
                            const Response& response, double tol, Index most_steps);

/// Eigenvalues at rounding level become 0, so that a response may single out the null space.
Vector snapped(const Vector& eigenvalues, double norm);

}  // namespace fiedler::filtering
