// Where a response is evaluated to bound an error over the whole spectrum.
#pragma once

#include "fiedler/filter.hpp"

namespace fiedler::filtering {

/// Refuses signals and options that no filter takes.
void check_input(const View& x, Index rows, const FilterOptions& options);

/// The response's gains, after checking that they are finite and as many.
Vector gains_at(const Response& response, const Vector& eigenvalues);

/// The eigenvalues in [0, top] at which the response may change unseen by a grid of this many
/// Chebyshev intervals: around its narrow edges or, if it names none, at every scale near 0.
Vector hidden_samples(const Response& response, double top, Index intervals);

/// Those with such a grid, in ascending order.
Vector all_samples(const Response& response, double top);

/// Computed eigenvalues are known to this share of the largest.
inline constexpr double eigenvalue_rounding = 1e-14;

/// Whether the response has a step there, to rounding.
bool is_on_a_step(const Response& response, double eigenvalue, double top);

/// Eigenvalues that are 0 or on a step, to rounding, become exactly that.
Vector snapped(const Response& response, Vector eigenvalues, double top);

/// The error that rounding may cause, for each unit of a signal along each computed eigenvector.
Vector gain_doubts(const Response& response, const Vector& eigenvalues, double top);

}  // namespace fiedler::filtering
