#include "summation/composite_sum.hpp"

#include <numeric>
#include <utility>

namespace fiedler {

void CompositeSum::add_island(std::unique_ptr<FastSum> sum, double cost) {
  const Index begin = std::exchange(first_loose_, first_loose_ + sum->size());
  if (sum->ranks().several() || parts_for(cost / 2) > 1) {
    large_.push_back({begin, std::move(sum)});
  } else {
    small_.push_back({begin, std::move(sum)});
    small_costs_.push_back(cost);
  }
}

void CompositeSum::multiply(ConstBlock x, Block y) const {
  const auto multiply_part = [&](const Part& part) {
    const Index count = part.sum->size();
    part.sum->multiply(x.middleRows(part.begin, count), y.middleRows(part.begin, count));
  };
  for (const Part& part : large_) multiply_part(part);
  const int parts = parts_for(std::reduce(small_costs_.begin(), small_costs_.end()));
  const std::vector<Range> shares = balanced_shares(small_costs_, parts);
  for_each_part(parts, [&](int part) {
    for (Index i = shares[part].begin; i < shares[part].end; ++i) multiply_part(small_[i]);
  });
  y.bottomRows(size_ - first_loose_).setZero();
  if (near_field_) near_field_->add_product(x, y);
}

}  // namespace fiedler
