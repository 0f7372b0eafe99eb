// The edges of a node that is being eliminated, and the edges that replace them.
//
// With the weights w_0 <= w_1 <= ... and the pivot p = ground + sum of w, exact elimination joins
// each pair i < j with the weight w_i w_j / p. Sampling joins each i to one j > i, drawn in
// proportion to w_j, with the weight w_i (sum of w_j over j > i) / p. That is a tree, so the graph
// stays connected, and its mean is the clique. A split edge is several lighter ones, drawn apart.
#pragma once

#include <span>
#include <vector>

#include "core/random.hpp"
#include "precond/approximate_cholesky/factor.hpp"
#include "precond/approximate_cholesky/remainder.hpp"

namespace fiedler::elimination {

/// A sampled edge of weight w is split into floor(least + heavy w / p) edges. Since the weights add
/// up to at most p / 2, `heavy` costs at most half as many edges, whatever the degree.
struct Splitting {
  int least = 1;
  double heavy = 0;

  [[nodiscard]] Index most_edges(Index degree) const {
    return least * degree + static_cast<Index>(heavy) + 1;
  }
};

class Star {
 public:
  /// Room for so many arcs, in any order.
  Arc* reserve(Index degree) {
    if (degree + group > std::ssize(arcs_)) grow(2 * degree + group);
    return given_.data();
  }

  /// Takes the first `degree` arcs from that room. Weights that have underflowed count as none.
  void close(int degree, double ground);

  [[nodiscard]] std::span<const Arc> arcs() const { return std::span(arcs_).first(degree_); }
  [[nodiscard]] double inverse_pivot() const { return inverse_pivot_; }

  /// A neighbour's ground gains this share of its weight.
  [[nodiscard]] double ground_share() const { return ground_share_; }

  /// The multipliers w / p. The largest takes up the rounding of the others.
  void write_column(Multiplier* column) const;

  /// Writes the edges that replace the star, each as a node and an arc from it. Returns their
  /// number.
  int write_edges(Splitting splitting, Random& random, std::int32_t* nodes, Arc* arcs);

 private:
  static constexpr int group = 8;  // of keys that are compared at once

  void grow(Index room);
  void sort();
  void count_keys_below(const std::int32_t* bounds, int count, std::int32_t* counts) const;

  std::vector<Arc> given_;
  std::vector<Arc> arcs_;     // by rising magnitude
  std::vector<double> sums_;  // of the magnitudes up to each arc
  Indices keys_;
  Indices bounds_;
  Indices ranks_;
  int degree_ = 0;
  double inverse_pivot_ = 0;
  double ground_share_ = 0;
};

}  // namespace fiedler::elimination
