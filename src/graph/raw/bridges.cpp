#include "graph/raw/bridges.hpp"

#include "core/disjoint_sets.hpp"
#include "core/progress.hpp"

namespace fiedler {
namespace {

constexpr double least_joining_weight = 1e-4;

// A part is stray if it has at most this many points, and at most this share of all.
constexpr double most_stray_points = 15;
constexpr double most_stray_share = 0.025;

// Of a stray part's volume. It is about the eigenvalue that the part then has.
constexpr double stray_tie = 0.3;
constexpr double least_stray_tie = 0.01;

// Of the shortest bridge between larger parts, about a third of an ordinary edge. The others are
// lighter in proportion to their length.
constexpr double bridge_weight = 0.05;

struct Link {
  double length = HUGE_VAL;
  std::int32_t from = -1;
  std::int32_t to = -1;

  void offer(double distance, Index own, Index other) {
    if (from >= 0 && distance >= length) return;
    *this = {distance, static_cast<std::int32_t>(own), static_cast<std::int32_t>(other)};
  }
};

// For each part, the shortest of the listed arcs that leave it. Row i of the lists is sites[i].
void offer_lists(const Neighbors& lists, const Indices& sites, const Partition& parts,
                 std::vector<Link>& links) {
  const auto site = [&](Index row) { return sites.empty() ? row : sites[row]; };
  for (Index place = 0; place < lists.indices.cols(); ++place) {
    for (Index row = 0; row < lists.indices.rows(); ++row) {
      const Index other = site(lists.indices(row, place));
      const Index part = parts.labels[site(row)];
      if (parts.labels[other] != part)
        links[part].offer(lists.distances(row, place), site(row), other);
    }
  }
}

// A search among a few sites of each part, with lists so long that each reaches another part.
void offer_samples(const PointSet& sites, const Partition& parts, std::vector<Link>& links) {
  constexpr Index sampled_sites = 4096;
  const Index each = std::clamp<Index>(sampled_sites / parts.count, 1, 64);
  std::vector<Index> sizes(parts.count);
  for (const std::int32_t part : parts.labels) ++sizes[part];
  std::vector<Index> seen(parts.count);
  Indices chosen;
  for (std::int32_t site = 0; const std::int32_t part : parts.labels) {
    if (seen[part]++ % ((sizes[part] + each - 1) / each) == 0) chosen.push_back(site);
    ++site;
  }
  const NeighborOptions options{.neighbors = std::min(each, std::ssize(chosen) - 1),
                                .approximate = true};
  offer_lists(nearest_neighbors(sites.pick(chosen).rows(), options), chosen, parts, links);
}

// Moves each end in turn to a neighbour in its part that is nearer to the other end.
void shorten(const PointSet& sites, const Neighbors& found, const Partition& parts, Link& link) {
  const double given = sites.square(link.from, sites, link.to);
  double square = given;
  for (double before = HUGE_VAL; square < before;) {
    before = square;
    for (int end = 0; end < 2; ++end, std::swap(link.from, link.to)) {
      for (const Index next : found.indices.row(link.from)) {
        const double nearer = sites.square(next, sites, link.to);
        if (parts.labels[next] != parts.labels[link.from] || nearer >= square) continue;
        square = nearer;
        link.from = static_cast<std::int32_t>(next);
      }
    }
  }
  if (square < given) link.length *= std::sqrt(square / given);
}

}  // namespace

std::vector<Triplet> find_bridges(const PointSet& sites, const Vector& masses,
                                  const Neighbors& found, const SparseMatrix& arcs) {
  const Index n = sites.count();
  DisjointSets joined(n);
  Vector volumes = Vector::Zero(n);
  for (Index site = 0; site < n; ++site) {
    for (SparseMatrix::InnerIterator arc(arcs, site); arc; ++arc) {
      volumes[site] += arc.value() * masses[site];
      if (arc.value() >= least_joining_weight) joined.unite(site, arc.col());
    }
    volumes[site] += masses[site] - 1;
  }
  const double most_stray = std::min(most_stray_points, most_stray_share * masses.sum());
  std::vector<Triplet> bridges;
  std::vector<Link> weak;
  for (Partition parts; (parts = DisjointSets(joined).partition()).count > 1; checkpoint()) {
    Vector sizes = Vector::Zero(parts.count);
    Vector ties = sizes;
    for (Index site = 0; site < n; ++site) {
      sizes[parts.labels[site]] += masses[site];
      ties[parts.labels[site]] += stray_tie * volumes[site];
    }
    std::vector<Link> links(parts.count);
    offer_lists(found, {}, parts, links);
    // The strays go first, so that no bridge leads over one. Their own lists mostly lead out.
    const bool has_strays = sizes.minCoeff() <= most_stray;
    const auto is_due = [&](Index part) { return !has_strays || sizes[part] <= most_stray; };
    bool all_linked = true;
    for (Index part = 0; part < parts.count; ++part) {
      all_linked = all_linked && (links[part].from >= 0 || !is_due(part));
    }
    if (!all_linked || !has_strays) offer_samples(sites, parts, links);
    for (Index part = 0; part < parts.count; ++part) {
      Link& link = links[part];
      if (!is_due(part) || !joined.unite(link.from, link.to)) continue;
      shorten(sites, found, parts, link);
      if (has_strays) {
        bridges.push_back({link.from, link.to, std::max(ties[part], least_stray_tie)});
      } else {
        weak.push_back(link);
      }
    }
  }
  double shortest = HUGE_VAL;
  for (const Link& link : weak) shortest = std::min(shortest, link.length);
  for (const auto& [length, from, to] : weak) {
    const double share = length > shortest ? shortest / length : 1;
    bridges.push_back({from, to, std::max(bridge_weight * share, least_joining_weight)});
  }
  return bridges;
}

}  // namespace fiedler
