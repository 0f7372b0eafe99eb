#include "fiedler/assign.hpp"

#include <lapacke.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "learn/kmeans.hpp"
#include "learn/nearest_centre.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 3> assign_method_names{"kmeans", "discretize", "cluster_qr"};

// The orthogonal matrix nearest to a square one: U V', where U S V' is its decomposition.
Matrix polar_factor(Matrix matrix) {
  const auto k = static_cast<lapack_int>(matrix.rows());
  Matrix left(k, k);
  Matrix right(k, k);
  Vector values(k);
  Vector spare(k);
  check_status(LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'A', 'A', k, k, matrix.data(), k, values.data(),
                              left.data(), k, right.data(), k, spare.data()),
               "dgesvd");
  return left.lazyProduct(right);
}

// The column of `centres` that is nearest to each row. If the columns are equally long, that is the
// one with the largest inner product.
Indices nearest_columns(const Matrix& rows, const Matrix& centres) {
  constexpr Index chunk_rows = 512;
  Indices labels(rows.rows());
  for_each_share(rows.rows(), static_cast<double>(centres.size()) / 8, [&](Range range) {
    std::array<double, chunk_rows> squares;
    std::array<double, chunk_rows> numbers;
    for (Index begin = range.begin; begin < range.end; begin += chunk_rows) {
      const Index count = std::min(chunk_rows, range.end - begin);
      find_nearest_centres(rows.middleRows(begin, count), centres, squares.data(), numbers.data());
      for (Index i = 0; i < count; ++i) labels[begin + i] = static_cast<std::int32_t>(numbers[i]);
      checkpoint();
    }
  });
  return labels;
}

// A vector of zeros stays as it is.
template <class Slice>
void normalize(Slice slice) {
  if (const double largest = slice.cwiseAbs().maxCoeff(); largest > 0) {
    slice /= largest;  // so that no square underflows
    slice /= slice.norm();
  }
}

// A random row, and then each time the row that is most nearly orthogonal to those before it. Rows
// have length 1 or 0, and the latter are passed over.
Matrix spread_out_rows(const Matrix& rows, std::uint64_t seed) {
  const Index k = rows.cols();
  Vector overlaps = (rows.rowwise().squaredNorm().array() == 0).cast<double>() * 2 * k;
  Index pick = Random(seed).below(rows.rows());
  if (overlaps[pick] > 0) overlaps.minCoeff(&pick);
  Matrix axes(k, k);
  for (auto axis : axes.colwise()) {
    axis = rows.row(pick);
    overlaps += (rows * axis).cwiseAbs();
    overlaps.minCoeff(&pick);
  }
  return axes;
}

// Minimizes |P - X R| over the indicator matrices P and the rotations R in turn, where X has unit
// rows. The best P marks the largest entry in each row of X R, and the best R is the polar factor
// of X' P. Neither step raises the objective, so the labels settle.
Indices discretize(Matrix rows, std::uint64_t seed) {
  constexpr int most_iterations = 100;  // ties could cycle
  for (auto column : rows.colwise()) normalize(column);
  for (auto row : rows.rowwise()) normalize(row);
  Indices labels = nearest_columns(rows, spread_out_rows(rows, seed));
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    Matrix sums = Matrix::Zero(rows.cols(), rows.cols());
    for (Index row = 0; row < rows.rows(); ++row) sums.col(labels[row]) += rows.row(row);
    Indices next = nearest_columns(rows, polar_factor(std::move(sums)));
    if (next == labels) break;
    labels = std::move(next);
  }
  return labels;
}

// The first k pivots of the QR factorization of X' are one node from each cluster. With R the polar
// factor of their columns, a node's label is its largest entry of |X R|.
Indices cluster_qr(const Matrix& rows) {
  const auto n = static_cast<lapack_int>(rows.rows());
  const auto k = static_cast<lapack_int>(rows.cols());
  Matrix factors = rows.transpose();
  std::vector<lapack_int> pivots(n, 0);
  Vector reflectors(k);
  check_status(
      LAPACKE_dgeqp3(LAPACK_COL_MAJOR, k, n, factors.data(), k, pivots.data(), reflectors.data()),
      "dgeqp3");
  Matrix representatives(k, k);
  for (Index j = 0; j < k; ++j) representatives.col(j) = rows.row(pivots[j] - 1);
  const Matrix rotation = polar_factor(std::move(representatives));

  Matrix directions = rows;  // a short row would be lost beside the unit axes
  for (auto row : directions.rowwise()) normalize(row);
  Matrix both_signs(k, 2 * k);
  both_signs << rotation, -rotation;
  Indices labels = nearest_columns(directions, both_signs);
  for (std::int32_t& label : labels) label %= k;
  return labels;
}

Labels without_gaps(const Indices& labels, Index k) {
  std::vector<Index> numbers(k, 0);
  for (const std::int32_t label : labels) numbers[label] = 1;
  std::exclusive_scan(numbers.begin(), numbers.end(), numbers.begin(), Index{0});
  Labels result(std::ssize(labels));
  for (Index row = 0; row < result.size(); ++row) result[row] = numbers[labels[row]];
  return result;
}

}  // namespace

std::string_view name(AssignMethod method) {
  return assign_method_names.at(static_cast<std::size_t>(method));
}

AssignMethod parse_assign_method(std::string_view text) {
  return parse_name<AssignMethod>(text, assign_method_names, "method");
}

Labels assign_labels(const View& coordinates, Index k, const AssignOptions& options) {
  check_points(coordinates, "coordinates");
  check_range(k, 1, coordinates.rows(), "k");
  check_range(options.restarts, 1, 10'000, "restarts");
  if (options.method != AssignMethod::kmeans && k != coordinates.cols()) {
    refuse("k is {}; the method '{}' needs it to be the number of columns, {}", k,
           name(options.method), coordinates.cols());
  }
  // No method depends on the scale, and at this one no square overflows.
  Matrix rows = coordinates;
  if (const double largest = rows.cwiseAbs().maxCoeff(); largest > 0) rows /= largest;

  if (options.method == AssignMethod::kmeans) {
    const Vector weights = Vector::Ones(rows.rows());
    return without_gaps(kmeans(rows, weights, k, options.restarts, options.seed).labels, k);
  }
  const Stage stage("assigning labels");
  if (options.method == AssignMethod::cluster_qr) return without_gaps(cluster_qr(rows), k);
  return without_gaps(discretize(std::move(rows), options.seed), k);
}

}  // namespace fiedler
