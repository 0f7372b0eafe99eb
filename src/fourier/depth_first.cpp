#include "fourier/depth_first.hpp"

#include <algorithm>
#include <array>

namespace fiedler {

Indices depth_first(const std::vector<Factor>& factors, Index rows) {
  const auto count = static_cast<std::int32_t>(factors.size());
  std::vector<std::array<std::int32_t, 2>> needs(count);
  Indices latest(rows, -1);
  for (std::int32_t k = 0; k < count; ++k) {
    needs[k] = {latest[factors[k].first], latest[factors[k].second]};
    latest[factors[k].first] = latest[factors[k].second] = k;
  }
  Indices order;
  order.reserve(count);
  std::vector<bool> placed(count);
  Indices waiting;
  for (std::int32_t last = count - 1; last >= 0; --last) {
    if (!placed[last]) waiting.push_back(last);
    while (!waiting.empty()) {
      const std::int32_t k = waiting.back();
      const auto is_open = [&](std::int32_t other) { return other >= 0 && !placed[other]; };
      const auto [older, newer] = std::minmax(needs[k][0], needs[k][1]);
      if (is_open(newer) || is_open(older)) {
        waiting.push_back(is_open(newer) ? newer : older);
        continue;
      }
      placed[k] = true;
      order.push_back(k);
      waiting.pop_back();
    }
  }
  return order;
}

void sort_depth_first(std::vector<Factor>& factors, Index rows) {
  std::vector<Factor> sorted;
  sorted.reserve(factors.size());
  for (const std::int32_t k : depth_first(factors, rows)) sorted.push_back(factors[k]);
  factors = std::move(sorted);
}

}  // namespace fiedler
