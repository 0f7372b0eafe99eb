// The operator that the planner assembles: a fast sum on each island, plus the near field.
#pragma once

#include <memory>
#include <vector>

#include "summation/fast_sum.hpp"
#include "summation/pairs/near_field.hpp"

namespace fiedler {

/// Rows run island by island, and the loose points come last.
class CompositeSum final : public Operator {
 public:
  explicit CompositeSum(const Cloud& cloud) : size_(cloud.size()), ranks_(cloud.ranks) {}

  void add_island(std::unique_ptr<FastSum> sum, double cost);
  void set_near_field(std::unique_ptr<NearField> near_field) {
    near_field_ = std::move(near_field);
  }

  [[nodiscard]] Index size() const override { return size_; }
  [[nodiscard]] Ranks ranks() const override { return ranks_; }
  void multiply(ConstBlock x, Block y) const override;

 private:
  struct Part {
    Index begin;
    std::unique_ptr<FastSum> sum;
  };

  Index size_;
  Ranks ranks_;
  Index first_loose_ = 0;
  std::vector<Part> large_;  // each uses all threads in turn, and may talk to other ranks
  std::vector<Part> small_;  // these are shared out among the threads
  std::vector<double> small_costs_;
  std::unique_ptr<NearField> near_field_;
};

}  // namespace fiedler
