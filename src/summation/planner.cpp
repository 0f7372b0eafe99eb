#include "summation/planner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/progress.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/components.hpp"
#include "core/ranks/row_space.hpp"
#include "core/repeats.hpp"
#include "core/sampling.hpp"
#include "summation/composite_sum.hpp"
#include "summation/pairs/direct.hpp"
#include "summation/pairs/on_card.hpp"
#include "summation/pairs/run_tree.hpp"
#include "summation/survey.hpp"

namespace fiedler {
namespace {

// Up to this size, all pairs cost less than any planning.
constexpr Index always_direct = 256;

// Pair by pair, this many vectors share each evaluation of a weight at little extra cost.
constexpr Index pairwise_block = 8;

// The pairs within the cut-off, from a sample.
struct NearPairs {
  NearPairs(const Cloud& cloud, Cutoff cutoff);

  // Whether a search for them saves enough over summing all pairs.
  [[nodiscard]] bool pay() const { return stored || visited < 0.6; }

  double share = 1;     // of all pairs
  double visited = 1;   // the share that a search for them looks at
  bool stored = false;  // if they are few, the search is paid only once
};

NearPairs::NearPairs(const Cloud& cloud, Cutoff cutoff) {
  if (!cloud.profile->decays()) return;
  const RowSample sample(cloud.ranks, cloud.size(), 16);
  const Matrix sampled = sample.of(cloud.points);
  Matrix weights = kernel_columns(PaddedCloud(cloud.with(sampled)), PaddedCloud(cloud));
  for (Index i = sample.first; const std::int32_t row : sample.rows) weights(row, i++) = 0;
  double partners = 0;
  for (const auto column : weights.colwise()) {
    const double least =
        (cutoff.relative ? RowSpace(cloud.ranks).max_of(column) : 1) * std::exp(-cutoff.decay);
    partners += static_cast<double>((column.array() > least).count());
  }
  partners = across::sum(cloud.ranks, partners);
  share = partners / static_cast<double>(cloud.total() * weights.cols());
  // Each dimension makes the tree return more points for each partner.
  visited = share * std::pow(1.5, cloud.dimensions());
  stored =
      partners <= most_stored_pairs_a_point * static_cast<double>(weights.cols()) && share < 0.1;
}

// Whether all pairs on the card are likely to beat the processor's best plan.
bool card_pays(const Cloud& cloud, const Survey& survey, Cutoff cutoff, const Promise& promise) {
  if (promise.card == nullptr || cloud.ranks.several()) return false;
  const auto n = static_cast<double>(cloud.size());
  const double card_ns = card_cost(n * n / 2, cloud.size(), cloud.dimensions(), promise.tol);
  double own_ns = 0;
  for (const Island& island : survey.islands) {
    own_ns += island.whole ? forecast_cost(cloud, island.neighbors, promise)
                           : forecast_cost(cloud.with(pick_rows(cloud.points, island.rows)),
                                           island.neighbors, promise);
  }
  // Beside islands, the loose points are those that have few partners.
  if (!survey.islands.empty()) return card_ns < own_ns;

  const double all_pairs_ns = n * n / 2 * cloud.profile->pair_ns(cloud.dimensions());
  const NearPairs near(cloud, cutoff);
  const double one_leaf = loose_leaf_size / n * std::pow(1.5, cloud.dimensions());
  const double visited = std::min(1.0, std::max(near.visited, one_leaf));
  constexpr double products_in_a_job = 30;
  return card_ns <
         all_pairs_ns * (near.stored ? near.share + visited / products_in_a_job : visited);
}

// Collects the parts of a plan, and the order of its rows.
class Assembly {
 public:
  Assembly(const Cloud& cloud, const Promise& promise)
      : cloud_(cloud), promise_(promise), sum_(std::make_shared<CompositeSum>(cloud)) {}

  [[nodiscard]] const Indices& order() const { return order_; }

  // Of all ranks.
  [[nodiscard]] Index count_islands() const {
    return std::ssize(ties_) +
           across::sum(cloud_.ranks, std::ssize(island_starts_) - std::ssize(ties_));
  }

  void add_loose(const Indices& rows) { loose_.insert(loose_.end(), rows.begin(), rows.end()); }

