#include "fiedler/kernel_graph.hpp"

#include <algorithm>
#include <limits>

#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/meeting.hpp"
#include "core/sampling.hpp"
#include "graph/coarse_level.hpp"
#include "graph/default_sigma.hpp"
#include "graph/graph_core.hpp"
#include "summation/additive_sum.hpp"
#include "summation/regions.hpp"

namespace fiedler {
namespace {

// Windows order the points in different ways, so their mean works in the user's order.
PlannedSum plan_weights(const std::vector<Term>& terms) {
  if (terms.size() == 1) return plan_sum(terms[0]);
  const auto sum = std::make_shared<AdditiveSum>(terms);
  return {sum,
          Ordering(all_rows(sum->size()), sum->size()),
          sum->components(),
          sum->plan(),
          sum->noise(),
          sum->best_block()};
}

void check_degrees(const GraphCore& core, const KernelGraphOptions& options, bool by_hand) {
  if (const Index lost = across::sum(core.space, (core.degrees() <= 0).count());
      by_hand && lost > 0 && core.all_nodes > 1) {
    refuse(
        "these NFFT parameters give {} nodes a degree at or below 0; raise the bandwidth and "
        "the cutoff, or leave them to the planner",
        lost);
  }
  if (!options.radial) return;
  const Matrix sampled =
      core.offers.exact_columns(RowSample(core.space, core.ordering.nodes(), 4).rows);
  if ((core.degrees() < 0).any() || (sampled.array() < 0).any()) {
    refuse(
        "the radial kernel is negative between some points; a graph's weights must be at least 0");
  }
}

}  // namespace

struct KernelGraph::Parts {
  Parts(const View& points, const KernelGraphOptions& options) {
    const Ranks& ranks = options.ranks;
    check_points(points, "points", ranks);
    check_windows(options.windows, points.cols());
    sigma = options.sigma ? *options.sigma : default_sigma(points, options.windows, ranks);
    const Placement placement = place_points(ranks, points, options.windows);
    const auto terms_of = [&](const View& held) {
      return make_terms(held, nullptr,
                        {options.kernel, sigma, options.tol, options.windows, options.method,
                         options.nfft, options.radial},
                        ranks);
    };
    std::vector<Term> terms =
        placement.moves() ? terms_of(placement.to_held(points)) : terms_of(points);
    for (Term& term : terms) term.promise.degrees = true;
    PlannedSum sum = plan_weights(terms);
    plan = std::move(sum.plan);
    core = std::make_shared<GraphCore>(std::move(sum.weights), std::move(sum.ordering),
                                       std::move(sum.components), sum.best_block);
    core->set_placement(placement);
    core->copy_weight = terms[0].profile.diagonal();
    core->offers.exact_columns = [terms](const Indices& nodes) {
      Matrix columns = exact_columns(terms, terms[0].points->rows(), nodes);
      const Ranks& all = terms[0].ranks;
      Index column = across::starts(all, std::ssize(nodes))[all.rank()];
      for (const std::int32_t node : nodes) columns(node, column++) = 0;
      return columns;
    };
    if (terms.size() == 1) {
      core->offers.coarse_level = [term = terms[0], own = core.get()](Index least_cells) {
        return coarse_level(term, *own, least_cells);
      };
    }
    check_degrees(*core, options, terms[0].promise.by_hand);
  }

  double sigma;
  SumPlan plan;
  std::shared_ptr<GraphCore> core;
};

KernelGraph::KernelGraph(const View& points, const KernelGraphOptions& options)
    : KernelGraph(made_together(options.ranks,
                                [&] { return std::make_shared<const Parts>(points, options); })) {}

KernelGraph::KernelGraph(std::shared_ptr<const Parts> parts)
    : Graph(parts->core), parts_(std::move(parts)) {}

double KernelGraph::sigma() const { return parts_->sigma; }

const SumPlan& KernelGraph::plan() const { return parts_->plan; }

// E is symmetric, so the sum of its row i is |E e_i|_1: equation 3.7, on sampled rows.
ErrorEstimate KernelGraph::error_estimate(Index samples) const {
  check_one_rank(ranks(), "the error estimate");
  check_at_least_one(samples, "samples");
  const Vector all_degrees = degrees();
  Index densest = 0;
  const double largest_degree = all_degrees.maxCoeff(&densest);
  if (largest_degree <= 0) return {};
  Indices rows = sample_rows(n(), samples);
  if (samples < n()) rows[0] = static_cast<std::int32_t>(densest);  // errors add up most there

  ErrorEstimate estimate;
  for (const std::int32_t row : rows) {
    const Vector errors = core().offers.exact_columns({row}) - apply(Vector::Unit(n(), row));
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
