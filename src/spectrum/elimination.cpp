#include "spectrum/elimination.hpp"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "core/machine.hpp"
#include "core/progress.hpp"
#include "core/sparse_tools.hpp"
#include "core/uninterruptible.hpp"
#include "spectrum/sparse/cholesky.hpp"

namespace fiedler {

std::optional<Elimination> Elimination::of(const SparseMatrix& weights, const WideVector& ground,
                                           double budget) {
  const double ordering_ns = ShiftedInverse::ordering_ns(weights);
  if (ordering_ns > budget) return {};
  const Stage stage("eliminating");
  const Vector ones = Vector::Ones(weights.rows());
  const SparseMatrix pattern =
      scaled(weights + SparseMatrix(weights.transpose()), ones, ones, ones);
  Elimination result;
  result.order_ = run_uninterruptible(ordering_ns, [pattern] {
    Eigen::AMDOrdering<int>::PermutationType order;
    Eigen::AMDOrdering<int>()(pattern.selfadjointView<Eigen::Lower>(), order);
    return Indices(order.indices().begin(), order.indices().end());
  });
  if (!result.count_links(principal_submatrix(pattern, result.order_), budget)) return {};
  result.eliminate(principal_submatrix(weights, result.order_), ground(result.order_));
  return result;
}

// A node is linked to the earlier ones on the paths of the elimination tree that lead to it from
// its neighbours (Liu, 1990).
bool Elimination::count_links(const SparseMatrix& pattern, double budget) {
  constexpr double update_ns = 2;
  const Index n = pattern.rows();
  Indices parents(n, -1);
  Indices visitors(n, -1);
  starts_.assign(n + 1, 0);
  double updates = 0;
  double bytes = 0;
  const double most_bytes = Fill::memory_share * memory_limit();
  for (std::int32_t node = 0; node < n; ++node) {
    checkpoint();
    for (SparseMatrix::InnerIterator entry(pattern, node); entry; ++entry) {
      for (Index i = entry.col(); i < node && visitors[i] != node; i = parents[i]) {
        if (parents[i] < 0) parents[i] = node;
        visitors[i] = node;
        updates += static_cast<double>(++starts_[i + 1]);
        bytes += sizeof(Link);
      }
    }
    if (update_ns * updates > budget || bytes > most_bytes) return false;
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  return true;
}

// Removing i adds w_ki w_ij / pivot_i to w_kj, and w_ki ground_i / pivot_i to ground_k. Each node k
// collects these terms when its turn comes.
void Elimination::eliminate(const SparseMatrix& weights, WideVector ground) {
  const Index n = weights.rows();
  const SparseMatrix reversed = weights.transpose();
  links_.reserve(starts_.back());
  pivots_.resize(n);
  std::vector<Link> sums(n, {-1, 0, 0});
  Indices touched;
  const auto add = [&](std::int32_t later, double out, double in) {
    Link& sum = sums[later];
    if (sum.later < 0) touched.push_back(later);
    sum = {later, sum.out + out, sum.in + in};
  };

  // Each removed node waits in the list of the next node that it is linked to.
  std::vector<Index> next_link = starts_;
  Indices first_waiting(n, -1);
  Indices next_waiting(n, -1);
  const auto enqueue = [&](std::int32_t i) {
    if (next_link[i] == starts_[i + 1]) return;
    next_waiting[i] = std::exchange(first_waiting[links_[next_link[i]].later], i);
  };

  for (std::int32_t k = 0; k < n; ++k) {
    checkpoint();
    for_each_joint_entry(weights, reversed, k, [&](Index j, double out, double in) {
      if (j > k) add(static_cast<std::int32_t>(j), out, in);
    });
    while (first_waiting[k] >= 0) {
      const std::int32_t i = std::exchange(first_waiting[k], next_waiting[first_waiting[k]]);
      const Link& own = links_[next_link[i]++];
      // A node without a pivot has y = 0, so it grounds the arcs that lead to it.
      const long double inverse = pivots_[i] == 0 ? 0 : 1 / pivots_[i];
      ground[k] += pivots_[i] == 0 ? own.in : own.in * inverse * ground[i];
      const auto leaving = static_cast<double>(own.in * inverse);
      const auto arriving = static_cast<double>(own.out * inverse);
      for (Index place = next_link[i]; place < starts_[i + 1]; ++place) {
        const Link& link = links_[place];
        add(link.later, leaving * link.out, arriving * link.in);
      }
      enqueue(i);
    }
    std::ranges::sort(touched);
    pivots_[k] = ground[k];
    for (const std::int32_t later : touched) {
      pivots_[k] += links_.emplace_back(std::exchange(sums[later], {-1, 0, 0})).out;
    }
    touched.clear();
    enqueue(k);
  }
}

WideVector Elimination::solve(const WideVector& c) const {
  const auto links_of = [&](Index k) {
    return std::span(links_).subspan(starts_[k], starts_[k + 1] - starts_[k]);
  };
  WideVector y = c(order_);
  WideVector magnitudes = y.cwiseAbs();
  for (Index k = 0; k < y.size(); ++k) {
    // What is left of terms that cancel is rounding error, which a tiny last pivot would blow up.
    const bool cancelled = std::abs(y[k]) <= 64 * wide_epsilon * magnitudes[k];
    if (pivots_[k] == 0 || (cancelled && links_of(k).empty())) {
      y[k] = 0;
      continue;
    }
    y[k] /= pivots_[k];
    const long double magnitude = magnitudes[k] / pivots_[k];
    for (const Link& link : links_of(k)) {
      y[link.later] += link.in * y[k];
      magnitudes[link.later] += std::abs(link.in * magnitude);
    }
  }
  for (Index k = y.size() - 1; k >= 0; --k) {
    long double sum = 0;
    for (const Link& link : links_of(k)) sum += link.out * y[link.later];
    if (pivots_[k] != 0) y[k] += sum / pivots_[k];
  }
  WideVector result(y.size());
  result(order_) = y;
  return result;
}

}  // namespace fiedler
