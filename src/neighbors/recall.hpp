// The recall of an approximate search: the share of the true neighbours that it lists, measured
// against an exact search for a sample of the queries. A site that ties with a true one counts.
#pragma once

#include <functional>

#include "neighbors/rough.hpp"

namespace fiedler {

struct Recall {
  double mean = 1;
  double lower_bound = 1;  ///< two standard errors below
};

class RecallSample {
 public:
  /// It refers to the search. A higher target takes a larger sample.
  RecallSample(const Search& search, double target, const RoughFrame& frame,
               const RoughPoints& sites);

  [[nodiscard]] static Index size_for(const Search& search, double target);

  /// listed(query) gives the sites that were found, each once.
  [[nodiscard]] Recall measure(const std::function<Indices(Index)>& listed) const;

  /// Of the search's own shortlists.
  [[nodiscard]] Recall measure() const;

 private:
  const Search& search_;
  Indices queries_;
  std::vector<double> limits_;  // the square of each one's last true neighbour
};

}  // namespace fiedler
