#include "fiedler/eigs.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "fiedler/kernel_sum.hpp"
#include "spectrum/convergence.hpp"
#include "spectrum/slot_spectrum.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 9> eigs_method_names{
    "auto",      "lanczos",      "dense",        "nystrom", "nystrom-gaussian",
    "chebyshev", "shift-invert", "hierarchical", "lobpcg"};

// A vector that sums to zero over the copies of one point, and is zero elsewhere, has W v = -w v,
// where w joins two copies. So m copies of degree d add m - 1 eigenpairs, with the value d + w, or
// 1 + w / d if normalized.
struct Contrast {
  double value;
  int rank;
  Index slot;
  Index copies;  // the vector sets this many copies against the next one
};

// Those below `limit`, ascending, and at most `most`.
std::vector<Contrast> smallest_contrasts(const GraphCore& core, Laplacian kind, double limit,
                                         Index most) {
  std::vector<Contrast> firsts;
  const auto degrees = core.degrees();
  for (Index slot = 0; slot < degrees.size(); ++slot) {
    if (core.masses[slot] < 2) continue;
    const double sum = degrees[slot] + core.copy_weight;
    const double value = kind == Laplacian::combinatorial || sum == 0 ? sum : sum / degrees[slot];
    if (value < limit) firsts.push_back({value, core.space.rank(), slot, 1});
  }
  std::ranges::stable_sort(firsts, {}, &Contrast::value);
  std::vector<Contrast> contrasts;
  for (Contrast contrast : firsts) {
    const auto mass = static_cast<Index>(core.masses[contrast.slot]);
    for (; contrast.copies < mass && std::ssize(contrasts) < most; ++contrast.copies) {
      contrasts.push_back(contrast);
    }
  }
  contrasts = core.space.gather(std::move(contrasts));
  std::ranges::stable_sort(contrasts, {}, &Contrast::value);
  contrasts.resize(std::min<std::size_t>(contrasts.size(), most));
  return contrasts;
}

// Helmert's contrast, with the sign of Eigenpairs.
Vector contrast_vector(const GraphCore& core, const Contrast& contrast) {
  const Ordering& ordering = core.ordering;
  const auto copies = static_cast<double>(contrast.copies);
  const double entry = (contrast.copies == 1 ? 1 : -1) / std::sqrt(copies * (copies + 1));
  Vector vector = Vector::Zero(ordering.nodes());
  for (Index node = 0, seen = 0; contrast.rank == core.space.rank() && seen <= contrast.copies;
       ++node) {
    if (ordering.slot_of_node()[node] != contrast.slot) continue;
    vector[node] = seen++ < contrast.copies ? entry : -copies * entry;
  }
  return core.placement.to_given(vector);
}

// The k smallest of both kinds of pairs, over the nodes.
Eigenpairs merge(const Graph& graph, Eigenpairs on_slots, const std::vector<Contrast>& contrasts,
                 Index k, Laplacian kind) {
  const GraphCore& core = graph.core();
  const LaplacianOperator laplacian = graph.laplacian(kind);
  Vector values(k);
  Vector residuals(k);
  Matrix vectors = allocate(graph.size(), k);
  auto contrast = contrasts.begin();
  for (Index column = 0, next = 0; column < k; ++column) {
    if (contrast == contrasts.end() ||
        (next < on_slots.values.size() && on_slots.values[next] <= contrast->value)) {
      values[column] = on_slots.values[next];
      residuals[column] = on_slots.residuals[next];
      vectors.col(column) = core.expand(on_slots.vectors.col(next++));
      continue;
    }
    values[column] = contrast->value;
    vectors.col(column) = contrast_vector(core, *contrast++);
    residuals[column] = core.space.joined_norm(
        (laplacian.apply(vectors.col(column)) - values[column] * vectors.col(column)).norm());
    ++on_slots.products;
  }
  on_slots.values = std::move(values);
  on_slots.residuals = std::move(residuals);
  on_slots.vectors = std::move(vectors);
  return on_slots;
}

Eigenpairs node_eigenpairs(const Graph& graph, Index k, const EigsOptions& options) {
  check_range(k, 1, graph.n(), "k");
  const GraphCore& core = graph.core();
  check_eigs_options(graph.size(), k, options);
  const Index on_slots = std::min(k, core.all_slots);
  Eigenpairs pairs = slot_eigenpairs(core, on_slots, options, false);
  const double largest = on_slots == k ? pairs.values[k - 1] : INFINITY;
  const std::vector<Contrast> contrasts = smallest_contrasts(core, options.laplacian, largest, k);
  if (contrasts.empty()) {
    core.expand_in_place(pairs.vectors);
    return pairs;
  }
  pairs = merge(graph, std::move(pairs), contrasts, k, options.laplacian);
  // The tolerance is relative to the largest value returned, which the contrasts may have lowered.
  if (pairs.converged &&
      pairs.residuals.maxCoeff() > residual_limit(core, options, pairs.values[k - 1])) {
    EigsOptions tighter = options;
    tighter.tol = std::max(smallest_tolerance, options.tol * pairs.values[k - 1] / largest);
    pairs = merge(graph, slot_eigenpairs(core, on_slots, tighter, false), contrasts, k,
                  options.laplacian);
  }
  return pairs;
}

}  // namespace

std::string_view name(EigsMethod method) {
  return eigs_method_names.at(static_cast<std::size_t>(method));
}

EigsMethod parse_eigs_method(std::string_view text) {
  return parse_name<EigsMethod>(text, eigs_method_names, "method");
}

Eigenpairs eigs(const Graph& graph, Index k, const EigsOptions& options) {
  return made_together(graph.ranks(), [&] { return node_eigenpairs(graph, k, options); });
}

}  // namespace fiedler
