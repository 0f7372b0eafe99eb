// Sums over all pairs on a graphics card.
#pragma once

#include "core/card.hpp"
#include "summation/planner.hpp"

namespace fiedler {

/// A forecast of one product over this many pairs, among this many points. It is in nanoseconds
/// times the threads, to compare with work on one thread.
double card_cost(double pairs, Index points, Index dimensions, double tol);

/// Whether a plan on the card may use single precision, where weights below 1e-38 are zero.
bool allows_single_precision(double tol);

/// On the promise's card, everything but the ordering. `order` gets the row of the cloud in each
/// slot.
PlannedSum plan_on_card(const Cloud& cloud, const Vector& masses, const Promise& promise,
                        Indices& order);

/// The sums from the first `sources` points of a cloud to the others, in double precision.
std::unique_ptr<const cuda::PairSum> target_sums_on_card(const cuda::Card& card, const Cloud& cloud,
                                                         Index sources);

}  // namespace fiedler
