// Finding repeated points. A photograph has far fewer colours than pixels.
#pragma once

#include <optional>

#include "core/ordering.hpp"
#include "fiedler/points.hpp"

namespace fiedler {

/// Gives equal rows one slot. The slots are in the order of their first rows.
Ordering merge_equal_rows(const View& points);
Ordering merge_equal_rows(const Points::Dense<float>& points);

/// The same, or nothing if a sample shows too few to be worth the search.
/// Results never depend on it: unmerged copies are summed like any other points.
std::optional<Ordering> merge_repeats(const View& points);

}  // namespace fiedler
