// A first look at a cloud: where it is dense enough for a fast method, and which dense parts are
// too far apart to interact.
#pragma once

#include <vector>

#include "fiedler/kernel_sum.hpp"
#include "summation/cloud.hpp"

namespace fiedler {

struct Island {
  Indices rows;          ///< on this rank; not listed if the island is the whole cloud
  double neighbors = 0;  ///< about how many points lie within the cut-off of one of its points
  bool whole = false;
};

struct Survey {
  std::vector<Island> islands;  ///< each is farther than the cut-off from the others
  Indices loose;                ///< the points that are cheaper to sum pair by pair
};

/// For up to three dimensions. Weights below exp(-decay) are negligible. Unless the
/// method is automatic, only points far sparser than the bulk of the cloud are loose. All ranks
/// list the same islands.
Survey survey_cloud(const Cloud& cloud, double decay, SumMethod method);

}  // namespace fiedler
