#include "fiedler/propagate.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "graph/advice.hpp"
#include "graph/raw/raw_graph.hpp"
#include "learn/few_labels.hpp"
#include "learn/label_scores.hpp"
#include "mesh/mesh_core.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 6> propagate_method_names{"kernel",  "phase-field", "auto",
                                                                 "laplace", "poisson",     "mbo"};

void check_parameter(double value, std::string_view what) {
  constexpr double limit = 1e100;  // products of a few such numbers stay in range
  if (!(value >= 1 / limit && value <= limit)) {
    refuse("{} is {}; it must be positive, between {} and {}", what, value, 1 / limit, limit);
  }
}

bool has_parameters(PropagateMethod method) {
  return method == PropagateMethod::kernel || method == PropagateMethod::phase_field;
}

void check_class_sizes(const PropagateOptions& options, Index classes) {
  if (!options.class_sizes) return;
  if (options.method != PropagateMethod::mbo && options.method != PropagateMethod::automatic) {
    refuse("class_sizes is set, but only the methods 'mbo' and 'auto' take it");
  }
  if (options.class_sizes->size() != classes) {
    refuse("class_sizes has {} entries; it must have {}, one for each class",
           options.class_sizes->size(), classes);
  }
  for (const double size : *options.class_sizes) check_parameter(size, "a class size");
}

void check_options(const Graph& graph, const PropagateOptions& options) {
  check_undirected(graph.core(), "propagating labels");
  check_tolerance(options.tol);
  check_parameter(options.beta, "beta");
  check_parameter(options.epsilon, "epsilon");
  check_parameter(options.step, "step");
  check_parameter(options.fidelity, "fidelity");
  check_at_least_one(options.max_steps, "max_steps");
  if (options.balance && options.method != PropagateMethod::kernel) {
    refuse("balance is set, but only the method 'kernel' takes it");
  }
  if (!has_parameters(options.method) &&
      (options.rank || options.samples || options.eigensolver != EigsMethod::automatic)) {
    refuse(
        "a rank, an eigensolver or its samples are set, but the method '{}' takes no eigenvectors",
        name(options.method));
  }
  if (options.rank) check_range(*options.rank, 1, graph.n(), "rank");
  if (options.method == PropagateMethod::kernel && !options.rank &&
      (options.eigensolver != EigsMethod::automatic || options.samples)) {
    refuse(
        "an eigensolver or its samples are set, but the kernel method uses one only with a rank");
  }
}

Labels find_classes(Index nodes, const RowSpace& space, const Labels& labels) {
  if (labels.size() != nodes) {
    refuse("labels has {} entries; it must have {}, one for each node", labels.size(), nodes);
  }
  const Index first = space.offset(labels.size());
  std::set<Index> own;
  for (Index node = 0; node < labels.size(); ++node) {
    if (labels[node] < unlabelled) {
      refuse(
          "labels: entry {} (counted from 0) is {}; it must be a class from 0 on, or -1 for none",
          first + node, labels[node]);
    }
    if (labels[node] != unlabelled) own.insert(labels[node]);
  }
  std::vector<Index> classes = space.gather(std::vector(own.begin(), own.end()));
  if (classes.empty()) refuse("every label is -1; at least one node must have a class");
  std::ranges::sort(classes);
  return Labels::Map(classes.data(), std::unique(classes.begin(), classes.end()) - classes.begin());
}

// Counts the groups, and marks their components. With `balance`, gives the groups of a component
// equal parts along its null vector D^1/2 1, and keeps the sum of those parts.
void weigh_groups(const GraphCore& core, bool balance, KnownLabels& known) {
  struct Group {
    Index component;
    Index column;
    double part;
  };
  std::map<std::pair<Index, Index>, double> parts;
  for (const auto& [node, slot, column, weight] : known.entries) {
    parts[{core.components.labels[slot], column}] +=
        core.degrees()[slot] > 0 ? std::sqrt(core.degrees()[slot]) : 1;
  }
  std::vector<Group> own;
  for (const auto& [key, part] : std::exchange(parts, {}))
    own.push_back({key.first, key.second, part});
  for (const auto& [component, column, part] : core.space.gather(std::move(own))) {
    parts[{component, column}] += part;
  }

  struct Total {
    double part = 0;
    double groups = 0;
  };
  std::map<Index, Total> totals;
  for (const auto& [key, part] : parts) {
    known.in_component[key.first] = true;
    totals[key.first].part += part;
    totals[key.first].groups += 1;
  }
  known.groups = std::ssize(parts);
  if (!balance) return;
  for (auto& [node, slot, column, weight] : known.entries) {
    const Index component = core.components.labels[slot];
    weight = totals[component].part / totals[component].groups / parts[{component, column}];
  }
}

