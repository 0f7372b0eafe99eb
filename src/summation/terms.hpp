// The user's points and options, checked and made ready for the planner. A kernel is the mean of
// its terms: one for each window, or a single one on all columns.
#pragma once

#include <memory>
#include <vector>

#include "summation/calibrate.hpp"

namespace fiedler {

struct Term {
  std::shared_ptr<const Matrix> points;  ///< in the units of `sigma`
  double sigma = 1;
  Profile profile;
  Promise promise;
  Ranks ranks{};  ///< that share the points

  /// Of this rank's points alone.
  [[nodiscard]] Cloud cloud() const { return {*points, sigma, &profile}; }
};

/// The points have been checked. If there are `targets`, they follow the sources in each term.
std::vector<Term> make_terms(const View& sources, const View* targets,
                             const KernelSumOptions& options, const Ranks& ranks = {});

/// Refuses a window that is empty, too long, or names a column twice or out of range.
void check_windows(const Windows& windows, Index columns);

/// The exact kernel between the first `sources` points, as rows, and the listed points. If ranks
/// share the points, the columns are for those that each lists, rank after rank.
Matrix exact_columns(const std::vector<Term>& terms, Index sources, const Indices& listed);

}  // namespace fiedler
