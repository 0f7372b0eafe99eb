#include "summation/planner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/progress.hpp"
#include "summation/composite_sum.hpp"
#include "summation/pairs/direct.hpp"
#include "summation/pairs/run_tree.hpp"
#include "summation/repeats.hpp"
#include "summation/survey.hpp"

namespace fiedler {
namespace {

// Up to this size, all pairs cost less than any planning.
constexpr Index always_direct = 256;

// Pair by pair, this many vectors share each evaluation of a weight at little extra cost.
constexpr Index pairwise_block = 8;

// Whether a search for the pairs within the cut-off saves enough over summing all of them.
bool cutoff_pays(const Cloud& cloud, Cutoff cutoff) {
  if (!cloud.profile->decays()) return false;
  const Indices rows = sample_rows(cloud.size(), 16);
  Matrix weights = kernel_columns(PaddedCloud(cloud, rows), PaddedCloud(cloud));
  double partners = 0;
  for (Index i = 0; i < weights.cols(); ++i) {
    weights(rows[i], i) = 0;
    const double least =
        (cutoff.relative ? weights.col(i).maxCoeff() : 1) * std::exp(-cutoff.decay);
    partners += static_cast<double>((weights.col(i).array() > least).count());
  }
  // Each dimension makes the tree return more points for each partner. A few partners are stored,
  // and then the search is paid only once.
  const double share = partners / static_cast<double>(weights.size());
  const bool stored = partners <= 64 * static_cast<double>(weights.cols()) && share < 0.1;
  return stored || share * std::pow(1.5, cloud.dimensions()) < 0.6;
}

// Collects the parts of a plan, and the order of its rows.
class Assembly {
 public:
  Assembly(const Cloud& cloud, const Promise& promise)
      : cloud_(cloud), promise_(promise), sum_(std::make_shared<CompositeSum>(cloud.size())) {}

  [[nodiscard]] bool has_islands() const { return !island_starts_.empty(); }
  [[nodiscard]] const Indices& order() const { return order_; }

  void add_loose(const Indices& rows) { loose_.insert(loose_.end(), rows.begin(), rows.end()); }

  void add_island(const Island& island, const Vector& masses) {
    const bool whole = island.rows.empty();
    Calibration fit = whole ? calibrate(cloud_, masses, island.neighbors, promise_)
                            : calibrate(cloud_.with(pick_rows(cloud_.points, island.rows)),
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
    append(order_, fit.order);
    append(loose_, fit.weak);
    result_.plan.error = std::max(result_.plan.error, fit.error);
    result_.plan.converged = result_.plan.converged && fit.converged;
    result_.noise = std::max(result_.noise, fit.noise);
    if (fit.sum->size() > largest_size_) {
      largest_size_ = fit.sum->size();
      largest_ = fit.design;
    }
    sum_->add_island(std::move(fit.sum), fit.design.cost);
  }

  // Everything but the ordering.
  PlannedSum finish(Cutoff cutoff) {
    const Index first_loose = std::ssize(order_);
    sort_for_run_tree(cloud_.points, loose_leaf_size, loose_);
    order_.insert(order_.end(), loose_.begin(), loose_.end());

    DisjointSets links(promise_.degrees ? cloud_.size() : 0);
    for (Index end = first_loose, island = std::ssize(island_starts_) - 1;
         promise_.degrees && island >= 0; end = island_starts_[island--]) {
      links.unite_new(island_starts_[island], end);
    }
    if (!loose_.empty()) {
      sum_->set_near_field(std::make_unique<NearField>(
          PaddedCloud(cloud_, order_), first_loose, cutoff, promise_.degrees ? &links : nullptr));
    }
    if (cloud_.profile->decays() && (!loose_.empty() || island_starts_.size() > 1)) {
      // Of the weights dropped from a row, a few lie just beyond the cut-off.
      result_.noise += std::exp(-cutoff.decay) * std::sqrt(cloud_.size());
    }
    result_.components = std::move(links).partition();
    result_.weights = sum_;
    const bool mostly_loose = std::ssize(loose_) > first_loose;
    result_.plan.method = promise_.method != SumMethod::automatic ? promise_.method
                          : mostly_loose                          ? SumMethod::neighbors
                                                                  : largest_.method;
    result_.plan.description = describe();
    result_.best_block = mostly_loose ? pairwise_block / 2 : 1;
    return std::move(result_);
  }

 private:
  [[nodiscard]] std::string describe() const {
    if (!has_islands()) return "the pairs within a cut-off";
    std::string text = largest_.description;
    if (island_starts_.size() > 1) {
      text += fmt::format(" on the largest of {} separate parts", island_starts_.size());
    }
    if (!loose_.empty()) {
      text += fmt::format("; {} point{} pair by pair", loose_.size(), loose_.size() > 1 ? "s" : "");
    }
    return text;
  }

  const Cloud& cloud_;
  const Promise& promise_;
  std::shared_ptr<CompositeSum> sum_;
  PlannedSum result_;
  Indices order_;
  Indices loose_;
  std::vector<Index> island_starts_;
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
  if (method == SumMethod::direct || (automatic && cloud.size() <= always_direct)) {
    order = all_rows(cloud.size());
    return plan_direct(cloud, promise);
  }
  const Cutoff cutoff{std::log(masses.sum() / promise.dropped_weight()), promise.degrees};
  Survey survey;
  if (promise.by_hand) {
    survey.islands.push_back({{}, static_cast<double>(cloud.size())});
  } else if (method == SumMethod::neighbors || cloud.dimensions() > axes) {
    survey.loose = all_rows(cloud.size());
  } else {
    survey = survey_cloud(cloud, cutoff.decay, method);
  }

  Assembly assembly(cloud, promise);
  assembly.add_loose(survey.loose);
  for (const Island& island : survey.islands) {
    assembly.add_island(island, masses);
    advance(0.9 * static_cast<double>(assembly.order().size()) / static_cast<double>(cloud.size()));
  }
  if (automatic && !assembly.has_islands() && !cutoff_pays(cloud, cutoff)) {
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
      repeats ? plan_distinct(term.cloud().with(pick_rows(points, repeats->first_node())),
                              repeats->masses(), promise, order)
              : plan_distinct(term.cloud(), Vector::Ones(points.rows()), promise, order);

  Indices slots = inverse(order);
  if (repeats) slots = pick(slots, repeats->slot_of_node());
  result.ordering = Ordering(std::move(slots), std::ssize(order));
  result.plan.distinct_points = std::ssize(order);
  if (!result.plan.converged) {
    result.plan.warnings.push_back(fmt::format(
        "the kernel sums{} miss tol = {}: their measured relative error is {:.2g}{}",
        promise.degrees ? " or the degrees" : "", promise.tol, result.plan.error,
        promise.by_hand ? "; leave the NFFT's parameters to the planner, or raise them" : ""));
  }
  return result;
}

}  // namespace fiedler
