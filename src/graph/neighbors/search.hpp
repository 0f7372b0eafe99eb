// What the searches for neighbours share. They work on sites, which are the distinct points, held
// as columns. Each fills a shortlist for every query.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/huge_pages.hpp"
#include "core/memory.hpp"
#include "graph/neighbors/kernels.hpp"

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

/// The squared distance. Every method ranks by this one sum, so that all break ties alike.
inline double square_between(const double* a, const double* b, Index dimensions) {
  if (dimensions >= 2 * line) return long_square_between(a, b, dimensions);
  double sum = 0;
  for (Index axis = 0; axis < dimensions; ++axis) sum += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  return sum;
}

struct Search {
  const Matrix& sites;
  const Matrix& queries;  ///< may be `sites` itself, and each then finds itself too
  Index length;           ///< of a shortlist; at most the number of sites
  std::vector<Candidate> found = empty_lists();

  [[nodiscard]] std::vector<Candidate> empty_lists() const {
    std::vector<Candidate> lists;
    reserve_huge(lists, length * queries.cols());
    lists.resize(length * queries.cols());
    return lists;
  }

  [[nodiscard]] Index dimensions() const { return sites.rows(); }
  [[nodiscard]] bool among_sites() const { return &sites == &queries; }

  /// The sites in a shortlist, without the query itself.
  [[nodiscard]] Index others() const { return among_sites() ? length - 1 : length; }

  void prefetch(Index site) const {
    constexpr Index fetched_ahead = 8 * line;  // the processor follows a longer row by itself
    for (Index axis = 0; axis < std::min(dimensions(), fetched_ahead); axis += line) {
      __builtin_prefetch(&sites(axis, site));
    }
  }

  [[nodiscard]] std::span<Candidate> candidates(Index query) {
    return std::span(found).subspan(query * length, length);
  }
  [[nodiscard]] Shortlist shortlist(Index query) { return Shortlist(candidates(query)); }
  [[nodiscard]] Candidate measure(Index query, Index site) const {
    return {square_between(&queries(0, query), &sites(0, site), dimensions()),
            static_cast<std::int32_t>(site)};
  }
};

/// Searches by a k-d tree, unless a few trial queries forecast more than `budget` nanoseconds on
/// one thread, or the tree would take longer than `stake` to build. Returns whether it did.
bool search_tree(Search& search, double budget, double stake);

void search_blocks(Search& search);

/// Returns the queries that the card leaves to another search.
Indices search_card(Search& search);

void search_hnsw(Search& search, std::uint64_t seed);

/// Returns the measured recall, or nothing if `target` was not reached within about `budget`
/// nanoseconds of one thread; the shortlists are then untouched. It passes on the queries that
/// single precision cannot serve.
std::optional<double> search_cells(Search& search, double target, std::uint64_t seed, double budget,
                                   const std::function<void(const Indices&)>& search_exactly);

/// Forecasts for one thread.
double blocks_nanoseconds(const Search& search);
double cells_nanoseconds(const Search& search, double target);

/// The forecast for the card, which threads do not shorten.
double card_nanoseconds(const Search& search);

}  // namespace fiedler