  // The ranks fit the islands that they share together, and then each its own.
  void add_islands(const std::vector<Island>& islands, const Vector& masses) {
    const auto is_here = [&](const Island& island) {
      return island.whole ? cloud_.size() > 0 : !island.rows.empty();
    };
    Vector holders(islands.size());
    for (Index i = 0; i < holders.size(); ++i) holders[i] = is_here(islands[i]) ? 1 : 0;
    holders = across::sums(cloud_.ranks, holders);
    for (const bool shared : {true, false}) {
      for (Index i = 0; i < holders.size(); ++i) {
        if (shared ? holders[i] < 2 : holders[i] > 1 || !is_here(islands[i])) continue;
        add_island(islands[i], masses, shared ? cloud_.ranks : Ranks());
        advance(0.9 * static_cast<double>(order_.size()) / static_cast<double>(cloud_.size() + 1));
      }
    }
  }

  // Everything but the ordering.
  PlannedSum finish(Cutoff cutoff) {
    const Ranks& ranks = cloud_.ranks;
    const Index first_loose = std::ssize(order_);
    const Index loose = across::sum(ranks, std::ssize(loose_));
    const Index islands = count_islands();
    sort_for_run_tree(cloud_.points, loose_leaf_size, loose_);
    order_.insert(order_.end(), loose_.begin(), loose_.end());

    DisjointSets links(promise_.degrees ? cloud_.size() : 0);
    for (Index end = first_loose, island = std::ssize(island_starts_) - 1;
         promise_.degrees && island >= 0; end = island_starts_[island--]) {
      links.unite_new(island_starts_[island], end);
    }
    const Route* guests = nullptr;
    if (loose > 0) {
      auto near_field =
          std::make_unique<NearField>(PaddedCloud(cloud_, order_), first_loose, cutoff,
                                      promise_.degrees ? &links : nullptr, ranks);
      guests = near_field->guests();
      sum_->set_near_field(std::move(near_field));
    }
    if (promise_.degrees) {
      result_.components = join_components(ranks, std::move(links), guests, ties_);
    }
    result_.weights = sum_;
    report(loose, islands);
    if (cloud_.profile->decays() && (loose > 0 || islands > 1)) {
      // Of the weights dropped from a row, a few lie just beyond the cut-off.
      result_.noise += std::exp(-cutoff.decay) * std::sqrt(cloud_.total());
    }
    return std::move(result_);
  }

 private:
  void add_island(const Island& island, const Vector& masses, const Ranks& ranks) {
    const bool whole = island.whole;
    Calibration fit =
        whole ? calibrate(cloud_.with(cloud_.points, ranks), masses, island.neighbors, promise_)
              : calibrate(cloud_.with(pick_rows(cloud_.points, island.rows), ranks),
                          pick_rows(masses, island.rows), island.neighbors, promise_);
    if (!fit.sum) {
      add_loose(whole ? all_rows(cloud_.size()) : island.rows);
      return;
    }
    const auto append = [&](Indices& list, const Indices& rows) {
      const Indices& in_cloud = whole ? rows : pick(island.rows, rows);
      list.insert(list.end(), in_cloud.begin(), in_cloud.end());
    };
    island_starts_.push_back(std::ssize(order_));
    if (ranks.several()) {
      ties_.push_back(fit.order.empty() ? -1 : static_cast<std::int32_t>(order_.size()));
    }
    append(order_, fit.order);
    append(loose_, fit.weak);
    result_.plan.error = std::max(result_.plan.error, fit.error);
    result_.plan.converged = result_.plan.converged && fit.converged;
    result_.noise = std::max(result_.noise, fit.noise);
    result_.bias = std::max(result_.bias, fit.bias);
    if (const Index size = across::sum(ranks, fit.sum->size()); size > largest_size_) {
      largest_size_ = size;
      largest_ = fit.design;
      result_.resolution = fit.design.resolution;
    }
    sum_->add_island(std::move(fit.sum), fit.design.cost);
  }

