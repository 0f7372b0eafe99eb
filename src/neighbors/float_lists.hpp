// Lists of the nearest sites so far, in single precision, for the approximate search.
#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "core/huge_pages.hpp"
#include "core/memory.hpp"
#include "neighbors/kernels.hpp"

namespace fiedler {

class FloatLists {
 public:
  FloatLists(Index count, Index length)
      : length_(length), stride_(1 + round_up(length, SortedList::step)) {
    reserve_huge(squares_, count * stride_);
    reserve_huge(sites_, count * stride_);
    squares_.resize(count * stride_, INFINITY);
    sites_.resize(count * stride_, -1);
    for (Index query = 0; query < count; ++query) squares_[query * stride_] = -INFINITY;
  }

  [[nodiscard]] Index count() const { return std::ssize(sites_) / stride_; }
  [[nodiscard]] Index length() const { return length_; }

  [[nodiscard]] SortedList operator[](Index query) {
    return {&squares_[query * stride_ + 1], &sites_[query * stride_ + 1], length_};
  }

  /// The square that a site must beat. It is infinite until the list is full.
  [[nodiscard]] float limit(Index query) const { return squares_[query * stride_ + length_]; }

  /// It is -1 where the list is not full.
  [[nodiscard]] std::int32_t site(Index query, Index rank) const {
    return sites_[query * stride_ + 1 + rank];
  }

  /// From the nearest on.
  [[nodiscard]] std::span<const std::int32_t> sites(Index query) const {
    auto listed = std::span(sites_).subspan(query * stride_ + 1, length_);
    while (!listed.empty() && listed.back() < 0) listed = listed.first(listed.size() - 1);
    return listed;
  }

  void prefetch(Index query) const {
    for (const Index place : {query * stride_, query * stride_ + length_}) {
      __builtin_prefetch(&squares_[place]);
      __builtin_prefetch(&sites_[place]);
    }
  }

 private:
  Index length_;
  Index stride_;
  std::vector<float> squares_;
  Indices sites_;
};

}  // namespace fiedler