KnownLabels list_known(const GraphCore& core, const Labels& labels, const Labels& classes,
                       bool balance) {
  KnownLabels known{{}, classes.size(), 0, std::vector<bool>(core.components.count)};
  for (Index node = 0; node < labels.size(); ++node) {
    if (labels[node] == unlabelled) continue;
    const Index slot = core.ordering.slot_of_node()[node];
    const auto found = std::lower_bound(classes.begin(), classes.end(), labels[node]);
    known.entries.push_back({node, slot, found - classes.begin()});
  }
  weigh_groups(core, balance, known);
  return known;
}

void choose_labels(Propagation& result) {
  result.labels = highest_scores(result.scores);
  result.reached = result.labels.array() != unlabelled;
  for (Index& label : result.labels) label = label == unlabelled ? label : result.classes[label];
}

void warn_of_unreached(const GraphCore& core, const KnownLabels& known, Propagation& result) {
  Index cut_off = 0;
  Index faded = 0;
  for (Index node = 0; node < result.reached.size(); ++node) {
    if (result.reached[node]) continue;
    ++(known.in_component[core.components.labels[core.ordering.slot_of_node()[node]]] ? faded
                                                                                      : cut_off);
  }
  cut_off = core.space.sum(cut_off);
  faded = core.space.sum(faded);
  if (cut_off > 0) {
    result.warnings.push_back(fmt::format(
        "no label reaches {} of the {} nodes, whose components have none; label one node in each, "
        "or link them by {}",
        cut_off, core.all_nodes, more_links(core)));
  }
  if (faded > 0) {
    result.warnings.push_back(fmt::format(
        "no label reaches {} of the {} nodes, where the scores are too small to be told from "
        "errors; label some of them, or raise {}",
        faded, core.all_nodes, core.is_sparse() ? "beta" : "sigma or beta"));
  }
}

// The sign of a beta so large that the null vector decides alone: one class has taken all nodes, or
// many that it loses once every class has the same part along that vector.
void warn_of_collapse(const GraphCore& core, const Labels& given, const KnownLabels& known,
                      const PropagateOptions& options, Propagation& result) {
  constexpr double fewest_nodes = 50;  // fewer may well be of one class
  constexpr double least_lost_share = 0.25;
  if (options.method != PropagateMethod::kernel || options.balance ||
      known.groups == std::ranges::count(known.in_component, true)) {
    return;
  }
  const Vector roots = core.ordering.expand(degree_roots(core.degrees()));
  const Vector parts = core.space.sums(result.scores.transpose() * roots);
  const Labels winners = highest_scores(result.scores);
  const Labels even = highest_scores(result.scores * parts.cwiseInverse().asDiagonal());
  Matrix counts = Matrix::Zero(known.classes, 2);  // the nodes that a class has taken, and loses
  for (Index node = 0; node < given.size(); ++node) {
    if (given[node] != unlabelled || winners[node] == unlabelled) continue;
    ++counts(winners[node], 0);
    if (even[node] != winners[node]) ++counts(winners[node], 1);
  }
  counts = core.space.sums(counts);
  const double decided = counts.col(0).sum();
  Index winner = 0;
  const double taken = counts.col(0).maxCoeff(&winner);
  if (decided < fewest_nodes || (taken < decided && counts(winner, 1) < least_lost_share * decided))
    return;
  result.warnings.push_back(fmt::format(
      "one class took {} without a label, as beta = {:g} is large for this graph; set balance, "
      "lower "
      "{}, or use the method 'auto'",
      taken < decided ? fmt::format("{:.0f}% of the nodes", std::floor(100 * taken / decided))
                      : "every node",
      options.beta, core.is_sparse() ? "beta" : "beta or sigma"));
}

void score_with_parameters(const GraphCore& core, const KnownLabels& known,
                           const PropagateOptions& options, Propagation& result) {
  const auto find_scores = options.method == PropagateMethod::phase_field ? phase_field_scores
                           : options.rank                                 ? truncated_kernel_scores
                                                                          : kernel_scores;
  LabelScores found = find_scores(core, known, options);
  result.scores = core.ordering.expand(found.by_slot);
  for (Index i = 0; i < found.bonuses.size(); ++i) {
    result.scores(known.entries[i].node, known.entries[i].column) += found.bonuses[i];
  }
  result.iterations = found.iterations;
  result.converged = found.converged;
  result.warnings = std::move(found.warnings);
  result.method = options.method;
}

