// The lines of the grid that the boxes of several ranks add to. They are all that ranks exchange in
// a product by boxes. One of the ranks that share a line adds it up, so only neighbours talk.
#pragma once

#include <vector>

#include "core/ranks/route.hpp"
#include "summation/lattice.hpp"

namespace fiedler {

class SharedLines {
 public:
  /// Line lines[i] of this rank's grid stands for places[lines[i]], and those places differ.
  SharedLines(const Ranks& ranks, const std::vector<Cell>& places, const Indices& lines);

  /// Gives each shared line its sum over the ranks.
  void add_up(double* grid) const;

 private:
  struct Sharing;
  static Sharing find_sharing(const Ranks& ranks, const std::vector<Cell>& places,
                              const Indices& lines);
  SharedLines(const Ranks& ranks, const std::vector<Cell>& places, const Sharing& sharing);

  Route route_;   // to the ranks that add up
  Indices sums_;  // that each arrival adds to
  Index sum_count_ = 0;
  ScratchPool scratch_;
};

}  // namespace fiedler
