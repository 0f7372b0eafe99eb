#include "fiedler/predictor.hpp"

#include "core/check.hpp"
#include "graph/neighbor_weights.hpp"
#include "graph/raw/raw_graph.hpp"
#include "learn/predictor_core.hpp"

namespace fiedler {
namespace {

std::shared_ptr<PredictorCore> predictor_core(const AutoGraph& graph, Index rows) {
  if (rows != graph.n()) refuse("the result has {} rows, and the graph {} points", rows, graph.n());
  constexpr Index most_neighbors = 15;
  const RawGraph& raw = graph.core();
  const Index neighbors = std::clamp<Index>(raw.sites.count() / 5, 1, most_neighbors);
  return std::make_shared<PredictorCore>(PredictorCore{raw.projection, raw.sites, neighbors});
}

// All of a graph that a predictor needs, in the columns as they are.
AutoGraph only_sites(const Points& points) {
  check_points(points, "points");
  const auto raw = std::make_shared<RawGraph>();
  raw->projection = fit_projection(points, {.components = 0});
  raw->find_sites(points);
  return AutoGraph(raw);
}

// Calls place(row, sites, weights, apart) for each point. The weights add up to 1. `apart` goes
// from 0 at the first site to 1 where the second is as near.
template <class Place>
void weigh_neighbors(const PredictorCore& core, const Points& points, const Place& place) {
  check_points(points, "points");
  if (points.cols() != core.projection.centre.size()) {
    refuse("points has {} columns; it must have {}, as in the fit", points.cols(),
           core.projection.centre.size());
  }
  // The search is exact, so that a point's result does not depend on the others.
  const Neighbors found = nearest_neighbors(
      core.sites.rows(), core.projection.apply(points, "points").rows(), {core.neighbors});
  constexpr double rounding_share = 1e-5;  // of the projection
  Vector weights;
  for (Index row = 0; row < points.rows(); ++row) {
    const auto distances = found.distances.row(row);
    const double radius = distances[core.neighbors - 1];
    weights = distances.unaryExpr([&](double r) { return SelfTuning::weight(r, radius); });
    const bool is_site = distances[0] <= rounding_share * radius;
    const double second = distances[std::min<Index>(1, core.neighbors - 1)];
    place(row, found.indices.row(row), Vector(weights / weights.sum()),
          is_site ? 0 : distances[0] / second);
  }
}

}  // namespace

Predictor::Predictor(const AutoGraph& graph, const Labels& labels) {
  const auto core = predictor_core(graph, labels.size());
  core->labels = labels(graph.core().ordering.first_node());
  core_ = core;
}

Predictor::Predictor(const AutoGraph& graph, const Embedding& embedding) {
  const auto core = predictor_core(graph, embedding.coordinates.rows());
  core->coordinates = embedding.coordinates(graph.core().ordering.first_node(), Eigen::all);
  // A rough vector cannot be extended, and another graph's eigenvalues do not suit these weights.
  constexpr double least_kept = 0.5;
  core->gains = (1 - embedding.values.array()).max(least_kept).inverse();
  if (!graph.core().weights) core->gains.setOnes();
  core_ = core;
}

Predictor::Predictor(const Points& points, const Labels& labels)
    : Predictor(only_sites(points), labels) {}

Predictor::Predictor(const Points& points, const Embedding& embedding)
    : Predictor(only_sites(points), embedding) {}

bool Predictor::has_labels() const { return core_->labels.size() > 0; }

Index Predictor::features() const { return core_->projection.centre.size(); }

Labels Predictor::predict(const Points& points) const {
  if (!has_labels())
    refuse("the model holds an embedding and no labels; transform places points in it");
  Labels labels(points.rows());
  Labels near;
  weigh_neighbors(*core_, points,
                  [&](Index row, const auto& sites, const Vector& weights, double apart) {
                    near = core_->labels(sites);
                    labels[row] = near[0];
                    double most = 0;
                    if (apart == 0) return;
                    for (const Index label : near) {
                      const double vote = (near.array() == label).select(weights, 0).sum();
                      if (vote > most) labels[row] = label;
                      most = std::max(most, vote);
                    }
                  });
  return labels;
}

Matrix Predictor::transform(const Points& points) const {
  if (has_labels()) refuse("the model holds labels and no embedding; predict gives points those");
  const Matrix& known = core_->coordinates;
  Matrix placed = Matrix::Zero(points.rows(), known.cols());
  weigh_neighbors(*core_, points,
                  [&](Index row, const auto& sites, const Vector& weights, double apart) {
                    for (Index i = 0; i < weights.size(); ++i)
                      placed.row(row) += weights[i] * known.row(sites[i]);
                    // The extension misses a site's own coordinates a little, so it gives way to
                    // them.
                    placed.row(row).array() *= apart * core_->gains.transpose().array();
                    placed.row(row) += (1 - apart) * known.row(sites[0]);
                  });
  return placed;
}

}  // namespace fiedler
