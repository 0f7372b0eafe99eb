// What the planner asks of a fast method.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "fiedler/kernel_sum.hpp"
#include "fiedler/operator.hpp"
#include "summation/cloud.hpp"

namespace fiedler {

/// Multiplies by the kernel matrix of a cloud less its diagonal, with the points in its own order.
class FastSum : public Operator {
 public:
  explicit FastSum(const Cloud& cloud) : ranks_(cloud.ranks) {}

  [[nodiscard]] Index size() const final { return std::ssize(order_); }
  [[nodiscard]] Ranks ranks() const final { return ranks_; }

  /// The row of the cloud at each position.
  [[nodiscard]] const Indices& order() const { return order_; }

 protected:
  Indices order_;
  Ranks ranks_;
};

/// A method with all its parameters. It can be built for its cloud or for any part of it.
struct Design {
  SumMethod method = SumMethod::automatic;
  double cost = 0;  ///< predicted nanoseconds for one product on one thread
  std::string description;
  std::function<std::unique_ptr<FastSum>(const Cloud&)> build;
  double resolution = 0;  ///< the distance within which its error hardly varies
};

/// No design aims below this error, which rounding would hide.
inline constexpr double smallest_design_error = 5e-16;

}  // namespace fiedler
