// Diffusion maps, and the embeddings of raw data.
#include <cmath>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/ranks/meeting.hpp"
#include "core/sampling.hpp"
#include "core/sparse_algebra.hpp"
#include "core/sparse_tools.hpp"
#include "fiedler/embed.hpp"
#include "graph/advice.hpp"
#include "graph/raw/raw_graph.hpp"
#include "learn/refine.hpp"

namespace fiedler {
namespace {

// diag(f) W diag(f), for a graph that offers only products.
class RescaledWeights final : public Operator {
 public:
  RescaledWeights(Graph graph, Vector factors)
      : graph_(std::move(graph)), factors_(std::move(factors)) {}
  [[nodiscard]] Index size() const override { return factors_.size(); }
  void multiply(ConstBlock x, Block y) const override {
    graph_.multiply(factors_.asDiagonal() * x, y);
    y = factors_.asDiagonal() * y;
  }

 private:
  Graph graph_;
  Vector factors_;
};

class RescaledGraph final : public Graph {
 public:
  RescaledGraph(const Graph& graph, const Vector& factors)
      : Graph(std::make_shared<GraphCore>(
            std::make_shared<RescaledWeights>(graph, factors),
            Ordering(all_rows(graph.n()), graph.n()),
            Partition{pick(graph.core().components.labels, graph.core().ordering.slot_of_node()),
                      graph.components()},
            graph.core().best_block)) {}
};

void check_diffusion(double time, const EmbedOptions& options) {
  check_not_negative(time, "time");
  if (options.laplacian == Laplacian::combinatorial) {
    refuse("laplacian is 'combinatorial', but a diffusion map follows the random walk");
  }
}

// From columns with u' M u = 1, where M has this trace.
void diffuse(double volume, double time, Embedding& embedding) {
  const Vector factors = std::sqrt(volume) * (1 - embedding.values.array()).abs().pow(time);
  embedding.coordinates = embedding.coordinates * factors.asDiagonal();
}

Embedding embed_sites(const RawGraph& raw, const SparseMatrix& weights, const Vector& masses,
                      Index dimensions, EmbedOptions options) {
  check_range(dimensions, 1, raw.sites.count() - 1, "dimensions");
  options.laplacian = EmbedOptions().laplacian;
  Eigenpairs pairs = pencil_pairs(weights, masses, dimensions + 1, options);
  return {raw.ordering.expand(pairs.vectors.rightCols(dimensions)),
          pairs.values.tail(dimensions),
          pairs.residuals.tail(dimensions),
          pairs.converged,
          pairs.method,
          std::move(pairs.warnings)};
}

// The extremes belong to outliers, and are cut off.
Eigen::ArrayXd tamed_radii(const Vector& radii) {
  Vector sorted = radii;
  std::ranges::sort(sorted);
  const Index cut = sorted.size() / 100;
  const double typical = sorted[sorted.size() / 2];
  constexpr double widest_ratio = 30;
  return radii.array()
      .max(std::max(sorted[cut], typical / widest_ratio))
      .min(std::min(sorted[sorted.size() - 1 - cut], typical * widest_ratio));
}

}  // namespace

Embedding diffusion_map(const Graph& graph, Index dimensions, double time,
                        const EmbedOptions& options) {
  check_one_rank(graph.ranks(), "a diffusion map");
  check_undirected(graph.core(), "a diffusion map");
  check_diffusion(time, options);
  const Vector degrees = graph.degrees();
  // Any common factor cancels. This one keeps the weights in range.
  const Vector factors =
      (degrees.array() > 0).select(std::sqrt(degrees.maxCoeff()) / degrees.array(), 1);
  const auto map_of = [&](const Graph& even) {
    Embedding result = embed(even, dimensions, options);
    diffuse(even.degrees().sum(), time, result);
    return result;
  };
  const GraphCore& core = graph.core();
  if (!core.offers.entries) return map_of(RescaledGraph(graph, factors));
  const SparseMatrix weights =
      principal_submatrix(*core.offers.entries, core.ordering.slot_of_node());
  return map_of(SparseGraph(scaled(weights, Vector::Zero(graph.n()), factors, factors)));
}

Embedding embed(const AutoGraph& graph, Index dimensions, const EmbedOptions& options) {
  const RawGraph& raw = graph.core();
  if (raw.kernel || !raw.ordering.has_repeats()) return embed(graph.graph(), dimensions, options);
  const bool combinatorial = options.laplacian == Laplacian::combinatorial;
  return embed_sites(raw, *raw.weights, combinatorial ? raw.ordering.masses() : raw.volumes(),
                     dimensions, options);
}

// With radii s in d dimensions, the density is q = degree / s^d. Weights over q_i q_j (s_i s_j)^(1
// + d / 2) and masses 1 / q then give the Laplace-Beltrami operator (Berry and Harlim, 2016). In
// many dimensions s^d is all noise, and the degrees alone stand for the density.
Embedding diffusion_map(const AutoGraph& graph, Index dimensions, double time,
                        const EmbedOptions& options) {
  constexpr double most_dimensions = 3;
  const RawGraph& raw = graph.core();
  if (raw.kernel) return diffusion_map(*raw.kernel, dimensions, time, options);
  check_diffusion(time, options);
  const Index n = raw.sites.count();
  const double d = std::max(std::round(raw.dimension), 1.0);
  // Copies add to the density alone, so each site counts once.
  Eigen::ArrayXd radii = Eigen::ArrayXd::Zero(n);
  if (d <= most_dimensions) radii = tamed_radii(raw.reaches);
  const Eigen::ArrayXd roots = radii.sqrt();
  SparseMatrix weights = raw.widened([&](Index i, Index j) { return roots[i] * roots[j]; });
  radii = d <= most_dimensions ? (radii / median(radii)).eval() : Eigen::ArrayXd::Ones(n);
  // A site's own weight, 1, is part of its density.
  const Vector factors = radii.pow(d / 2 - 1) / (1 + (weights * Vector::Ones(n)).array());
  sparse_algebra::scale_entries(weights, factors, factors);
  const Vector masses = (weights * Vector::Ones(n)).array() * radii.square();
  Embedding result = embed_sites(raw, weights, masses, dimensions, options);
  diffuse(masses.sum(), time, result);
  return result;
}

}  // namespace fiedler
