#include "summation/regions.hpp"

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "core/ranks/across.hpp"
#include "core/sampling.hpp"

namespace fiedler {
namespace {

// The sample that the cuts are made in. This many points for each rank even the regions to about
// 1%.
constexpr Index sampled_for_a_rank = 8192;
constexpr Index most_sampled_coordinates = 1 << 22;

// Recursive coordinate bisection (Berger and Bokhari, 1987). The ranks from `first` to `end` - 1
// are split at middle = (first + end) / 2, by the cut that is stored at that place.
class Bisection {
 public:
  Bisection(const Matrix& sample, int ranks) : cuts_(ranks) {
    Indices rows = all_rows(sample.rows());
    split(sample, rows, 0, ranks);
  }

  [[nodiscard]] int owner(const View& points, Index row) const {
    int first = 0;
    for (int end = static_cast<int>(cuts_.size()); end - first > 1;) {
      const int middle = (first + end) / 2;
      const bool below = points(row, cuts_[middle].axis) < cuts_[middle].place;
      end = below ? middle : end;
      first = below ? first : middle;
    }
    return first;
  }

 private:
  struct Cut {
    Index axis = 0;
    double place = 0;
  };

  // By the distance between its deciles, which a few outliers do not change.
  static Index widest_axis(const Matrix& sample, std::span<const std::int32_t> rows) {
    Index widest = 0;
    std::pair widest_spread(-1.0, -1.0);
    const Index step = 1 + std::ssize(rows) / 512;
    for (Index axis = 0; axis < sample.cols(); ++axis) {
      std::vector<double> values;
      for (Index i = 0; i < std::ssize(rows); i += step) values.push_back(sample(rows[i], axis));
      std::ranges::sort(values);
      const std::size_t tenth = values.size() / 10;
      const std::pair spread(values[values.size() - 1 - tenth] - values[tenth],
                             values.back() - values.front());
      if (spread > widest_spread) std::tie(widest, widest_spread) = std::pair(axis, spread);
    }
    return widest;
  }

  void split(const Matrix& sample, std::span<std::int32_t> rows, int first, int end) {
    if (end - first == 1 || rows.empty()) return;
    const int middle = (first + end) / 2;
    const Index axis = widest_axis(sample, rows);
    const auto coordinate = [&](std::int32_t row) { return sample(row, axis); };
    std::ranges::sort(rows, {}, coordinate);
    const auto wanted = rows.begin() + std::ssize(rows) * (middle - first) / (end - first);
    // Points that tie with the cut go to the side that leaves the halves more even.
    const double value = coordinate(*wanted);
    const std::span ties(std::ranges::lower_bound(rows, value, {}, coordinate),
                         std::ranges::upper_bound(rows, value, {}, coordinate));
    const bool ties_below = ties.end() - wanted < wanted - ties.begin();
    cuts_[middle] = {axis, ties_below ? std::nextafter(value, HUGE_VAL) : value};
    const auto border = ties_below ? ties.end() : ties.begin();
    split(sample, {rows.begin(), border}, first, middle);
    split(sample, {border, rows.end()}, middle, end);
  }

  std::vector<Cut> cuts_;
};

}  // namespace

Placement place_points(const Ranks& ranks, const View& points, const Windows& windows) {
  if (!ranks.several()) return {};
  if (windows.size() == 1) return place_points(ranks, Matrix(points(Eigen::all, windows[0])));
  Indices owners(points.rows(), ranks.rank());
  if (!windows.empty()) return {ranks, owners};

  const Index count = std::min(sampled_for_a_rank * ranks.count(),
                               std::max<Index>(most_sampled_coordinates / points.cols(), 1024));
  const Bisection bisection(RowSample(ranks, points.rows(), count).of(points), ranks.count());
  for_each_share(points.rows(), 5, [&](Range rows) {
    for (Index row = rows.begin; row < rows.end; ++row) owners[row] = bisection.owner(points, row);
  });
  return {ranks, owners};
}

Regions::Regions(const Ranks& ranks, const View& points) : ranks_(ranks) {
  Matrix own(1, 2 * points.cols());
  if (points.rows() > 0) {
    own << points.colwise().minCoeff(), points.colwise().maxCoeff();
  } else {
    own.setConstant(HUGE_VAL);
  }
  corners_ = across::stack(ranks, own).transpose();
}

Route Regions::visits(const View& points, Index& next, const Wanted& wanted, Index most) const {
  Indices rows;
  Indices hosts;
  for (; next < points.rows() && std::ssize(rows) < most; ++next) {
    const auto row = static_cast<std::int32_t>(next);
    for (int host = 0; host < ranks_.count(); ++host) {
      if (host == ranks_.rank() || !wanted(row, host, least_square(host, points, row))) continue;
      rows.push_back(row);
      hosts.push_back(host);
    }
  }
  return {ranks_, rows, hosts};
}

double Regions::least_square(int rank, const View& points, Index row) const {
  const double* low = corners_.col(rank).data();
  const double* high = low + points.cols();
  double square = 0;
  for (Index axis = 0; axis < points.cols(); ++axis) {
    const double x = points(row, axis);
    const double gap = std::max({low[axis] - x, x - high[axis], 0.0});
    square += gap * gap;
  }
  return square;
}

}  // namespace fiedler
