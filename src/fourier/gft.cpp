// `gft`: checks the options, forms the matrix, and calls a build.
#include "fiedler/gft.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "core/check.hpp"
#include "core/machine.hpp"
#include "core/progress.hpp"
#include "core/ranks/meeting.hpp"
#include "core/sparse_tools.hpp"
#include "fourier/start.hpp"
#include "graph/graph_core.hpp"
#include "graph/sparse_laplacian.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 3> method_names{"auto", "rotations", "shears"};
constexpr std::array<std::string_view, 4> score_names{"auto", "gap", "jacobi", "paper"};

constexpr double rounding = 64 * std::numeric_limits<double>::epsilon();

// A factor is held in the build's list and in a compiled program, and is copied once.
constexpr double bytes_a_factor = 3 * sizeof(Factor);
constexpr Index most_factors = 2'000'000'000;

// Beyond this a dense Laplacian takes longer to factor than a neighbour graph would serve.
constexpr Index largest_kernel_graph = 8192;

void check_options(const GftOptions& options, Index n) {
  if (options.alpha && options.factors) refuse("alpha and factors are both given; give one");
  if (options.alpha) check_not_negative(*options.alpha, "alpha");
  if (options.factors) check_range(*options.factors, 0, most_factors, "factors");
  constexpr double least_error = 1e-24;
  if (options.error && !(*options.error >= least_error && *options.error <= 1)) {
    refuse("error is {}; it must be between {} and 1", *options.error, least_error);
  }
  if (options.stages) check_range(*options.stages, 1, 1000, "stages");
  if (options.sweeps) check_range(*options.sweeps, 0, 100'000, "sweeps");
  if (options.quick && (options.stages > 1 || options.sweeps > 0 || options.reselect)) {
    refuse("quick skips stages, sweeps and reselect; give it or them");
  }
  if (options.reselect && options.sweeps == 0) refuse("reselect acts in sweeps, and sweeps is 0");
  if (!(options.max_condition >= 1 && options.max_condition <= 1e12)) {
    refuse("max_condition is {}; it must be between 1 and 1e12", options.max_condition);
  }
  if (options.spectrum.size() == 0) return;
  if (options.spectrum.size() != n) {
    refuse("spectrum has {} values; it must have {}", options.spectrum.size(), n);
  }
  check_points(options.spectrum, "spectrum");
}

Index budget_for(const GftOptions& options, Index n) {
  const auto size = static_cast<double>(n);
  const auto most = static_cast<double>(most_factors);
  if (is_open_ended(options)) {
    // Jacobi's method reaches rounding level with about 3 n^2 rotations.
    return static_cast<Index>(
        std::min({8 * size * size + 100, most, memory_limit() / (4 * bytes_a_factor)}));
  }
  const double budget = options.factors
                            ? static_cast<double>(*options.factors)
                            : std::nearbyint(options.alpha.value_or(1) * size * std::log2(size));
  if (budget > most) {
    refuse("alpha is {}, which gives {:.3g} factors; there may be at most {}",
           options.alpha.value_or(1), budget, most_factors);
  }
  check_memory(bytes_a_factor * budget, "holding the factors", "ask for fewer");
  return static_cast<Index>(budget);
}

bool is_symmetric(const SparseMatrix& matrix) {
  const SparseMatrix mirror = matrix.transpose();
  bool symmetric = true;
  for (Index row = 0; row < matrix.rows() && symmetric; ++row) {
    for_each_joint_entry(matrix, mirror, row, [&](Index /*column*/, double a, double b) {
      symmetric = symmetric && std::abs(a - b) <= rounding;  // the largest entry is near 1
    });
  }
  return symmetric;
}

// The candidate, scaled to length 1 on each component, if it is a null vector. Otherwise empty.
Vector null_entries(const SparseMatrix& matrix, const Partition& components, Vector candidate) {
  Vector squares = Vector::Zero(components.count);
  for (Index row = 0; row < matrix.rows(); ++row) {
    double sum = 0;
    double magnitude = 0;
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      sum += entry.value() * candidate[entry.col()];
      magnitude += std::abs(entry.value() * candidate[entry.col()]);
    }
    if (std::abs(sum) > 100 * rounding * magnitude) return {};
    squares[components.labels[row]] += candidate[row] * candidate[row];
  }
  for (Index row = 0; row < matrix.rows(); ++row) {
    candidate[row] /= std::sqrt(squares[components.labels[row]]);
  }
  return candidate;
}

// A dense matrix would take far more room than its transform.
bool is_worth_keeping(const SparseMatrix& matrix) {
  return matrix.nonZeros() <= std::max<Index>(1'000'000, 200 * matrix.rows());
}

