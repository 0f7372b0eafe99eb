// The exact search by nanoflann's k-d tree.
#include <cmath>
#include <nanoflann.hpp>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "neighbors/search.hpp"

namespace fiedler {
namespace {

constexpr std::size_t leaf_size = 20;

// The sites and their metric, under the names that nanoflann calls.
struct TreePoints {
  using ElementType = double;
  using DistanceType = double;

  const PointSet& sites;

  [[nodiscard]] std::size_t kdtree_get_point_count() const { return sites.count(); }
  [[nodiscard]] double kdtree_get_pt(Index site, Index axis) const {
    return sites.visit(site, [&](auto point) { return point[axis]; });
  }
  template <class Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }
  [[nodiscard]] double evalMetric(const double* query, Index site, Index /*size*/) const {
    return sites.visit(site, [&](auto point) {
      return square_between(Scaled<double>{query}, point, sites.dimensions());
    });
  }
  static double accum_dist(double a, double b, Index /*axis*/) { return (a - b) * (a - b); }
};

using Tree = nanoflann::KDTreeSingleIndexAdaptor<TreePoints, TreePoints>;

// Takes what a walk through the tree finds, for a shortlist or, without one, for `order`.
struct Collector {
  using DistanceType = double;
  using IndexType = std::uint32_t;

  const Shortlist* list = nullptr;
  Indices order{};
  double reach = std::numeric_limits<double>::infinity();
  Index nodes = 0;  // the tree asks for the reach once in each node

  double worstDist() {
    ++nodes;
    return reach;
  }
  bool addPoint(double square, std::uint32_t site) {
    if (list == nullptr) {
      order.push_back(static_cast<std::int32_t>(site));
      return true;
    }
    list->offer({square, static_cast<std::int32_t>(site)});
    // A little further, so that neither a tie nor the rounding of a box's distance is cut off.
    reach = list->limit() * (1 + 1e-11) + std::numeric_limits<double>::min();
    return true;
  }
  static bool full() { return true; }
  static void sort() {}
};

// Returns the number of nodes visited.
Index find(const Tree& tree, Search& search, Index query, Vector& point) {
  search.queries.widen(query, point.data());
  const Shortlist list = search.shortlist(query);
  list.clear();
  Collector collector{&list};
  tree.findNeighbors(collector, point.data(), {});
  return collector.nodes;
}

// Neighbouring queries visit the same leaves, so they should follow each other.
Indices query_order(const Tree& tree, const Search& search) {
  if (!search.among_sites()) return all_rows(search.queries.count());
  Collector everything;
  tree.findNeighbors(everything, Vector(Vector::Zero(search.dimensions())).data(), {});
  return std::move(everything.order);
}

}  // namespace

bool search_tree(Search& search, double budget, double stake) {
  const auto dimensions = static_cast<double>(search.dimensions());
  const auto count = static_cast<double>(search.sites.count());
  // Measured times.
  const double build_ns = count * std::log2(count + 1) * (10 + 2 * dimensions);
  const double node_ns = 40 + 3 * dimensions;
  if (build_ns > stake) return false;

  const TreePoints sites{search.sites};
  const Tree tree(static_cast<int>(search.dimensions()), sites, {leaf_size});
  const Indices trials = sample_rows(search.queries.count(), 32);
  Vector trial(search.dimensions());
  double query_ns = 0;
  for (const std::int32_t query : trials) {
    checkpoint();
    query_ns += node_ns * static_cast<double>(find(tree, search, query, trial));
  }
  query_ns /= static_cast<double>(trials.size());
  if (query_ns * static_cast<double>(search.queries.count()) > budget) {
    for (const std::int32_t query : trials) search.shortlist(query).clear();
    return false;
  }

  const Indices order = query_order(tree, search);
  for_each_share(std::ssize(order), query_ns, [&](Range range) {
    Vector point(search.dimensions());
    for (Index place = range.begin; place < range.end; ++place) {
      find(tree, search, order[place], point);
      advance(static_cast<double>(place) / static_cast<double>(order.size()));
    }
  });
  return true;
}

}  // namespace fiedler
