#include "summation/information.hpp"

#include <algorithm>
#include <cmath>
#include "core/sampling.hpp"

namespace fiedler {

namespace {

// With the correction of Miller (1955) for the bias of small counts.
double entropy(const Matrix& counts) {
  const double total = counts.sum();
  double sum = -0.5 / total;
  for (const double count : counts.reshaped()) {
    if (count > 0) sum += (0.5 - count * std::log(count / total)) / total;
  }
  return sum;
}

}  // namespace

Partition bin_by_rank(const Vector& values) {
  const Index n = values.size();
  Indices order = all_rows(n);
  std::ranges::sort(order, {}, [&](Index row) { return values[row]; });
  const auto is_new = [&](Index rank) {
    return rank == 0 || values[order[rank]] != values[order[rank - 1]];
  };
  Index distinct = 0;
  for (Index rank = 0; rank < n; ++rank) distinct += is_new(rank) ? 1 : 0;

  // With n^(1/3) bins on each side, a joint bin holds enough points to be counted reliably.
  const Index bins = std::clamp<Index>(std::lround(std::cbrt(n)), 2, 64);
  const bool categorical = distinct <= std::clamp<Index>(n / 10, bins, 256);
  Partition partition{Indices(n), 0};
  for (Index rank = 0, last = -1; rank < n; ++rank) {
    if (is_new(rank) && (categorical || rank * bins / n != last)) {
      last = rank * bins / n;
      ++partition.count;
    }
    partition.labels[order[rank]] = static_cast<std::int32_t>(partition.count - 1);
  }
  return partition;
}

double information_of(const Matrix& joint) {
  return std::max(0.0,
                  entropy(joint.rowwise().sum()) + entropy(joint.colwise().sum()) - entropy(joint));
}

Windows ranked_windows(const Vector& information, const WindowOptions& options) {
  Indices ranking = all_rows(information.size());
  std::ranges::stable_sort(ranking, std::greater(),
                           [&](Index column) { return information[column]; });
  Windows windows;
  for (Index first = 0; first < information.size(); first += options.size) {
    if (options.count > 0 && std::ssize(windows) == options.count) break;
    windows.emplace_back(ranking.begin() + first,
                         ranking.begin() + std::min(information.size(), first + options.size));
  }
  return windows;
}

}  // namespace fiedler
