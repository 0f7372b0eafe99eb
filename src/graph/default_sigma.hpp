// The kernel width for a user who gives none.
#pragma once

#include "fiedler/kernel.hpp"
#include "fiedler/ranks.hpp"

namespace fiedler {

/// 0.7 times the root-mean-square radius of the inner nine tenths of the cloud, which is about half
/// the distance between two of its points. It follows the cloud's scale, and neither outliers nor
/// the order, place or rotation of the points change it. It is 1 if all points are equal.
/// With windows it is the mean over them.
double default_sigma(const View& points, const Windows& windows = {}, const Ranks& ranks = {});

}  // namespace fiedler