Propagation find_labels(const Graph& graph, const Labels& labels, const PropagateOptions& options,
                        const Vector& masses = {}) {
  check_options(graph, options);
  Propagation result;
  result.classes = find_classes(graph.size(), graph.ranks(), labels);
  check_class_sizes(options, result.classes.size());
  constexpr double blocks_held = 10;
  check_memory(8 * blocks_held * static_cast<double>(graph.size()) *
                   static_cast<double>(result.classes.size()),
               fmt::format("propagating {} classes", result.classes.size()), "merge some of them");
  const GraphCore& core = graph.core();
  const Labels held = core.placement.labels_to_held(labels);
  const KnownLabels known = list_known(core, held, result.classes, options.balance);

  const Stage stage("propagating");
  if (has_parameters(options.method)) {
    score_with_parameters(core, known, options, result);
  } else {
    score_few_labels(graph, labels, options, masses, result);
    result.scores = core.placement.to_held(result.scores);
  }
  choose_labels(result);
  if (masses.size() == 0) warn_of_unreached(core, known, result);
  warn_of_collapse(core, held, known, options, result);
  result.scores = core.placement.to_given(std::move(result.scores));
  result.labels = core.placement.labels_to_given(std::move(result.labels));
  result.reached = result.labels.array() != unlabelled;
  return result;
}

}  // namespace

std::string_view name(PropagateMethod method) {
  return propagate_method_names.at(static_cast<std::size_t>(method));
}

PropagateMethod parse_propagate_method(std::string_view text) {
  return parse_name<PropagateMethod>(text, propagate_method_names, "method");
}

Propagation propagate(const Graph& graph, const Labels& labels, const PropagateOptions& options) {
  return made_together(graph.ranks(), [&] { return find_labels(graph, labels, options); });
}

Propagation propagate(const AutoGraph& graph, const Labels& labels,
                      const PropagateOptions& options) {
  Propagation result = propagate(graph.graph(), labels, options);
  const Ordering& ordering = graph.core().ordering;
  if (!ordering.has_repeats() || graph.kernel() != nullptr) return result;
  // A site has the mean scores of its labelled copies, or of all if none is.
  Vector counted = (labels.array() != unlabelled).cast<double>();
  Vector counts(ordering.slots());
  ordering.collapse(counted, counts);
  counted = (ordering.expand(counts).array() > 0).select(counted, 1);
  ordering.collapse(counted, counts);
  Matrix sums(ordering.slots(), result.scores.cols());
  ordering.collapse(counted.asDiagonal() * result.scores, sums);
  for (Index node = 0; const std::int32_t site : ordering.slot_of_node()) {
    if (labels[node] == unlabelled) result.scores.row(node) = sums.row(site) / counts[site];
    ++node;
  }
  choose_labels(result);
  return result;
}

Propagation propagate(const Mesh& mesh, const Labels& labels, const PropagateOptions& options) {
  if (has_parameters(options.method) || options.method == PropagateMethod::mbo) {
    refuse("method is '{}'; a mesh takes 'auto', 'poisson' or 'laplace'", name(options.method));
  }
  if (options.class_sizes) refuse("class_sizes is set, but it is for graphs");
  const MeshPencil& pencil = mesh.core().pencil;
  const Indices& rows = pencil.row_of_vertex;
  const Labels classes = find_classes(mesh.n(), {}, labels);
  Labels of_sites = Labels::Constant(pencil.size(), unlabelled);
  for (Index vertex = mesh.n() - 1; vertex >= 0; --vertex) {
    if (labels[vertex] != unlabelled && rows[vertex] >= 0) of_sites[rows[vertex]] = labels[vertex];
  }
  if (of_sites.maxCoeff() == unlabelled) refuse("labels: only unused vertices have a class");

  // Tetrahedra and unmended triangles may have negative weights, which would let scores overshoot.
  SparseMatrix weights = -pencil.stiffness;
  weights.prune([](Index, Index, double weight) { return weight > 0; });
  if (weights.nonZeros() > 0) weights /= weights.coeffs().mean();
  Propagation result = find_labels(SparseGraph(weights), of_sites, options, pencil.masses);

  const auto column_of = [&](Index label) {
    return std::ranges::lower_bound(classes, label) - classes.begin();
  };
  Matrix scores = Matrix::Zero(pencil.size(), classes.size());
  for (Index j = 0; j < result.classes.size(); ++j) {
    scores.col(column_of(result.classes[j])) = result.scores.col(j);
  }
  const Index spread = std::exchange(result.classes, classes).size();
  result.scores = pencil.to_vertices(std::move(scores));
  for (Index vertex = 0; vertex < mesh.n(); ++vertex) {
    if (labels[vertex] == unlabelled ||
        (rows[vertex] >= 0 && of_sites[rows[vertex]] == labels[vertex]))
      continue;
    result.scores.row(vertex) = Vector::Unit(classes.size(), column_of(labels[vertex]));
  }
  choose_labels(result);
  if (spread < classes.size()) {
    result.warnings.push_back(fmt::format(
        "{} of the {} classes cannot spread, since their labels lie on unused or merged vertices",
        classes.size() - spread, classes.size()));
  }
  if (const Index unreached = (!result.reached).count(); unreached > 0) {
    result.warnings.push_back(fmt::format(
        "no label reaches {} of the {} vertices, which are unused or lie in parts that have none",
        unreached, mesh.n()));
  }
  return result;
}

}  // namespace fiedler
