// The edges of a node that is being eliminated, and the edges that replace them.
//
// With the weights w_0 <= w_1 <= ... and the pivot p = ground + sum of w, exact elimination joins
// each pair i < j with the weight w_i w_j / p. Sampling joins each i to one j > i, drawn in
// proportion to w_j, with the weight w_i (sum of w_j over j > i) / p. That is a tree, so the graph
// stays connected, and its mean is the clique.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <span>
#include <vector>

#include "core/random.hpp"
#include "precond/approximate_cholesky/factor.hpp"
#include "precond/approximate_cholesky/remainder.hpp"

namespace fiedler::elimination {

class Star {
 public:
  /// Room for the arcs, in any order.
  Arc* reserve(Index degree) {
    if (degree + group > std::ssize(arcs_)) {
      const Index room = 2 * degree + group;
      given_.resize(room);
      arcs_.resize(room);
      sums_.resize(room);
      keys_.resize(room);
    }
    return given_.data();
  }

  /// Takes the first `degree` arcs from that room. Weights that have underflowed count as none.
  void close(int degree, double ground) {
    degree_ = degree;
    sort();
    double sum = 0;
    for (int i = 0; i < degree; ++i) sums_[i] = sum += std::abs(arcs_[i].weight());
    constexpr double least = std::numeric_limits<double>::min();
    if (sum < least) degree_ = 0;
    inverse_pivot_ = sum + ground < least ? 0 : 1 / (sum + ground);
    ground_share_ = ground * inverse_pivot_;
  }

  [[nodiscard]] std::span<const Arc> arcs() const { return std::span(arcs_).first(degree_); }
  [[nodiscard]] double inverse_pivot() const { return inverse_pivot_; }

  /// A neighbour's ground gains this share of its weight.
  [[nodiscard]] double ground_share() const { return ground_share_; }

  /// The multipliers w / p. The largest takes up the rounding of the others.
  void write_column(Multiplier* column) const {
    if (degree_ == 0) return;
    const auto rounded = [](double share) { return (share + 0x1.8p28) - 0x1.8p28; };  // to 2^-24
    double left = 1 - rounded(ground_share_);
    for (int i = 0; i + 1 < degree_; ++i) {
      const double value = rounded(arcs_[i].weight() * inverse_pivot_);
      column[i] = {arcs_[i].node(), static_cast<float>(value)};
      left -= std::abs(value);
    }
    const Arc last = arcs_[degree_ - 1];
    column[degree_ - 1] = {last.node(), static_cast<float>(last.weight() < 0 ? -left : left)};
  }

  /// Calls join(node, arc) for each edge of the clique.
  template <class Join>
  void join_all(const Join& join) const {
    for (int j = 1; j < degree_; ++j) {
      const double share = arcs_[j].weight() * inverse_pivot_;
      for (int i = 0; i < j; ++i) {
        join(arcs_[i].node(), Arc(arcs_[j].node(), arcs_[i].weight() * share));
      }
    }
  }

  /// The same for the mean of `trees` random trees.
  template <class Join>
  void join_sample(int trees, Random& random, const Join& join) {
    const double total = sums_[degree_ - 1];
    const double inverse_total = 1 / total;
    for (int i = 0; i < degree_; ++i) {
      keys_[i] = static_cast<std::int32_t>(sums_[i] * inverse_total * 0x1p30);
    }
    pad_keys();
    const double part = inverse_pivot_ / trees;
    const auto stratum = static_cast<std::uint32_t>(0xffff'ffffU / trees);
    auto draw = static_cast<std::uint32_t>(random.bits());
    const auto step = static_cast<std::uint32_t>(0.6180339887 * 0x1p32);
    for (int i = 0; i + 1 < degree_; ++i) {
      const double weight = arcs_[i].weight() * ((total - sums_[i]) * part);
      const auto span = static_cast<std::uint64_t>(keys_[degree_ - 1] - keys_[i]);
      draw = step == 0 ? static_cast<std::uint32_t>(random.bits()) : draw + step;
      for (std::uint32_t tree = 0, at = draw; tree < static_cast<std::uint32_t>(trees);
           ++tree, at += stratum) {
        const int j = keys_below(keys_[i] + static_cast<std::int32_t>(span * at >> 32U) + 1);
        join(arcs_[i].node(), Arc(arcs_[j].node(), arcs_[j].weight() < 0 ? -weight : weight));
      }
    }
  }

 private:
  // Up to this degree, counting smaller keys in SIMD groups beats searches, which mispredict.
  static constexpr int most_counted = 64;
  static constexpr int group = 8;

  void pad_keys() { std::fill_n(&keys_[degree_], group, std::numeric_limits<std::int32_t>::max()); }

  // Beyond `most_counted`, the keys must be sorted.
  [[nodiscard]] int keys_below(std::int32_t bound) const {
    const std::int32_t* keys = keys_.data();
    if (degree_ > most_counted) {
      return static_cast<int>(std::lower_bound(keys, keys + degree_, bound) - keys);
    }
    using V = int __attribute__((vector_size(16), aligned(4)));
    V counts{};
    for (int i = 0; i < degree_; i += group) {
      counts -= (*(const V*)(keys + i) < bound) + (*(const V*)(keys + i + 4) < bound);
    }
    counts += __builtin_shufflevector(counts, counts, 2, 3, 0, 1);
    counts += __builtin_shufflevector(counts, counts, 1, 0, 3, 2);
    return counts[0];
  }

  void sort() {
    if (degree_ > most_counted) {
      std::copy_n(given_.begin(), degree_, arcs_.begin());
      std::ranges::sort(arcs_.begin(), arcs_.begin() + degree_, {},
                        [](Arc arc) { return std::int64_t{arc.key()} << 32 | arc.node(); });
      return;
    }
    // The last bits make the keys distinct.
    for (int i = 0; i < degree_; ++i) keys_[i] = (given_[i].key() & -most_counted) | i;
    pad_keys();
    for (int i = 0; i < degree_; ++i) arcs_[keys_below(keys_[i])] = given_[i];
  }

  std::vector<Arc> given_;
  std::vector<Arc> arcs_;     // by rising magnitude
  std::vector<double> sums_;  // of the magnitudes up to each arc
  Indices keys_;
  int degree_ = 0;
  double inverse_pivot_ = 0;
  double ground_share_ = 0;
};

}  // namespace fiedler::elimination
