// Elimination that takes each pivot from the sum of its row, and never from the diagonal
// (Grassmann, Taksar and Heyman, 1985). On a Laplacian plus a positive diagonal it subtracts
// nothing, so every entry of the factor is accurate, whatever the range of the weights.
#pragma once

#include <span>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler {

/// One column of a factor, from its diagonal down. The rows ascend.
struct FactorColumn {
  std::span<const std::int32_t> rows;
  std::span<double> values;

  /// The row must be among `rows`.
  [[nodiscard]] double& at(Index row) const;
};

/// The columns hold a symmetric matrix's entries below its diagonal, with zeros where it will fill.
/// They become L and D of L D L', or the Cholesky factor if `definite`. False if a pivot
/// forbids that.
bool eliminate_by_row_sums(const std::vector<FactorColumn>& columns, Vector sums, bool definite);

}  // namespace fiedler
