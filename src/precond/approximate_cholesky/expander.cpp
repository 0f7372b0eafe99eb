#include "precond/approximate_cholesky/expander.hpp"

#include <atomic>
#include <cmath>
#include <limits>
#include <numbers>

#include "core/sparse_algebra.hpp"
#include "krylov/density.hpp"

namespace fiedler::elimination {
namespace {

// The lower end of the spectrum that the steps are made for. A higher one takes more rounds, and
// fewer steps. Both were tuned on preferential attachment with weights over 6 powers of ten.
constexpr double least_eigenvalue = 0.12;
constexpr int chebyshev_steps = 3;

// They lift an eigenvalue near 0 out of a random vector of a million entries.
constexpr Index lanczos_steps = 12;

double node_ns(const Remainder& graph) {
  const Index middle = graph.nodes / 2;
  return 2.0 * graph.rows[middle].degree;
}

Vector diagonal_of(const Remainder& graph) {
  Vector diagonal(graph.nodes);
  for_each_share(graph.nodes, node_ns(graph), [&](Range nodes) {
    for (Index node = nodes.begin; node < nodes.end; ++node) {
      double sum = graph.is_grounded ? graph.ground[node] : 0;
      for (const Arc arc : graph.neighbors(node)) sum += std::abs(arc.weight());
      diagonal[node] = sum < std::numeric_limits<double>::min() ? 0 : sum;
    }
  });
  return diagonal;
}

// With unsorted rows.
SparseMatrix normalized_laplacian(const Remainder& graph, const Vector& scales, Index& entries) {
  SparseMatrix matrix(graph.nodes, graph.nodes);
  int* starts = matrix.outerIndexPtr();
  for (Index node = 0; node < graph.nodes; ++node) {
    starts[node + 1] = starts[node] + graph.rows[node].degree + 1;
  }
  entries = starts[graph.nodes];
  sparse_algebra::allocate_entries(matrix, entries);
  for_each_share(graph.nodes, node_ns(graph), [&](Range nodes) {
    for (auto node = static_cast<int>(nodes.begin); node < nodes.end; ++node) {
      int place = starts[node];
      for (const Arc arc : graph.neighbors(node)) {
        matrix.innerIndexPtr()[place] = arc.node();
        matrix.valuePtr()[place++] = -arc.weight() * scales[node] * scales[arc.node()];
      }
      matrix.innerIndexPtr()[place] = node;
      matrix.valuePtr()[place] = 1;
    }
  });
  return matrix;
}

// Whether the indicator of some edge's two ends has a small Rayleigh quotient.
bool has_tight_pair(const Remainder& graph, const Vector& diagonal) {
  std::atomic<bool> found = false;
  for_each_share(graph.nodes, node_ns(graph), [&](Range nodes) {
    for (Index node = nodes.begin; node < nodes.end && !found; ++node) {
      for (const Arc arc : graph.neighbors(node)) {
        const double bond = 2 * std::abs(arc.weight()) / (1 - least_eigenvalue);
        if (bond > diagonal[node] && bond > diagonal[node] + diagonal[arc.node()]) found = true;
      }
    }
  });
  return found;
}

// The inverse of a root of Chebyshev's polynomial. The interval ends a little above 2, which bounds
// the eigenvalues, so that the iteration is definite whatever they are.
double step_length(int step) {
  constexpr double highest = 2.02;
  const double angle = std::numbers::pi * (step + 0.5) / chebyshev_steps;
  return 2 / (highest + least_eigenvalue + (highest - least_eigenvalue) * std::cos(angle));
}

}  // namespace

std::shared_ptr<const Expander> Expander::of(const Remainder& graph, std::uint64_t seed) {
  const Vector diagonal = diagonal_of(graph);
  if (has_tight_pair(graph, diagonal)) return nullptr;
  auto expander = std::make_shared<const Expander>(graph, diagonal);
  DensitySurvey survey(expander->normalized_, diagonal.cwiseSqrt().stableNormalized(), 1, seed, 1);
  return survey.ends(lanczos_steps).low >= least_eigenvalue / 2 ? expander : nullptr;
}

Expander::Expander(const Remainder& graph, const Vector& diagonal)
    : scales_((diagonal.array() > 0).select(diagonal.array().rsqrt(), 0)),
      normalized_(normalized_laplacian(graph, scales_, entries_)) {}

void Expander::solve(Index width, double* rows) const {
  auto b = pool_.borrow(size(), width);
  auto x = pool_.borrow(size(), width);
  auto next = pool_.borrow(size(), width);
  const auto lanes = [&](double* data) { return Matrix::Map(data, width, size()); };
  lanes(b.data()) = lanes(rows) * scales_.asDiagonal();
  x.flat() = step_length(0) * b.flat();
  for (int step = 1; step < chebyshev_steps; ++step) {
    const double length = step_length(step);
    normalized_.update(x, {.product = -length, .input = 1, .extra = length, .addend = &b}, next);
    std::swap<Panel>(x, next);
  }
  lanes(rows) = lanes(x.data()) * scales_.asDiagonal();
}

}  // namespace fiedler::elimination
