// A square linear operator that multiplies blocks of vectors. It is all that a solver sees.
#pragma once

#include "fiedler/ranks.hpp"
#include "fiedler/types.hpp"

namespace fiedler {

class Operator {
 public:
  virtual ~Operator() = default;

  /// The number of rows, and of columns. If ranks share them, it counts those of this rank.
  [[nodiscard]] virtual Index size() const = 0;

  /// A x, after checking that x is finite and has size() rows.
  [[nodiscard]] Matrix apply(const View& x) const;

  /// y = A x without checks. The blocks must not overlap. Safe to call from several threads,
  /// unless ranks share it.
  virtual void multiply(ConstBlock x, Block y) const = 0;

  /// Those who hold its rows.
  [[nodiscard]] virtual Ranks ranks() const { return {}; }

  /// Completes inner products that were taken over the rows held here. Solvers pass every inner
  /// product through it; an operator that holds all its rows has nothing to add.
  virtual void complete_inner_products(Matrix& products) const;
};

}  // namespace fiedler
