#include "graph/raw/projection.hpp"

#include <bit>
#include <cmath>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/huge_pages.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/repeats.hpp"
#include "core/sampling.hpp"
#include "core/sparse_algebra.hpp"
#include "core/sparse_product.hpp"
#include "neighbors/cosine.hpp"
#include "neighbors/principal_axes.hpp"
#include "neighbors/sparse_rows.hpp"

namespace fiedler {
namespace {

// The later components are mostly noise, so leaving them out gives better neighbours, and sooner.
constexpr Index most_kept_columns = 64;
constexpr Index default_components = 50;

// A point counts in the principal components as if it were at most this many median lengths long.
constexpr double longest_length = 4;

constexpr Index projected_chunk = 96;

// About `count` rows, or fewer if they are long.
Indices sampled(const Points& points, Index count) {
  constexpr Index most_entries = 30'000'000;
  return sample_rows(points.rows(),
                     std::min(count, std::max<Index>(most_entries / points.cols(), 256)));
}

Matrix sample_columns(const Points& points, Index count) {
  const Indices rows = sampled(points, count);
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

Matrix fit_basis(const Points& points, const Projection& map, Index count, std::uint64_t seed) {
  constexpr int iterations = 3;
  if (points.sparse() == nullptr) {
    constexpr Index sampled_rows = 4000;
    const Indices rows = sampled(points, sampled_rows);
    Eigen::MatrixXf sample(points.cols(), std::ssize(rows));
    Vector lengths(sample.cols());
    Matrix point(points.cols(), 1);
    for (Index i = 0; i < sample.cols(); ++i) {
      copy_rows(points, rows[i], point);
      prepare(map, point);
      lengths[i] = point.norm();
      sample.col(i) = point.cast<float>();
    }
    sample.array().rowwise() *= outlier_weights(lengths).cast<float>().transpose().array();
    if (map.metric == Metric::euclidean) {
      sample.colwise() -=
          Eigen::VectorXf(sample * Eigen::VectorXf::Ones(sample.cols()) / sample.cols());
    }
    return principal_axes(sample, count, iterations, seed);
  }
  SparseMatrix rows = prepared(map, *points.sparse(), "points");
  const Vector lengths =
      Vector::NullaryExpr(rows.rows(), [&](Index i) { return rows.row(i).norm(); });
  sparse_algebra::scale_entries(rows, outlier_weights(lengths), Vector::Ones(rows.cols()));
  const SparseProduct forward(rows);
  const SparseProduct backward(sparse_algebra::transposed(rows));
  return principal_axes(points.cols(), count, iterations, seed, [&](const Matrix& x) {
    Matrix inner = allocate(rows.rows(), x.cols());
    Matrix y = allocate(x.rows(), x.cols());
    forward.multiply(x, inner);
    backward.multiply(inner, y);
    return y;
  });
}

// A hash that a double holds. Its loop is cheap enough for every entry of the input.
double fingerprint(const Eigen::Ref<const Eigen::VectorXf>& point) {
  std::uint64_t sum = 0;
  std::uint32_t key = 1;
  for (Index axis = 0; axis < point.size(); ++axis) {
    const auto bits = std::bit_cast<std::uint32_t>(point[axis] + 0.0F);
    key += static_cast<std::uint32_t>(golden_step);
    sum += std::uint64_t{(bits ^ (bits >> 15U)) + key} * (bits ^ key);
  }
  return static_cast<double>(mix_bits(sum) >> 11U);
}

// BLAS rounds a point by its place in a product. Copies of a point must stay equal all the same.
template <class Columns>
void equate_copies(const Vector& fingerprints, Columns& projected) {
  constexpr float rounding = 1e-3F;  // rules out points that only share a fingerprint
  const Ordering same = merge_equal_rows(fingerprints);
  for (Index i = 0; const std::int32_t slot : same.slot_of_node()) {
    auto own = projected.col(i++);
    const auto first = projected.col(same.first_node()[slot]);
    if (own.data() != first.data() && own.isApprox(first, rounding)) own = first;
  }
}

// Projects chunks of rows on one thread.
class ChunkProjector {
 public:
  // `sparse` holds the prepared rows, unless they are made dense.
  ChunkProjector(const Projection& map, const Eigen::MatrixXf& basis, const Points& points,
                 const SparseMatrix& sparse)
      : map_(map), basis_(basis), points_(points), sparse_(sparse) {}

  // Returns the first row that has no angle, or -1.
  Index project(Index first, Index count, Matrix& result, Vector& fingerprints) {
    if (sparse_.rows() > 0) {
      result = map_.basis * sparse_.middleRows(first, count).transpose();
      return -1;
    }
    Matrix& columns = basis_.rows() > 0 ? given_ : result;
    columns.resize(points_.cols(), count);
    copy_rows(points_, first, columns);
    const Index zero = prepare(map_, columns);
    if (basis_.rows() == 0) return zero;
    singles_ = columns.cast<float>();
    for (Index i = 0; i < count; ++i) fingerprints[first + i] = fingerprint(singles_.col(i));
    Eigen::MatrixXf product(basis_.rows(), count);
    multiply_blocks(basis_, Form::plain, singles_, Form::plain, product);
    result = product.cast<double>();
    return zero;
  }

 private:
  const Projection& map_;
  const Eigen::MatrixXf& basis_;
  const Points& points_;
  const SparseMatrix& sparse_;
  Matrix given_;
  Eigen::MatrixXf singles_;
};

template <class Real>
PointSet project(const Projection& map, const Points& points, std::string_view what) {
  const bool has_basis = map.basis.rows() > 0;
  const bool stays_sparse = points.sparse() != nullptr && has_basis && map.centre.isZero(0);
  const SparseMatrix sparse = stays_sparse ? prepared(map, *points.sparse(), what) : SparseMatrix();
  const Eigen::MatrixXf basis = stays_sparse ? Eigen::MatrixXf() : map.basis.cast<float>();
  Eigen::MatrixX<Real> result(map.dimensions(), points.rows());
  prefer_huge_pages(result.data(), result.size());
  const Index chunks = (points.rows() + projected_chunk - 1) / projected_chunk;
  std::vector<Index> zeros(chunks);
  Vector fingerprints(basis.rows() > 0 ? points.rows() : 0);
  for_each_share(
      chunks, 3.0 * static_cast<double>(projected_chunk * points.cols()), [&](Range own) {
        ChunkProjector projector(map, basis, points, sparse);
        Matrix chunk;
        for (Index number = own.begin; number < own.end; ++number) {
          const Index first = number * projected_chunk;
          const Index count = std::min(projected_chunk, points.rows() - first);
          zeros[number] = projector.project(first, count, chunk, fingerprints);
          for (Index i = 0; i < count && has_basis && map.metric == Metric::cosine; ++i) {
            to_direction(chunk.col(i));
          }
          result.middleCols(first, count) = chunk.cast<Real>();
          checkpoint();
        }
      });
  for (Index number = 0; number < chunks; ++number) {
    if (zeros[number] >= 0) refuse_zero_row(what, number * projected_chunk + zeros[number]);
  }
  if (basis.rows() > 0) equate_copies(fingerprints, result);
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
