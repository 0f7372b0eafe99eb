#include "fiedler/spread.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/ranks/meeting.hpp"
#include "core/sampling.hpp"
#include "core/tall.hpp"
#include "fiedler/kernel_graph.hpp"
#include "fiedler/neighbors.hpp"
#include "graph/graph_core.hpp"
#include "learn/faint_sums.hpp"
#include "summation/kernel_matrix.hpp"
#include "summation/pairs/on_card.hpp"

namespace fiedler {
namespace {

// Fast sums serve the rows down to some share of the largest. A smaller share needs tighter and
// slower sums, and leaves fewer rows to sum pair by pair.
constexpr double least_share = 1e-5;
constexpr double most_share = 0.01;

KernelSumOptions fast_options(const SpreadKernel& kernel, double share) {
  check_tolerance(kernel.tol);
  constexpr double tightest = 1e-13;  // that fast sums keep on any cloud
  return {.kernel = kernel.kernel,
          .sigma = kernel.sigma,
          .tol = std::max(kernel.tol * share / row_error_share, tightest),
          .windows = kernel.windows};
}

Indices rows_with_mass(const Matrix& x) {
  const Vector masses = x.rowwise().sum();
  Indices rows;
  for (std::int32_t row = 0; row < masses.size(); ++row) {
    if (masses[row] > 0) rows.push_back(row);
  }
  return rows;
}

// The share that nearly all rows reach in the first step, from a sample. Later steps even them out.
double needed_share(const Matrix& points, const Indices& labelled, const SpreadKernel& kernel) {
  const Matrix targets = pick_rows(points, sample_rows(points.rows(), 256));
  const Matrix sources = pick_rows(points, pick(labelled, sample_rows(std::ssize(labelled), 512)));
  Vector sums = kernel_block(targets, sources, fast_options(kernel, 1)).rowwise().sum();
  std::ranges::sort(sums);
  const double faint = sums[sums.size() / 100];
  return faint > 0 ? std::clamp(faint / sums.maxCoeff(), least_share, most_share) : least_share;
}

// W x, pair by pair, for an x that is zero outside a few rows.
Matrix sums_from_few(const Matrix& points, const Indices& few, const Matrix& x,
                     KernelSumOptions options) {
  options.method = SumMethod::direct;
  const Matrix sources = pick_rows(points, few);
  const Matrix values = pick_rows(x, few);
  Matrix sums = KernelSum(sources, points, options).apply(values);
  // Subtracting a point's own term would cancel, so these rows are summed without it.
  Matrix weights = kernel_block(sources, sources, options);
  weights.diagonal().setZero();
  sums(few, Eigen::all) = inner_products(weights, values);
  return sums;
}

void check_distributions(const View& rows, Index points, std::string_view what) {
  check_points(rows, what);
  if (rows.rows() != points) {
    refuse("{} has {} rows; it must have {}, one for each point", what, rows.rows(), points);
  }
  Index row = 0;
  Index column = 0;
  if (const double least = rows.minCoeff(&row, &column); least < 0) {
    refuse("{} holds {} in row {}; no entry may be negative", what, least, row);
  }
  if (rows.maxCoeff() == 0) refuse("{} is all zero; at least one point needs a label", what);
}

// Scales each row to sum 1. Returns the rows that are zero.
Indices normalize_rows(Matrix& rows) {
  Eigen::ArrayXd totals = rows.rowwise().sum();
  Indices empty;
  for (std::int32_t row = 0; row < totals.size(); ++row) {
    if (totals[row] > 0) continue;
    empty.push_back(row);
    totals[row] = 1;
  }
  rows.array().colwise() /= totals;
  return empty;
}

// Sums at the queries, each row accurate relative to its own sum.
Matrix sums_at(const Matrix& points, const Matrix& x, const Matrix& queries,
               const SpreadKernel& kernel, std::vector<std::string>& warnings) {
  KernelSumOptions options = fast_options(kernel, 10 * least_share);
  constexpr Index few_points = 300;  // planning costs each point about this many pairs
  if ((points.cols() > 3 && kernel.windows.empty()) ||
      std::min(points.rows(), queries.rows()) <= few_points) {
    options.method = SumMethod::direct;
    return KernelSum(points, queries, options).apply(x);
  }
  // With the queries as targets, a class that is faint at all of them would be summed again and
  // again, to an accuracy of its own that no row needs. So they join as sources without weight.
  Matrix cloud(points.rows() + queries.rows(), points.cols());
  cloud << points, queries;
  Matrix padded = Matrix::Zero(cloud.rows(), x.cols());
  padded.topRows(x.rows()) = x;
  const KernelSum fast(cloud, options);
  warnings = fast.plan().warnings;
  const Matrix everywhere = fast.apply(padded);
  Matrix sums = everywhere.bottomRows(queries.rows());
  FaintSums(points, queries, options, kernel.tol)
      .repair(x, everywhere.rowwise().sum().maxCoeff(), sums);
  return sums;
}

// Gives each listed query the row of the nearest point that has one.
void copy_nearest(const Matrix& points, const Matrix& rows, const Matrix& queries,
                  const Indices& listed, Matrix& result) {
  const Indices candidates = rows_with_mass(rows);
  const Neighbors nearest = nearest_neighbors(pick_rows(points, candidates),
                                              pick_rows(queries, listed), {.neighbors = 1});
  for (Index i = 0; i < std::ssize(listed); ++i) {
    const auto row = rows.row(candidates[nearest.indices(i, 0)]);
    result.row(listed[i]) = row / row.sum();
  }
}

void check_spreading(const View& known, Index points, const SpreadOptions& options) {
  check_distributions(known, points, "known");
  const double alpha = options.alpha;
  if (!(alpha > 0 && alpha < 1)) refuse("alpha is {}; it must be above 0 and below 1", alpha);
  if (!(options.change >= 0)) refuse("change is {}; it must be at least 0", options.change);
  check_at_least_one(options.max_steps, "max_steps");
}

// Sets the sums to W x in the given step.
using StepProduct = std::function<void(Index step, const Matrix& x, Matrix& sums)>;

// S is W between two factors `scales`. The advice is for points that no label reaches.
Spreading iterate(const View& known, const Vector& scales, const StepProduct& multiply,
                  const SpreadOptions& options, std::string_view advice) {
  const Stage stage("spreading labels");
  // F is held times this, so that a tiny weight times a tiny score does not underflow.
  constexpr double boost = 0x1p400;
  const double largest = known.maxCoeff();
  const double change = options.change / largest * boost;
  Spreading result{.distributions = known / largest * boost, .warnings = {}};
  Matrix& scores = result.distributions;
  const Matrix clamp = (1 - options.alpha) * scores;
  Matrix x(scores.rows(), scores.cols());
  Matrix next(scores.rows(), scores.cols());
  result.settled = scores.sum() < change;
  while (!result.settled && result.steps < options.max_steps) {
    x = scales.asDiagonal() * scores;
    multiply(result.steps, x, next);
    next = (options.alpha * scales).asDiagonal() * next + clamp;
    result.settled = (next - scores).lpNorm<1>() < change;
    scores.swap(next);
    advance(static_cast<double>(++result.steps) / static_cast<double>(options.max_steps));
  }

  if (const Indices unreached = normalize_rows(scores); !unreached.empty()) {
    result.warnings.push_back(
        fmt::format("no label reaches {} of the {} points, the first in row {}; {}",
                    unreached.size(), scores.rows(), unreached.front(), advice));
  }
  return result;
}

}  // namespace

Spreading spread_labels(const View& points, const View& known, const SpreadKernel& kernel,
                        const SpreadOptions& options) {
  check_points(points, "points");
  check_spreading(known, points.rows(), options);
  const Matrix cloud = points;
  const Indices labelled = rows_with_mass(known);
  const KernelSumOptions fast = fast_options(kernel, needed_share(cloud, labelled, kernel));
  const KernelGraph graph(
      cloud,
      {.kernel = fast.kernel, .sigma = fast.sigma, .tol = fast.tol, .windows = fast.windows});
  const SumMethod method = graph.plan().method;
  const bool exact =
      fast.windows.empty() && (method == SumMethod::direct ||
                               (method == SumMethod::cuda && !allows_single_precision(fast.tol)));
  FaintSums faint(cloud, cloud, fast, kernel.tol);
  const Eigen::ArrayXd degrees = graph.degrees();

  // A fast product costs each point about this many pairs for each column.
  constexpr Index product_in_pairs = 50;
  const bool few_labels =
      std::ssize(labelled) <= product_in_pairs * std::min<Index>(known.cols(), 20);
  bool all_pairwise = false;
  const auto multiply = [&](Index step, const Matrix& x, Matrix& sums) {
    if (step == 0 && few_labels) {
      sums = sums_from_few(cloud, labelled, x, fast);
    } else if (all_pairwise) {
      sums = faint.sum(x);
    } else {
      graph.multiply(x, sums);
      if (!exact) faint.repair(x, sums.rowwise().sum().maxCoeff(), sums);
    }
    all_pairwise = !exact && faint.nearly_all_faint(sums);
  };
  Spreading result = iterate(known, (degrees > 0).select(degrees.rsqrt(), 0), multiply, options,
                             "a wider kernel links them");
  result.warnings.insert(result.warnings.begin(), graph.plan().warnings.begin(),
                         graph.plan().warnings.end());
  return result;
}

Spreading spread_labels(const SparseGraph& graph, const View& known, const SpreadOptions& options) {
  check_one_rank(graph.ranks(), "label spreading", "use propagate");
  check_spreading(known, graph.n(), options);
  const GraphCore& core = graph.core();
  const ScratchPool scratch;
  const auto multiply = [&](Index /*step*/, const Matrix& x, Matrix& sums) {
    core.ordering.multiply(core.offers.reversed ? *core.offers.reversed : *core.weights, {0, 0}, x,
                           sums, scratch);
    sums = sums.cwiseMax(0);
  };
  const Eigen::ArrayXd degrees = graph.degrees();
  return iterate(
      known, (degrees > 0).select(degrees.rsqrt(), 1), multiply, options,
      "each step carries labels one edge further, so take more steps or more neighbours");
}

Extension extend_labels(const View& points, const View& distributions, const View& queries,
                        const SpreadKernel& kernel) {
  check_points(points, "points");
  check_queries(queries, points);
  check_distributions(distributions, points.rows(), "distributions");
  const Matrix sources = points;
  const Matrix targets = queries;
  const Matrix rows = distributions;
  Extension result;
  result.distributions = sums_at(sources, rows, targets, kernel, result.warnings);
  if (const Indices lost = normalize_rows(result.distributions); !lost.empty()) {
    copy_nearest(sources, rows, targets, lost, result.distributions);
    result.warnings.push_back(fmt::format(
        "{} of the {} queries, the first in row {}, are too far from all data to be classified, "
        "and take the nearest point's classes; a wider kernel reaches them",
        lost.size(), targets.rows(), lost.front()));
  }
  return result;
}

Extension extend_labels_by_neighbors(const View& points, const View& distributions,
                                     const View& queries, Index neighbors) {
  check_distributions(distributions, points.rows(), "distributions");
  const Neighbors found = nearest_neighbors(points, queries, {.neighbors = neighbors});
  Extension result{Matrix::Zero(queries.rows(), distributions.cols()), {}};
  for (const auto rows : found.indices.colwise()) {
    result.distributions += distributions(rows, Eigen::all);
  }
  if (const Indices lost = normalize_rows(result.distributions); !lost.empty()) {
    copy_nearest(points, distributions, queries, lost, result.distributions);
    result.warnings.push_back(fmt::format(
        "{} of the {} queries, the first in row {}, have no neighbour that a label reached, and "
        "take the classes of the nearest point that one did",
        lost.size(), queries.rows(), lost.front()));
  }
  return result;
}

}  // namespace fiedler
