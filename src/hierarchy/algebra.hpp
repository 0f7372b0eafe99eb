// Arithmetic on blocks of vectors that are kept as panels, so that nothing is transposed between a
// sparse product and a dense one.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/interval.hpp"
#include "core/panel.hpp"

namespace fiedler::hierarchy {

/// One number for each vector of a panel.
using Lanes = Eigen::Array<double, Panel::widest, 1>;

/// A function as an operator. It writes its second argument, which already has the right shape.
class PanelMap final : public PanelOperator {
 public:
  PanelMap(Index size, std::function<void(const Panel&, Panel&)> map)
      : size_(size), map_(std::move(map)) {}

  [[nodiscard]] Index size() const override { return size_; }
  void update(const Panel& x, const Update& terms, Panel& y) const override;

 private:
  Index size_;
  std::function<void(const Panel&, Panel&)> map_;
};

/// y = diag(factors) x. They may be the same panel.
void scale_rows(const Vector& factors, const Panel& x, Panel& y);

Matrix times(const Operator& matrix, const ConstBlock& x);
Matrix product(const ConstBlock& a, const ConstBlock& b);
Matrix transposed_product(const ConstBlock& a, const ConstBlock& b);

}  // namespace fiedler::hierarchy
