// What a card computes, in plain loops. The module is tested against these.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/card.hpp"

namespace fiedler::cuda::plain {

/// A matrix with its own memory.
struct Table {
  Table(Size row_count, Size column_count, double value = 0)
      : rows(row_count), cols(column_count), values(rows * cols, value) {}
  explicit Table(Input given) : Table(given.rows, given.cols) {
    for (Size at = 0; at < rows * cols; ++at) values[at] = given(at % rows, at / rows);
  }

  double& operator()(Size row, Size col) { return values[col * rows + row]; }
  double operator()(Size row, Size col) const { return values[col * rows + row]; }
  [[nodiscard]] Input in() const { return {values.data(), rows, cols, rows}; }
  Output out() { return {values.data(), rows, cols, rows}; }

  Size rows;
  Size cols;
  std::vector<double> values;
};

/// The nearest sites of a query, with all that tie, in ascending order.
inline std::vector<std::int32_t> nearest(const SearchProblem& problem, Size query) {
  std::vector<double> squares(problem.sites.cols);
  for (Size site = 0; site < problem.sites.cols; ++site) {
    for (Size axis = 0; axis < problem.sites.rows; ++axis) {
      const double difference = problem.sites(axis, site) - problem.queries(axis, query);
      squares[site] += difference * difference;
    }
  }
  std::vector<double> ranked = squares;
  std::nth_element(ranked.begin(), ranked.begin() + problem.length - 1, ranked.end());
  std::vector<std::int32_t> sites;
  for (std::int32_t site = 0; site < problem.sites.cols; ++site) {
    if (squares[site] <= ranked[problem.length - 1] * (1 + 1e-12)) sites.push_back(site);
  }
  return sites;
}

inline double square(Input first, Size i, Input second, Size j) {
  double sum = 0;
  for (Size axis = 0; axis < first.cols; ++axis) {
    sum += (first(i, axis) - second(j, axis)) * (first(i, axis) - second(j, axis));
  }
  return sum;
}

inline double kernel(Shape shape, double square) {
  if (shape == Shape::multiquadric) return std::sqrt(1 + square);
  if (shape == Shape::inverse_multiquadric) return 1 / std::sqrt(1 + square);
  const double rate = shape == Shape::matern32 ? 3 : shape == Shape::matern52 ? 5 : 1;
  const double s = shape == Shape::gaussian ? square : std::sqrt(rate * square);
  if (s > 708) return 0;
  return std::exp(-s) * (1 + (rate > 1 ? s : 0) + (rate > 3 ? s * s / 3 : 0));
}

/// An entry of a PairSum's matrix.
inline double weight(const SumProblem& problem, Size row, Size column) {
  const bool separate = problem.targets.rows > 0;
  if (!separate && row == column) return 0;
  const Input targets = separate ? problem.targets : problem.points;
  return problem.height *
         kernel(problem.shape, problem.rate * square(targets, row, problem.points, column));
}

/// Row `row` of the product with the matrix whose entries are entry(row, column).
template <class Entry>
std::vector<double> row_sums(const Entry& entry, Size row, Input x) {
  std::vector<long double> sums(x.cols);
  for (Size column = 0; column < x.rows; ++column) {
    const long double factor = entry(row, column);
    for (Size v = 0; v < x.cols; ++v) sums[v] += factor * x(column, v);
  }
  return {sums.begin(), sums.end()};
}

inline std::vector<std::int32_t> roots(const SumProblem& problem, double reach) {
  const Input points = problem.points;
  std::vector<std::int32_t> found(points.rows, -1);
  for (std::int32_t root = 0; root < points.rows; ++root) {
    if (found[root] >= 0) continue;
    found[root] = root;
    for (std::vector<Size> open{root}; !open.empty();) {
      const Size point = open.back();
      open.pop_back();
      for (Size other = root; other < points.rows; ++other) {
        if (found[other] >= 0 || problem.rate * square(points, point, points, other) > reach)
          continue;
        found[other] = root;
        open.push_back(other);
      }
    }
  }
  return found;
}

/// The last b of a Recurrence, for one vector.
inline std::vector<double> recur(const Slices& matrix, const std::vector<Step>& steps,
                                 const std::vector<double>& x) {
  std::vector<double> newer = x;
  std::vector<double> older(x.size());
  for (const Step& step : steps) {
    for (Size place = 0; place < matrix.size; ++place) {
      const Size row = matrix.rows[place];
      const Size* start = matrix.starts + place / Slices::height;
      double product = matrix.diagonal[place] * newer[row];
      for (Size at = start[0] + place % Slices::height; at < start[1]; at += Slices::height) {
        product += (matrix.values != nullptr ? matrix.values[at] : matrix.common_value) *
                   newer[matrix.columns[at]];
      }
      older[row] = step.product * product + step.input * newer[row] + step.output * older[row] +
                   step.extra * x[row];
    }
    newer.swap(older);
  }
  return newer;
}

}  // namespace fiedler::cuda::plain
