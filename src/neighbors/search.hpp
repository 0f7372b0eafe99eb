// What the searches for neighbours share. They work on sites, which are the distinct points.
// Each fills a shortlist for every query.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/huge_pages.hpp"
#include "core/memory.hpp"
#include "fiedler/neighbors.hpp"
#include "neighbors/point_set.hpp"

namespace fiedler {

struct Candidate {
  double square = std::numeric_limits<double>::infinity();  ///< of the distance
  std::int32_t index = std::numeric_limits<std::int32_t>::max();

  bool operator<(const Candidate& other) const {
    return square < other.square || (square == other.square && index < other.index);
  }
};

/// The best candidates so far, as a heap with the worst in front. It is a view.
class Shortlist {
 public:
  explicit Shortlist(std::span<Candidate> heap) : heap_(heap) {}

  /// The square beyond which no candidate enters. It is infinite until the list is full.
  [[nodiscard]] double limit() const { return heap_.front().square; }

  /// No index may be offered twice.
  void offer(Candidate candidate) const {
    if (!(candidate < heap_.front())) return;
    // A descending list is a heap too, and is cheaper to keep while it is short.
    constexpr std::size_t longest_sorted = 48;
    if (heap_.size() <= longest_sorted) {
      std::size_t place = 0;
      for (; place + 1 < heap_.size() && candidate < heap_[place + 1]; ++place) {
        heap_[place] = heap_[place + 1];
      }
      heap_[place] = candidate;
      return;
    }
    std::pop_heap(heap_.begin(), heap_.end());
    heap_.back() = candidate;
    std::push_heap(heap_.begin(), heap_.end());
  }

  void clear() const { std::ranges::fill(heap_, Candidate{}); }

 private:
  std::span<Candidate> heap_;
};

/// The power of two that takes the largest coordinate as high as sums of squares allow. Scaling by
/// it is exact, and leaves the most room before small squares underflow.
inline double roomy_scale(double largest) {
  return largest > 0 ? std::ldexp(1.0, std::min(480 - std::ilogb(largest), 1000)) : 1;
}

struct Search {
  const PointSet& sites;
  const PointSet& queries;  ///< may be `sites` itself, and each then finds itself too
  Index length;             ///< of a shortlist; at most the number of sites
  std::vector<Candidate> found = empty_lists();

  [[nodiscard]] std::vector<Candidate> empty_lists() const {
    std::vector<Candidate> lists;
    reserve_huge(lists, length * queries.count());
    lists.resize(length * queries.count());
    return lists;
  }

  [[nodiscard]] Index dimensions() const { return sites.dimensions(); }
  [[nodiscard]] bool among_sites() const { return &sites == &queries; }

  /// The sites in a shortlist, without the query itself.
  [[nodiscard]] Index others() const { return among_sites() ? length - 1 : length; }

  [[nodiscard]] std::span<Candidate> candidates(Index query) {
    return std::span(found).subspan(query * length, length);
  }
  [[nodiscard]] Shortlist shortlist(Index query) { return Shortlist(candidates(query)); }
  [[nodiscard]] Candidate measure(Index query, Index site) const {
    return {queries.square(query, sites, site), static_cast<std::int32_t>(site)};
  }
};

/// Searches by a k-d tree, unless a few trial queries forecast more than `budget` nanoseconds on
/// one thread, or the tree would take longer than `stake` to build. Returns whether it did.
bool search_tree(Search& search, double budget, double stake);

void search_blocks(Search& search);

/// Returns the queries that the card leaves to another search.
Indices search_card(Search& search);

void search_hnsw(Search& search, std::uint64_t seed);

/// Returns the measured recall, or nothing if the one asked for was not reached within about
/// `budget` nanoseconds of one thread; the shortlists are then untouched. It passes on the queries
/// that single precision cannot serve.
std::optional<double> search_cells(Search& search, const NeighborOptions& options, double budget,
                                   const std::function<void(const Indices&)>& search_exactly);

/// Forecasts for one thread.
double blocks_nanoseconds(const Search& search);
double cells_nanoseconds(const Search& search, double target);

/// The forecast for the card, which threads do not shorten.
double card_nanoseconds(const Search& search);

}  // namespace fiedler
