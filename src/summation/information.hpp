// Mutual information from a joint histogram.
#pragma once

#include "core/disjoint_sets.hpp"
#include "fiedler/kernel.hpp"

namespace fiedler {

/// Bins of about equal counts. Equal values share a bin, and a few distinct values get one each.
Partition bin_by_rank(const Vector& values);

/// In nats, between the rows and the columns of a table of counts.
double information_of(const Matrix& joint);

/// Ranks the columns by their information, the largest first, and cuts the ranking into windows.
Windows ranked_windows(const Vector& information, const WindowOptions& options);

}  // namespace fiedler
