#include "fiedler/auto_graph.hpp"

#include <fmt/format.h>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/sampling.hpp"
#include "graph/raw/bridges.hpp"
#include "graph/raw/raw_graph.hpp"

namespace fiedler {
namespace {

// The neighbour whose distance is a point's radius. Fewer follow thin shapes better, and more see
// through noise. Among few points, a cluster must still be able to hold a neighbourhood.
constexpr Index radius_rank = 15;
constexpr Index points_for_each_neighbor = 5;

// In few dimensions the weights fall slowly with the rank, and longer lists catch their tail.
constexpr Index most_low_dimensions = 3;
constexpr Index most_points_with_tail = 200'000;

// Where the search needs more pairs for each point, many points are about as near as the nearest,
// and any of them serves.
constexpr Index most_pairs = 1600;

constexpr Index fewest_sites = 24;

// The colours of a photograph fill their cloud, and the density shows in their repeats alone.
bool are_colours(const RawGraph& raw) {
  constexpr Index fewest_pixels = 10'000;
  const Index n = raw.ordering.nodes();
  if (raw.sites.dimensions() != 3 || n < fewest_pixels || 3 * raw.sites.count() > 2 * n)
    return false;
  Matrix unused;
  const auto values = raw.sites.columns(unused).array();
  return (values >= 0 && values <= 255 && values == values.round()).all();
}

// Why the kernel graph serves, or nothing.
std::string_view reason_for_kernel(const RawGraph& raw, const AutoGraphOptions& options) {
  if (raw.sites.count() == 1) return "all points are equal";
  if (options.sparse || options.neighbors) return {};
  if (raw.sites.count() < fewest_sites) return "too few points differ to have neighbourhoods";
  return are_colours(raw) ? "the points repeat on a grid, as the colours of an image do" : "";
}

// By maximum likelihood (Levina and Bickel, 2004), averaging the inverses.
double intrinsic_dimension(const Matrix& distances) {
  const Index last = std::min<Index>(distances.cols(), 10) - 1;
  double sum = 0;
  double count = 0;
  for (const std::int32_t row : sample_rows(distances.rows(), 2000)) {
    if (last == 0 || !(distances(row, 0) > 0 && std::isfinite(distances(row, last)))) continue;
    sum += (distances(row, last) / distances.row(row).head(last).array()).log().mean();
    ++count;
  }
  return sum > 0 ? count / sum : HUGE_VAL;
}

void join_neighbors(const AutoGraphOptions& options, RawGraph& raw) {
  const Index n = raw.sites.count();
  const Index rank =
      options.neighbors.value_or(std::clamp<Index>(n / points_for_each_neighbor, 3, radius_rank));
  const bool with_tail = !options.neighbors && raw.sites.dimensions() <= most_low_dimensions &&
                         n <= most_points_with_tail;
  const Index length = std::min(with_tail ? 2 * rank : rank, n - 1);
  check_knn_size(n, length);
  Neighbors found = nearest_neighbors(raw.sites.rows(),
                                      {.neighbors = length,
                                       .approximate = true,
                                       .seed = options.seed,
                                       .recall = options.recall.value_or(NeighborOptions().recall),
                                       .most_pairs = options.recall ? 0 : most_pairs});
  const SelfTuning weight{found.distances.col(std::min(rank, length) - 1)};
  raw.has_tail = length > rank;
  raw.reaches = found.distances.rightCols(1);
  raw.dimension =
      std::min(intrinsic_dimension(found.distances), static_cast<double>(raw.sites.dimensions()));
  raw.choice.neighbors = length;
  raw.choice.sigma = median(weight.radii) / 2;
  raw.choice.recall = found.recall;

  const Vector masses = raw.ordering.masses();
  SparseMatrix arcs = neighbor_arcs(found, n, weight);
  const std::vector<Triplet> bridges = find_bridges(raw.sites, masses, found, arcs);
  found = {};
  raw.inner_volumes = (masses.array() - 1) * arcs.coeffs().sum() / static_cast<double>(n);
  if (raw.ordering.has_repeats()) {
    sparse_algebra::scale_entries(arcs, masses.cwiseSqrt(), masses.cwiseSqrt());
  }
  if (!bridges.empty()) {
    SparseMatrix both_ways;
    compress(n, n, bridges, {.mirror = 1}, both_ways);
    SparseMatrix(arcs + both_ways).swap(arcs);
  }
  const auto weights = std::make_shared<SparseMatrix>();
  mean_of_arcs(arcs).swap(*weights);
  raw.weights = weights;
}

std::string describe_choice(const RawGraph& raw, const AutoGraphOptions& options) {
  const GraphChoice& choice = raw.choice;
  std::string text;
  if (raw.kernel) {
    text = fmt::format("the Gaussian kernel graph with sigma = {:.6g}, since {}",
                       raw.kernel->sigma(), reason_for_kernel(raw, options));
  } else {
    text = fmt::format(
        "a graph of {} nearest neighbours with self-tuning weights, which follow the density",
        choice.neighbors);
  }
  if (options.standardize) text += "; on standardized columns";
  if (options.metric == Metric::cosine) text += "; by cosine";
  if (choice.components > 0) {
    text += fmt::format("; on {} principal components of the {} columns", choice.components,
                        raw.projection.centre.size());
  }
  if (raw.ordering.has_repeats()) {
    text += fmt::format("; {} of the {} points are distinct", fmt::group_digits(raw.sites.count()),
                        fmt::group_digits(raw.ordering.nodes()));
  }
  if (choice.recall < 1) text += fmt::format("; the search's recall is {:.3f}", choice.recall);
  return text;
}

// Each copy of a site takes an equal share of the site's edges, which lead to first copies. The
// inner volume lies on a star among the copies. So merging the copies gives the sites' graph again.
SparseMatrix weights_on_nodes(const RawGraph& raw) {
  const Ordering& ordering = raw.ordering;
  const Vector masses = ordering.masses();
  const double entries = masses.dot(Vector::NullaryExpr(masses.size(), [&](Index site) {
    return static_cast<double>(raw.weights->row(site).nonZeros() + 1);
  }));
  check_knn_size(ordering.nodes(), std::lround(entries) / ordering.nodes() + 1);
  std::vector<Triplet> arcs;
  arcs.reserve(static_cast<std::size_t>(entries));
  for (std::int32_t node = 0; const std::int32_t site : ordering.slot_of_node()) {
    for (SparseMatrix::InnerIterator edge(*raw.weights, site); edge; ++edge) {
      arcs.push_back({node, ordering.first_node()[edge.col()], edge.value() / masses[site] / 2});
    }
    if (const std::int32_t first = ordering.first_node()[site]; node != first) {
      arcs.push_back({node, first, raw.inner_volumes[site] / (masses[site] - 1) / 2});
    }
    ++node;
  }
  SparseMatrix weights;
  compress(ordering.nodes(), ordering.nodes(), arcs, {.mirror = 1}, weights);
  return weights;
}

}  // namespace

void RawGraph::find_sites(const Points& points) {
  sites = projection.apply(points, "points");
  ordering = sites.merge_equal();
  if (ordering.has_repeats()) sites = sites.pick(ordering.first_node());
}

SparseMatrix RawGraph::widened(const std::function<double(Index, Index)>& radius) const {
  const Vector once = ordering.masses().array().rsqrt();
  SparseMatrix result = *weights;
  Matrix pair(sites.dimensions(), 2);
  for (Index i = 0; i < result.rows(); ++i) {
    sites.widen(i, &pair(0, 0));
    for (SparseMatrix::InnerIterator edge(result, i); edge; ++edge) {
      edge.valueRef() *= once[i] * once[edge.col()];
      const double width = radius(i, edge.col());
      if (width == 0) continue;
      sites.widen(edge.col(), &pair(0, 1));
      const double square = ((pair.col(0) - pair.col(1)) / width).squaredNorm();
      edge.valueRef() = std::max(edge.value(), std::exp(-4 * square));
    }
  }
  return result;
}

Index AutoGraph::n() const { return core_->ordering.nodes(); }

const GraphChoice& AutoGraph::choice() const { return core_->choice; }

Matrix AutoGraph::points() const {
  Matrix copy;
  return core_->sites.columns(copy).transpose()(core_->ordering.slot_of_node(), Eigen::all);
}

const KernelGraph* AutoGraph::kernel() const { return core_->kernel ? &*core_->kernel : nullptr; }

const SparseGraph* AutoGraph::sparse() const {
  if (core_->kernel) return nullptr;
  std::call_once(core_->expanded, [&] {
    if (core_->ordering.has_repeats()) {
      core_->on_nodes.emplace(weights_on_nodes(*core_));
    } else {
      core_->on_nodes.emplace(*core_->weights);
    }
  });
  return &*core_->on_nodes;
}

const Graph& AutoGraph::graph() const {
  if (core_->kernel) return *core_->kernel;
  return *sparse();
}

AutoGraph auto_graph(const View& points, const AutoGraphOptions& options) {
  return auto_graph(Points(points), options);
}

AutoGraph auto_graph(const Points& points, const AutoGraphOptions& options) {
  check_points(points, "points");
  if (options.neighbors) check_neighbors(*options.neighbors, points.rows());
  const auto raw = std::make_shared<RawGraph>();
  raw->projection = fit_projection(points, options);
  raw->find_sites(points);
  raw->choice.components = raw->projection.basis.rows();
  raw->choice.distinct_points = raw->sites.count();
  if (!options.standardize) raw->choice.uneven_scales = find_uneven_scales(points);
  if (reason_for_kernel(*raw, options).empty()) {
    join_neighbors(options, *raw);
  } else {
    raw->choice.sigma = raw->kernel.emplace(AutoGraph(raw).points()).sigma();
  }
  raw->choice.description = describe_choice(*raw, options);
  return AutoGraph(raw);
}

}  // namespace fiedler
