#include "spectrum/sparse/row_sums.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/progress.hpp"

namespace fiedler {

double& FactorColumn::at(Index row) const {
  return values[std::ranges::lower_bound(rows, row) - rows.begin()];
}

bool eliminate_by_row_sums(const std::vector<FactorColumn>& columns, Vector sums, bool definite) {
  for (Index k = 0; k < sums.size(); ++k) {
    const auto [rows, values] = columns[k];
    const double pivot = sums[k] - std::accumulate(values.begin() + 1, values.end(), 0.0);
    if (!((definite ? pivot : std::abs(pivot)) > 0)) return false;
    for (std::size_t a = 1; a < rows.size(); ++a) {
      const double multiplier = values[a] / pivot;
      sums[rows[a]] -= multiplier * sums[k];
      const FactorColumn& later = columns[rows[a]];
      if (const auto rest = static_cast<Index>(rows.size() - a - 1);
          rest + 1 == std::ssize(later.rows)) {  // one pattern
        Vector::Map(later.values.data() + 1, rest) -=
            multiplier * Vector::Map(values.data() + a + 1, rest);
        continue;
      }
      auto place = later.rows.begin() + 1;
      for (std::size_t b = a + 1; b < rows.size(); ++b, ++place) {
        if (*place != rows[b]) place = std::lower_bound(place, later.rows.end(), rows[b]);
        later.values[place - later.rows.begin()] -= multiplier * values[b];
      }
    }
    values[0] = definite ? std::sqrt(pivot) : pivot;
    for (double& value : values.subspan(1)) value /= values[0];
    if (k % 64 == 0) checkpoint();
  }
  return true;
}

}  // namespace fiedler
