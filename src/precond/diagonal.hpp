// The diagonal preconditioner (Jacobi's): M = D^-1.
#pragma once

#include "core/panel.hpp"

namespace fiedler {

class DiagonalInverse final : public PanelOperator {
 public:
  /// The entries are above 0.
  explicit DiagonalInverse(const Vector& diagonal) : inverses_(diagonal.cwiseInverse()) {}

  [[nodiscard]] Index size() const override { return inverses_.size(); }
  void update(const Panel& x, const Update& terms, Panel& y) const override;
  void multiply(ConstBlock x, Block y) const override;

 private:
  Vector inverses_;
};

}  // namespace fiedler
