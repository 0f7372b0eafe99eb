// The mean of the planned sums of a kernel's terms, in the order of the user's points.
#pragma once

#include <functional>
#include <vector>

#include "core/ranks/placement.hpp"
#include "summation/planner.hpp"

namespace fiedler {

class AdditiveSum final : public Operator {
 public:
  /// For a graph, which the terms' promises say, the diagonal is left out. If ranks share
  /// several terms, each term places the points in its own way, and vectors follow them.
  explicit AdditiveSum(const std::vector<Term>& terms);

  [[nodiscard]] Index size() const override { return size_; }
  [[nodiscard]] Ranks ranks() const override { return sums_[0].weights->ranks(); }
  void multiply(ConstBlock x, Block y) const override;

  [[nodiscard]] const SumPlan& plan() const { return plan_; }
  [[nodiscard]] double noise() const;
  [[nodiscard]] Index best_block() const;

  /// Of a graph. Nodes that any term links are linked.
  [[nodiscard]] Partition components() const;

 private:
  Index size_;
  std::vector<PlannedSum> sums_;
  std::vector<Placement> placements_;
  SumPlan plan_;
  double copy_weight_;
  double diagonal_;
  ScratchPool scratch_;
};

/// y = the mean of what product(0, .) to product(terms - 1, .) write.
void mean_of_products(Index terms, Block y,
                      const std::function<void(Index, const Block&)>& product);

/// One report on the plans of all terms.
SumPlan combined_plan(const std::vector<SumPlan>& plans);

}  // namespace fiedler