  // The same on all ranks, for these counts of all.
  void report(Index loose, Index islands) {
    const Ranks& ranks = cloud_.ranks;
    SumPlan& plan = result_.plan;
    plan.error = across::max(ranks, plan.error);
    plan.converged = across::all(ranks, plan.converged);
    result_.noise = across::max(ranks, result_.noise);
    Index teller = 0;
    across::each(ranks, static_cast<double>(largest_size_)).maxCoeff(&teller);
    const SumMethod method = across::gather(ranks, std::vector{largest_.method})[teller];
    const bool mostly_loose = 2 * loose > cloud_.total();
    plan.method = promise_.method != SumMethod::automatic ? promise_.method
                  : mostly_loose                          ? SumMethod::neighbors
                                                          : method;
    result_.best_block = mostly_loose ? pairwise_block / 2 : 1;

    plan.description = islands == 0
                           ? "the pairs within a cut-off"
                           : across::gather(ranks, std::vector{largest_.description})[teller];
    if (islands > 1)
      plan.description += fmt::format(" on the largest of {} separate parts", islands);
    if (islands > 0 && loose > 0) {
      plan.description += fmt::format("; {} point{} pair by pair", loose, loose > 1 ? "s" : "");
    }
  }

  const Cloud& cloud_;
  const Promise& promise_;
  std::shared_ptr<CompositeSum> sum_;
  PlannedSum result_;
  Indices order_;
  Indices loose_;
  std::vector<Index> island_starts_;
  Indices ties_;  // for each island that ranks share, one of this rank's rows in it, or -1
  Design largest_;
  Index largest_size_ = 0;
};

PlannedSum plan_direct(const Cloud& cloud, const Promise& promise) {
  const auto sum = std::make_shared<DirectSum>(cloud);
  PlannedSum result;
  result.weights = sum;
  if (promise.degrees) result.components = sum->components();
  result.plan.method = SumMethod::direct;
  result.plan.description = "all pairs";
  result.best_block = pairwise_block;
  return result;
}

// Also gives the row of the cloud in each slot.
PlannedSum plan_distinct(const Cloud& cloud, const Vector& masses, const Promise& promise,
                         Indices& order) {
  const SumMethod method = promise.method;
  const bool automatic = method == SumMethod::automatic;
  if (method == SumMethod::direct || (automatic && cloud.total() <= always_direct)) {
    order = all_rows(cloud.size());
    return plan_direct(cloud, promise);
  }
  if (method == SumMethod::cuda) return plan_on_card(cloud, masses, promise, order);
  const Cutoff cutoff{std::log(across::sum(cloud.ranks, masses.sum()) / promise.dropped_weight()),
                      promise.degrees};
  Survey survey;
  if (promise.by_hand) {
    survey.islands.push_back({{}, static_cast<double>(cloud.total()), true});
  } else if (method == SumMethod::neighbors || cloud.dimensions() > axes) {
    survey.loose = all_rows(cloud.size());
  } else {
    survey = survey_cloud(cloud, cutoff.decay, method);
  }

  if (automatic && card_pays(cloud, survey, cutoff, promise)) {
    return plan_on_card(cloud, masses, promise, order);
  }

  Assembly assembly(cloud, promise);
  assembly.add_loose(survey.loose);
  assembly.add_islands(survey.islands, masses);
  if (automatic && assembly.count_islands() == 0 && !NearPairs(cloud, cutoff).pay()) {
    order = all_rows(cloud.size());
    return plan_direct(cloud, promise);
  }
  PlannedSum result = assembly.finish(cutoff);
  order = assembly.order();
  return result;
}

}  // namespace

PlannedSum plan_sum(const Term& term) {
  const Matrix& points = *term.points;
  const Promise& promise = term.promise;
  const Stage stage("planning");
  const std::optional<Ordering> repeats = merge_repeats(points);
  Indices order;
  PlannedSum result =
      repeats
          ? plan_distinct(term.cloud().with(pick_rows(points, repeats->first_node()), term.ranks),
                          repeats->masses(), promise, order)
          : plan_distinct(term.cloud().with(points, term.ranks), Vector::Ones(points.rows()),
                          promise, order);

  Indices slots = inverse(order);
  if (repeats) slots = pick(slots, repeats->slot_of_node());
  result.ordering = Ordering(std::move(slots), std::ssize(order));
  result.plan.distinct_points = across::sum(term.ranks, std::ssize(order));
  if (!result.plan.converged) {
    result.plan.warnings.push_back(fmt::format(
        "the kernel sums{} miss tol = {}: their measured relative error is {:.2g}{}",
        promise.degrees ? " or the degrees" : "", promise.tol, result.plan.error,
        promise.by_hand ? "; leave the NFFT's parameters to the planner, or raise them" : ""));
  }
  return result;
}

}  // namespace fiedler