// `candidate` is the null vector, if the matrix is a Laplacian. `graph` is then the graph, or null.
FourierTransform build(SparseMatrix matrix, const Vector& candidate, const GftOptions& given,
                       const Graph* graph = nullptr) {
  const Stage stage("factoring");
  const Index budget = budget_for(given, matrix.rows());
  matrix.prune([](Index /*row*/, Index /*column*/, double value) { return value != 0; });
  const int exponent = matrix.nonZeros() == 0 ? 0 : std::ilogb(matrix.coeffs().abs().maxCoeff());
  const auto scale = [](double* values, Index count, int power) {
    for (double& value : std::span(values, count)) value = std::ldexp(value, power);
  };
  GftOptions options = given;
  if (options.method == GftMethod::rotations) {
    matrix = checked_symmetric(matrix, "the matrix", "take the method 'shears'");
  }
  scale(matrix.valuePtr(), matrix.nonZeros(), -exponent);
  scale(options.spectrum.data(), options.spectrum.size(), -exponent);
  const bool symmetric = is_symmetric(matrix);
  if (symmetric) matrix = symmetric_part(matrix);
  if (options.method == GftMethod::automatic) {
    options.method = symmetric ? GftMethod::rotations : GftMethod::shears;
  }

  const Partition components = connected_components(matrix);
  const Vector null =
      symmetric && options.exact_null ? null_entries(matrix, components, candidate) : Vector();
  const FourierProblem problem{
      matrix, symmetric, null, components, budget, options.error.value_or(0), options};
  Factorization built =
      options.method == GftMethod::shears ? build_shears(problem) : build_rotations(problem);
  built.method = options.method;
  scale(built.spectrum.data(), built.spectrum.size(), exponent);
  if (!built.spectrum.allFinite()) refuse("the matrix's eigenvalues overflow; scale it down");
  built.converged = !options.error || built.error <= *options.error;
  if (!built.converged) {
    built.warnings.push_back(fmt::format(
        "the transform did not reach the error {}: it has {:.3g} with {} factors, {}",
        *options.error, built.error, built.factors.size(),
        std::ssize(built.factors) == budget ? "which is its budget" : "and more would not help"));
  }
  if (is_worth_keeping(matrix)) {
    scale(matrix.valuePtr(), matrix.nonZeros(), exponent);
    const bool normalized = graph != nullptr && options.laplacian != Laplacian::combinatorial;
    const Interval bounds = normalized ? Interval{0, 2} : spectrum_bounds(matrix);
    const bool real = symmetric || (graph != nullptr && !graph->core().offers.reversed);
    built.factored = std::make_shared<const Factored>(Factored{matrix, bounds, real});
  }
  return FourierTransform(std::move(built));
}

SparseMatrix weights_of(const Graph& graph) {
  const GraphCore& core = graph.core();
  if (core.offers.entries)
    return principal_submatrix(*core.offers.entries, core.ordering.slot_of_node());
  const Index n = graph.n();
  if (n > largest_kernel_graph) {
    refuse(
        "a kernel graph of {} nodes has a dense Laplacian, and gft takes at most {}; use a "
        "neighbour graph",
        n, largest_kernel_graph);
  }
  SparseMatrix weights(n, n);
  weights.reserve(n * n);
  for (std::int32_t node = 0; node < n; ++node) {
    const Vector column = core.offers.exact_columns({node});
    weights.startVec(node);
    for (Index other = 0; other < n; ++other) {
      if (column[other] != 0) weights.insertBack(node, other) = column[other];
    }
    checkpoint();
  }
  weights.finalize();
  return weights;
}

}  // namespace

std::string_view name(GftMethod method) {
  return method_names.at(static_cast<std::size_t>(method));
}

std::string_view name(GftScore score) { return score_names.at(static_cast<std::size_t>(score)); }

GftMethod parse_gft_method(std::string_view text) {
  return parse_name<GftMethod>(text, method_names, "method");
}

GftScore parse_gft_score(std::string_view text) {
  return parse_name<GftScore>(text, score_names, "score");
}

FourierTransform gft(const Graph& graph, const GftOptions& options) {
  check_one_rank(graph.ranks(), "a Fourier transform");
  check_options(options, graph.n());
  const SparseMatrix weights = weights_of(graph);
  Vector null = Vector::Ones(graph.n());
  if (options.laplacian == Laplacian::normalized) {
    const Vector degrees = weights * null;
    null = degree_roots(degrees);
  }
  return build(laplacian_of(weights, options.laplacian), null, options, &graph);
}

FourierTransform gft(const SparseMatrix& matrix, const GftOptions& options) {
  check_square(matrix, "matrix");
  check_options(options, matrix.rows());
  return build(matrix, Vector::Ones(matrix.rows()), options);
}

}  // namespace fiedler
