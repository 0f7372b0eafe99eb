#include "spectrum/sparse/row_sums.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/progress.hpp"

namespace fiedler {

double& FactorColumn::at(Index row) const {
  return values[std::ranges::lower_bound(rows, row) - rows.begin()];
}

// Each column gathers the updates of the earlier ones in a dense vector. Those wait in a list at
// the next row that they reach.
bool eliminate_by_row_sums(const std::vector<FactorColumn>& columns, Vector sums, bool definite) {
  const Index n = sums.size();
  std::vector<Index> first_waiting(n, -1);
  std::vector<Index> next_waiting(n);
  std::vector<std::size_t> reached(n);
  const auto move_on = [&](Index k) {
    if (++reached[k] == columns[k].rows.size()) return;
    next_waiting[k] = std::exchange(first_waiting[columns[k].rows[reached[k]]], k);
  };
  Vector dense = Vector::Zero(n);
  for (Index j = 0; j < n; ++j) {
    for (Index k = first_waiting[j]; k >= 0;) {
      const auto [rows, values] = columns[k];
      const double multiplier = values[reached[k]] / values[0];
      sums[j] -= multiplier * sums[k];
      for (std::size_t b = reached[k] + 1; b < rows.size(); ++b) {
        dense[rows[b]] += multiplier * values[b];
      }
      move_on(std::exchange(k, next_waiting[k]));
    }
    const auto [rows, values] = columns[j];
    for (std::size_t b = 1; b < rows.size(); ++b) values[b] -= std::exchange(dense[rows[b]], 0);
    values[0] = sums[j] - std::accumulate(values.begin() + 1, values.end(), 0.0);
    if (!((definite ? values[0] : std::abs(values[0])) > 0)) return false;
    move_on(j);
    if (j % 64 == 0) checkpoint();
  }
  for (const auto& [rows, values] : columns) {
    if (definite) values[0] = std::sqrt(values[0]);
    for (double& value : values.subspan(1)) value /= values[0];
  }
  return true;
}

}  // namespace fiedler
