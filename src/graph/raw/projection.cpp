#include "graph/raw/projection.hpp"

#include <cmath>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/householder.hpp"
#include "core/huge_pages.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/sampling.hpp"
#include "core/sparse_algebra.hpp"
#include "core/sparse_product.hpp"
#include "neighbors/cosine.hpp"
#include "neighbors/sparse_rows.hpp"

namespace fiedler {
namespace {

// The later components are mostly noise, so leaving them out gives better neighbours, and sooner.
constexpr Index most_kept_columns = 64;
constexpr Index default_components = 50;

// A point counts in the principal components as if it were at most this many median lengths long.
constexpr double longest_length = 4;

constexpr Index projected_chunk = 256;

// About `count` rows as columns, or fewer if they are long.
Matrix sample_columns(const Points& points, Index count) {
  constexpr Index most_entries = 30'000'000;
  const Indices rows = sample_rows(
      points.rows(), std::min(count, std::max<Index>(most_entries / points.cols(), 256)));
  Matrix sample = allocate(points.cols(), std::ssize(rows));
  for (Index i = 0; i < sample.cols(); ++i) copy_rows(points, rows[i], sample.col(i));
  return sample;
}

// Calls visit(columns) for each chunk of rows in turn.
template <class Visit>
void for_each_chunk(const Points& points, const Visit& visit) {
  Matrix chunk;
  for (Index first = 0; first < points.rows(); first += projected_chunk) {
    chunk.resize(points.cols(), std::min(projected_chunk, points.rows() - first));
    copy_rows(points, first, chunk);
    visit(chunk);
    checkpoint();
  }
}

double inverse_or_zero(double value) { return std::isnormal(value) ? 1 / value : 0; }

// Measuring from the first point makes a constant column exactly zero, and dividing by the largest
// difference keeps the squares in range.
void fit_dense_moments(const Points& points, Projection& map) {
  const auto n = static_cast<double>(points.rows());
  Vector anchor(points.cols());
  copy_rows(points, 0, anchor);
  Vector largest = Vector::Zero(points.cols());
  map.centre = anchor;
  for_each_chunk(points, [&](Matrix& chunk) {
    chunk.colwise() -= anchor;
    largest = largest.cwiseMax(chunk.cwiseAbs().rowwise().maxCoeff());
    map.centre += (chunk / n).rowwise().sum();
  });
  const Vector units = largest.unaryExpr(&inverse_or_zero);
  Vector squares = Vector::Zero(points.cols());
  for_each_chunk(points, [&](Matrix& chunk) {
    squares += (units.asDiagonal() * (chunk.colwise() - map.centre)).rowwise().squaredNorm();
  });
  map.factors = (squares / n).cwiseSqrt().cwiseProduct(largest).unaryExpr(&inverse_or_zero);
}

// The columns are not centred, so that they stay sparse.
Vector sparse_factors(const SparseMatrix& points) {
  const SparseMatrix columns = sparse_algebra::transposed(points);
  const auto n = static_cast<double>(points.rows());
  return Vector::NullaryExpr(columns.rows(), [&](Index j) {
    const auto values =
        Vector::Map(columns.valuePtr() + columns.outerIndexPtr()[j], columns.row(j).nonZeros());
    const double mean = (values / n).sum();
    const double zeros = n - static_cast<double>(values.size());
    if (zeros == 0 && values.minCoeff() == values.maxCoeff()) return 0.0;
    const double stored = (values.array() - mean).matrix().stableNorm();
    return inverse_or_zero(std::hypot(stored, std::sqrt(zeros) * mean) / std::sqrt(n));
  });
}

// The power of 2 that takes the median of the positive lengths near 1.
double unit_factor(const Vector& lengths) {
  std::vector<double> positive;
  std::ranges::copy_if(lengths, std::back_inserter(positive), [](double x) { return x > 0; });
  if (positive.empty()) return 1;
  const double typical = median(Vector::Map(positive.data(), std::ssize(positive)));
  return std::ldexp(1.0, std::clamp(-std::ilogb(typical), -1000, 1000));
}

// Single precision needs the bulk of the points near the origin, at a radius near 1.
void fit_frame(const Points& points, Projection& map) {
  Matrix sample = sample_columns(points, 127);
  for (Index axis = 0; axis < sample.rows() && points.sparse() == nullptr; ++axis) {
    map.centre[axis] = median(sample.row(axis));
  }
  map.factors *= unit_factor((sample.colwise() - map.centre).cwiseAbs().colwise().maxCoeff());
}

// All that comes before the basis. Returns the first point that has no angle, or -1.
Index prepare(const Projection& map, Matrix& columns) {
  constexpr double farthest = 1e30;  // leaves room for sums in single precision
  const bool single = Projection::is_single(map.dimensions()) || map.basis.rows() > 0;
  const double limit = single && map.metric == Metric::euclidean ? farthest : 1e307;
  Index zero = -1;
  for (Index i = columns.cols(); i-- > 0;) {
    auto point = columns.col(i);
    point = map.factors.cwiseProduct(point - map.centre).cwiseMax(-limit).cwiseMin(limit);
    if (map.metric == Metric::cosine && !to_direction(point)) zero = i;
  }
  return zero;
}

SparseMatrix prepared(const Projection& map, const SparseMatrix& points, std::string_view what) {
  SparseMatrix rows = points * map.factors.asDiagonal();
  if (map.metric == Metric::cosine) return sparse_directions(rows, what);
  rows.coeffs() = rows.coeffs().max(-1e30).min(1e30);
  return rows;
}

Vector outlier_weights(const Vector& lengths) {
  const double longest = longest_length / unit_factor(lengths);
  return (lengths.array() > longest).select(longest / lengths.array(), 1);
}

// Subspace iteration (Halko, Martinsson and Tropp, 2011), where `gram` multiplies by X' X.
template <class Gram>
Matrix principal_axes(Index columns, Index count, std::uint64_t seed, const Gram& gram) {
  constexpr Index spare = 6;
  constexpr int iterations = 3;
  const Index width = std::min(count + spare, columns);
  Matrix axes(columns, width);
  Random(seed).fill(axes);
  for (int iteration = 0; iteration < iterations; ++iteration) {
    axes = Householder(gram(axes)).combine(Matrix::Identity(width, width));
  }
  const DenseSpectrum small =
      symmetric_spectrum(product_of(axes, Form::transposed, gram(axes), Form::plain));
  return product_of(small.vectors.rightCols(count), Form::transposed, axes, Form::transposed);
}

Matrix fit_basis(const Points& points, const Projection& map, Index count, std::uint64_t seed) {
  if (points.sparse() == nullptr) {
    constexpr Index sampled_rows = 5000;
    Matrix sample = sample_columns(points, sampled_rows);
    prepare(map, sample);
    sample = sample * outlier_weights(sample.colwise().stableNorm()).asDiagonal();
    if (map.metric == Metric::euclidean) sample.colwise() -= Vector(sample.rowwise().mean());
    return principal_axes(points.cols(), count, seed, [&](const Matrix& x) {
      return product_of(sample, Form::plain, product_of(sample, Form::transposed, x, Form::plain),
                        Form::plain);
    });
  }
  SparseMatrix rows = prepared(map, *points.sparse(), "points");
  const Vector lengths =
      Vector::NullaryExpr(rows.rows(), [&](Index i) { return rows.row(i).norm(); });
  sparse_algebra::scale_entries(rows, outlier_weights(lengths), Vector::Ones(rows.cols()));
  const SparseProduct forward(rows);
  const SparseProduct backward(sparse_algebra::transposed(rows));
  return principal_axes(points.cols(), count, seed, [&](const Matrix& x) {
    Matrix inner = allocate(rows.rows(), x.cols());
    Matrix y = allocate(x.rows(), x.cols());
    forward.multiply(x, inner);
    backward.multiply(inner, y);
    return y;
  });
}

template <class Real>
PointSet project(const Projection& map, const Points& points, std::string_view what) {
  const bool has_basis = map.basis.rows() > 0;
  const bool stays_sparse = points.sparse() != nullptr && has_basis && map.centre.isZero(0);
  const SparseMatrix sparse = stays_sparse ? prepared(map, *points.sparse(), what) : SparseMatrix();
  Eigen::MatrixX<Real> result(map.dimensions(), points.rows());
  prefer_huge_pages(result.data(), result.size());
  const Index chunks = (points.rows() + projected_chunk - 1) / projected_chunk;
  std::vector<Index> zeros(chunks, -1);
  for_each_share(
      chunks, 3.0 * static_cast<double>(projected_chunk * points.cols()), [&](Range own) {
        Matrix given;
        Matrix chunk;
        for (Index number = own.begin; number < own.end; ++number) {
          const Index first = number * projected_chunk;
          const Index count = std::min(projected_chunk, points.rows() - first);
          if (stays_sparse) {
            chunk = map.basis * sparse.middleRows(first, count).transpose();
          } else {
            given.resize(points.cols(), count);
            copy_rows(points, first, given);
            zeros[number] = prepare(map, given);
            chunk = has_basis ? product_of(map.basis, Form::plain, given, Form::plain) : given;
          }
          for (Index i = 0; i < count && has_basis && map.metric == Metric::cosine; ++i) {
            to_direction(chunk.col(i));
          }
          // BLAS may round a point by its place. Single precision hides that, so copies stay equal.
          if (has_basis) chunk = chunk.cast<float>().cast<double>();
          result.middleCols(first, count) = chunk.cast<Real>();
          checkpoint();
        }
      });
  for (Index number = 0; number < chunks; ++number) {
    if (zeros[number] >= 0) refuse_zero_row(what, number * projected_chunk + zeros[number]);
  }
  return PointSet(std::move(result));
}

}  // namespace

PointSet Projection::apply(const Points& points, std::string_view what) const {
  check_memory(8 * static_cast<double>(points.rows()) * static_cast<double>(dimensions()),
               "a dense copy of the points", "take fewer components");
  return is_single(dimensions()) ? project<float>(*this, points, what)
                                 : project<double>(*this, points, what);
}

Projection fit_projection(const Points& points, const AutoGraphOptions& options) {
  const Index columns = points.cols();
  const Index count =
      options.components.value_or(columns > most_kept_columns ? default_components : 0);
  check_range(count, 0, columns, "components");
  const Stage stage("principal components");
  Projection map{options.metric, Vector::Zero(columns), Vector::Ones(columns), Matrix(0, columns)};
  if (options.standardize && points.sparse() != nullptr) {
    map.factors = sparse_factors(*points.sparse());
  } else if (options.standardize) {
    fit_dense_moments(points, map);
  } else if (options.metric == Metric::euclidean && (count > 0 || Projection::is_single(columns))) {
    fit_frame(points, map);
  }
  if (count > 0) map.basis = fit_basis(points, map, count, options.seed);
  return map;
}

std::optional<UnevenScales> find_uneven_scales(const Points& points) {
  // Principal components and pixels stay well below this, and mixed units well above.
  constexpr double least_ratio = 20;
  if (points.sparse() != nullptr) return {};
  const Matrix sample = sample_columns(points, 500);
  Projection moments;
  fit_dense_moments(Points(sample.transpose()), moments);
  const Vector& factors = moments.factors;
  Indices varying = all_rows(points.cols());
  std::erase_if(varying, [&](std::int32_t column) { return factors[column] == 0; });
  if (varying.size() < 2) return {};
  std::ranges::stable_sort(varying, {}, [&](std::int32_t column) { return factors[column]; });
  const Index wide = varying.front();
  const Index middle = varying[varying.size() / 2];
  // Among few columns each one matters. Among many, some are always nearly constant.
  const Index narrow = Projection::is_single(points.cols()) ? middle : varying.back();
  if (factors[narrow] < least_ratio * factors[wide]) return {};
  return UnevenScales{wide, narrow, factors[narrow] / factors[wide]};
}

Matrix standardized(const View& points) {
  check_points(points, "points");
  Projection map;
  fit_dense_moments(Points(points), map);
  return (points.rowwise() - map.centre.transpose()) * map.factors.asDiagonal();
}

}  // namespace fiedler
