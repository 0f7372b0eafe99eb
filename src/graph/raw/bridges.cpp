#include "graph/raw/bridges.hpp"

#include "core/disjoint_sets.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"

namespace fiedler {
namespace {

// Parts are what the arcs of at least this weight join. No bridge between larger parts is as heavy,
// so none pulls points out of their own part.
constexpr double least_firm_weight = 0.02;

// A part is stray if it is one point, or has at most this many and at most this share of all.
constexpr double most_stray_points = 15;
constexpr double most_stray_share = 0.025;

// Of a stray part's volume. It is about the eigenvalue that the part then has.
constexpr double stray_tie = 0.3;

// The shortest bridge between larger parts has the first weight. The others are lighter in
// proportion to their length, down to the second.
constexpr double bridge_weight = 0.01;
constexpr double least_bridge_weight = 1e-4;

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

class Bridges {
 public:
  Bridges(const PointSet& sites, const Vector& masses, const Neighbors& found,
          const SparseMatrix& arcs)
      : sites_(sites),
        masses_(masses),
        found_(found),
        arcs_(arcs),
        degrees_(arcs * Vector::Ones(arcs.cols())),
        joined_(sites.count()) {}

  std::vector<Triplet> run() && {
    join_firm_arcs();
    while (tie_strays()) checkpoint();
    std::vector<Link> weak;
    for (Partition parts; (parts = DisjointSets(joined_).partition()).count > 1; checkpoint()) {
      std::vector<Link> links(parts.count);
      offer_lists(found_, {}, parts, links);
      offer_samples(sites_, parts, links);
      for (Link& link : links) {
        if (!joined_.unite(link.from, link.to)) continue;
        shorten(sites_, found_, parts, link);
        weak.push_back({link.length, inward(link.from, parts), inward(link.to, parts)});
      }
    }
    double shortest = HUGE_VAL;
    for (const Link& link : weak) shortest = std::min(shortest, link.length);
    for (const auto& [length, from, to] : weak) {
      const double share = length > shortest ? shortest / length : 1;
      const double most = bridge_weight * std::min({degrees_[from], degrees_[to], 1.0});
      bridges_.push_back({from, to, std::max(most * share, least_bridge_weight)});
    }
    return std::move(bridges_);
  }

 private:
  void join_firm_arcs() {
    for (Index site = 0; site < arcs_.rows(); ++site) {
      for (SparseMatrix::InnerIterator arc(arcs_, site); arc; ++arc) {
        if (arc.value() >= least_firm_weight) joined_.unite(site, arc.col());
      }
    }
  }

  // A nearby site of the same part that is firmly in it. A bridge would pull a point off the
  // fringe.
  [[nodiscard]] std::int32_t inward(Index site, const Partition& parts) const {
    for (Index before = -1; site != before && degrees_[site] < 1;) {
      before = site;
      for (const Index next : found_.indices.row(before)) {
        if (parts.labels[next] == parts.labels[site] && degrees_[next] > degrees_[site])
          site = next;
        if (degrees_[site] >= 1) break;
      }
    }
    return static_cast<std::int32_t>(site);
  }

  // Returns whether there were any.
  bool tie_strays() {
    const double most_stray = std::min(most_stray_points, most_stray_share * masses_.sum());
    const Partition parts = DisjointSets(joined_).partition();
    Vector sizes = Vector::Zero(parts.count);
    Vector volumes = sizes;
    for (Index site = 0; const std::int32_t part : parts.labels) {
      sizes[part] += masses_[site];
      volumes[part] += masses_[site] * (degrees_[site] + 1) - 1;
      ++site;
    }
    Indices strays = all_rows(parts.count);
    std::erase_if(strays, [&](Index part) { return sizes[part] > std::max(most_stray, 1.0); });
    if (strays.empty()) return false;
    std::vector<Link> links(parts.count);
    offer_lists(found_, {}, parts, links);
    if (std::ranges::any_of(strays, [&](Index part) { return links[part].from < 0; })) {
      offer_samples(sites_, parts, links);
    }
    for (const std::int32_t part : strays) {
      const Link& link = links[part];
      if (!joined_.unite(link.from, link.to)) continue;
      bridges_.push_back({inward(link.from, parts), inward(link.to, parts),
                          std::max(stray_tie * volumes[part], least_firm_weight)});
    }
    return true;
  }

  const PointSet& sites_;
  const Vector& masses_;
  const Neighbors& found_;
  const SparseMatrix& arcs_;
  Vector degrees_;  // by the arcs that leave each site
  DisjointSets joined_;
  std::vector<Triplet> bridges_;
};

}  // namespace

std::vector<Triplet> find_bridges(const PointSet& sites, const Vector& masses,
                                  const Neighbors& found, const SparseMatrix& arcs) {
  return Bridges(sites, masses, found, arcs).run();
}

}  // namespace fiedler
