// The approximate search by hnswlib's hierarchy of navigable graphs (Malkov and Yashunin, 2020). It
// proposes candidates in single precision, and they are ranked by their exact distances.

// hnswlib's own SIMD is fixed at compile time, and defines functions outside any namespace.
#define NO_MANUAL_VECTORIZATION
#include <hnswlib/hnswlib.h>

#include <cmath>

#include "core/costs.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "neighbors/rough.hpp"

namespace fiedler {
namespace {

// More links and wider beams miss fewer neighbours, and take longer.
constexpr std::size_t links = 16;
constexpr std::size_t building_beam = 64;
constexpr Index spare_beam = 53;  // beyond the length of a shortlist

class RoughSpace final : public hnswlib::SpaceInterface<float> {
 public:
  explicit RoughSpace(Index dimensions) : dimensions_(dimensions) {}
  std::size_t get_data_size() override { return dimensions_ * sizeof(float); }
  void* get_dist_func_param() override { return &dimensions_; }
  hnswlib::DISTFUNC<float> get_dist_func() override {
    return [](const void* a, const void* b, const void* dimensions) {
      return rough_square_between(static_cast<const float*>(a), static_cast<const float*>(b),
                                  *static_cast<const Index*>(dimensions));
    };
  }

 private:
  Index dimensions_;
};

// One walk through the graph, to insert a site or to answer a query.
double walk_nanoseconds(const Search& search) {
  return static_cast<double>(search.length + spare_beam) *
         (costs::graph_walk[0] + costs::graph_walk[1] * static_cast<double>(search.dimensions()));
}

}  // namespace

void search_hnsw(Search& search, std::uint64_t seed) {
  const Index count = search.sites.count();
  const Index rows = round_up(search.dimensions(), 2 * line);
  const RoughFrame frame(search.sites);
  RoughPoints rough = frame.convert(search.sites, rows);
  RoughSpace space(rows);
  hnswlib::HierarchicalNSW<float> graph(&space, count, links, building_beam, seed);
  // On one thread, since the graph depends on the order of insertion.
  Index inserted = 0;
  for (const Index site : shuffled(count, seed)) {
    if (std::isfinite(rough.squares[site])) graph.addPoint(&rough.coordinates(0, site), site);
    advance(0.5 * static_cast<double>(++inserted) / static_cast<double>(count));
  }

  if (!search.among_sites()) rough = frame.convert(search.queries, rows);
  const Index queries = search.queries.count();
  graph.setEf(search.length + spare_beam);
  for_each_share(queries, walk_nanoseconds(search), [&](Range range) {
    for (Index query = range.begin; query < range.end; ++query) {
      const Shortlist list = search.shortlist(query);
      const Index itself = search.among_sites() ? query : -1;
      if (itself >= 0) list.offer(search.measure(query, itself));
      constexpr Index spare_candidates = 4;  // for near ties
      auto proposed =
          graph.searchKnn(&rough.coordinates(0, query), search.length + spare_candidates);
      for (; !proposed.empty(); proposed.pop()) {
        const auto site = static_cast<Index>(proposed.top().second);
        if (site != itself) list.offer(search.measure(query, site));
      }
      // Where the graph reaches too few sites, or cannot tell them apart, all are measured.
      if (std::isinf(list.limit()) || frame.blurs(list.limit(), rough.squares[query])) {
        list.clear();
        for (Index site = 0; site < count; ++site) list.offer(search.measure(query, site));
      }
      advance(0.5 + 0.5 * static_cast<double>(query) / static_cast<double>(queries));
    }
  });
}

}  // namespace fiedler
