#include "fiedler/kernel_graph.hpp"

#include <algorithm>
#include <limits>

#include "core/check.hpp"
#include "graph/default_sigma.hpp"
#include "graph/graph_core.hpp"
#include "summation/pairs/direct.hpp"
#include "summation/planner.hpp"

namespace fiedler {

struct KernelGraph::Parts {
  Parts(const View& input, const KernelGraphOptions& options) {
    check_points(input, "points");
    Promise promise = make_promise(options.tol, options.method, options.nfft, input.cols());
    promise.degrees = true;
    sigma = options.sigma ? *options.sigma : default_sigma(input);
    scale = unit_scale(sigma);
    points = scaled_points(input, scale);
    PlannedSum sum = plan_sum(points, sigma * scale, promise);
    plan = std::move(sum.plan);
    core = std::make_shared<GraphCore>(std::move(sum.weights), std::move(sum.ordering),
                                       std::move(sum.components), sum.best_block);
    if (const Index lost = (core->degrees() <= 0).count();
        promise.by_hand && lost > 0 && input.rows() > 1) {
      refuse(
          "these NFFT parameters give {} nodes a degree at or below 0; raise the bandwidth and "
          "the cutoff, or leave them to the planner",
          lost);
    }
  }

  double sigma;
  double scale;
  Matrix points;  // scaled
  SumPlan plan;
  std::shared_ptr<const GraphCore> core;
};

KernelGraph::KernelGraph(const View& points, const KernelGraphOptions& options)
    : KernelGraph(std::make_shared<const Parts>(points, options)) {}

KernelGraph::KernelGraph(std::shared_ptr<const Parts> parts)
    : Graph(parts->core), parts_(std::move(parts)) {}

double KernelGraph::sigma() const { return parts_->sigma; }

const SumPlan& KernelGraph::plan() const { return parts_->plan; }

// E is symmetric, so the sum of its row i is |E e_i|_1: equation 3.7, on sampled rows.
ErrorEstimate KernelGraph::error_estimate(Index samples) const {
  if (samples < 1) refuse("samples is {}; it must be at least 1", samples);
  const Vector all_degrees = degrees();
  Index densest = 0;
  const double largest_degree = all_degrees.maxCoeff(&densest);
  if (largest_degree <= 0) return {};
  Indices rows = sample_rows(n(), samples);
  if (samples < n()) rows[0] = static_cast<std::int32_t>(densest);  // errors add up most there

  ErrorEstimate estimate;
  const double scaled_sigma = parts_->sigma * parts_->scale;
  const PaddedCloud sources(parts_->points, scaled_sigma);
  for (const std::int32_t row : rows) {
    Vector errors = kernel_columns({parts_->points.row(row), scaled_sigma}, sources);
    errors[row] = 0;
    errors -= apply(Vector::Unit(n(), row));
    estimate.kernel_error = std::max(estimate.kernel_error, errors.cwiseAbs().maxCoeff());
    estimate.epsilon = std::max(estimate.epsilon, errors.cwiseAbs().sum() / largest_degree);
  }
  const double epsilon = estimate.epsilon;
  const double eta = estimate.eta =
      (all_degrees.array() > 0).select(all_degrees, largest_degree).minCoeff() / largest_degree;
  estimate.bound = epsilon < eta ? epsilon / eta * (1 + eta) / (eta - epsilon)
                                 : std::numeric_limits<double>::infinity();
  return estimate;
}

}  // namespace fiedler
