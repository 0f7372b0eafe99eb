#include "summation/additive_sum.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/parallel.hpp"
#include "core/ranks/components.hpp"
#include "summation/regions.hpp"

namespace fiedler {

AdditiveSum::AdditiveSum(const std::vector<Term>& terms)
    : size_(terms[0].points->rows()),
      copy_weight_(terms[0].profile.diagonal()),
      diagonal_(terms[0].promise.degrees ? 0 : copy_weight_) {
  std::vector<SumPlan> plans;
  plans.reserve(terms.size());
  for (Term term : terms) {
    const Placement& placement = placements_.emplace_back(
        terms.size() > 1 ? place_points(term.ranks, *term.points) : Placement());
    if (placement.moves()) term.points = std::make_shared<Matrix>(placement.to_held(*term.points));
    plans.push_back(sums_.emplace_back(plan_sum(term)).plan);
  }
  plan_ = combined_plan(plans);
}

void AdditiveSum::multiply(ConstBlock x, Block y) const {
  mean_of_products(std::ssize(sums_), y, [&](Index term, const Block& result) {
    placements_[term].multiply(x, result, [&](const ConstBlock& input, const Block& sums) {
      sums_[term].ordering.multiply(*sums_[term].weights, {copy_weight_, diagonal_}, input, sums,
                                    scratch_);
    });
  });
}

double AdditiveSum::noise() const {
  return std::ranges::max_element(sums_, {}, &PlannedSum::noise)->noise;
}

Index AdditiveSum::best_block() const {
  return std::ranges::min_element(sums_, {}, &PlannedSum::best_block)->best_block;
}

Partition AdditiveSum::components() const {
  DisjointSets sets(size());
  Indices ties;
  for (std::size_t term = 0; term < sums_.size(); ++term) {
    const PlannedSum& sum = sums_[term];
    const Labels labels = placements_[term].labels_to_given(Labels::NullaryExpr(
        sum.ordering.nodes(),
        [&](Index node) { return sum.components.labels[sum.ordering.slot_of_node()[node]]; }));
    const auto first_nodes = ties.insert(ties.end(), sum.components.count, -1);
    for (std::int32_t node = 0; node < size(); ++node) {
      std::int32_t& first = first_nodes[labels[node]];
      if (first < 0) first = node;
      sets.unite(first, node);
    }
  }
  return join_components(ranks(), std::move(sets), nullptr, ties);
}

void mean_of_products(Index terms, Block y,
                      const std::function<void(Index, const Block&)>& product) {
  product(0, y);
  if (terms == 1) return;
  Matrix result = allocate(y.rows(), y.cols());
  for (Index term = 1; term < terms; ++term) {
    product(term, result);
    const double factor = term + 1 < terms ? 1 : 1 / static_cast<double>(terms);
    for_each_share(y.rows(), static_cast<double>(y.cols()), [&](Range range) {
      auto sums = y.middleRows(range.begin, range.size());
      sums = factor * (sums + result.middleRows(range.begin, range.size()));
    });
  }
}

SumPlan combined_plan(const std::vector<SumPlan>& plans) {
  SumPlan plan = plans[0];
  if (plans.size() == 1) return plan;
  plan.description =
      fmt::format("the mean of {} windows; the first by {}", plans.size(), plan.description);
  for (const SumPlan& other : plans) {
    plan.distinct_points = std::max(plan.distinct_points, other.distinct_points);
    plan.error = std::max(plan.error, other.error);
    plan.converged = plan.converged && other.converged;
    if (plan.warnings.empty()) plan.warnings = other.warnings;
  }
  return plan;
}

}  // namespace fiedler
