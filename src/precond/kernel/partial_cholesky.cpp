#include "precond/kernel/partial_cholesky.hpp"

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/costs.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/ranks/row_space.hpp"

namespace fiedler {
namespace {

// Points in the pool for each landmark. More give better pivots, at a cubic cost.
constexpr Index pool_ratio = 3;

// Smaller pivots are mostly rounding, beside a diagonal of at most 1.
constexpr double smallest_pivot = 2e-13;

// The 2-norm of a symmetric matrix, roughly, by the power method.
double estimate_norm(const Matrix& matrix, Random& random) {
  constexpr int steps = 8;
  Vector x(matrix.rows());
  Vector y(matrix.rows());
  random.fill(x);
  double norm = x.norm();
  for (int step = 0; step < steps && norm > 0; ++step) {
    multiply_blocks(matrix, Form::plain, x, Form::plain, y, 1 / norm);
    x.swap(y);
    norm = x.norm();
  }
  return norm;
}

}  // namespace

PartialCholesky::PartialCholesky(const ShiftedKernel& matrix, std::uint64_t seed)
    : matrix_(matrix),
      random_(rank_seed(seed, matrix.space.rank())),
      factor_(matrix.size()),
      landmarks_(0, matrix.points.cols() + 1),
      remainder_(matrix.diagonal * matrix.roots.array() * matrix.roots.array()) {}

double PartialCholesky::trace() const { return matrix_.space.sum(remainder_.lpNorm<1>()); }

Matrix PartialCholesky::block(const Matrix& targets, const Matrix& sources) const {
  const Index dimensions = matrix_.points.cols();
  return matrix_.block(targets.leftCols(dimensions), targets.col(dimensions),
                       sources.leftCols(dimensions), sources.col(dimensions));
}

double PartialCholesky::survey(Index count) {
  // The pool is where marks fall, at random steps, along the running sum of the diagonal.
  wanted_ = count;
  pool_.resize(0, landmarks_.cols());
  const double step = trace() / static_cast<double>(pool_ratio * count);
  pool_remainder_.resize(0, 0);
  if (!(step > 0)) return 0;
  Indices marked;
  double to_mark = step * random_.uniform();
  for (Index i = 0; i < remainder_.size(); ++i) {
    to_mark -= std::abs(remainder_[i]);
    if (to_mark >= 0) continue;
    marked.push_back(static_cast<std::int32_t>(i));
    to_mark = step * (0.5 + random_.uniform());
  }

  pool_.resize(std::ssize(marked), landmarks_.cols());
  pool_.leftCols(matrix_.points.cols()) = pick_rows(matrix_.points, marked);
  pool_.rightCols(1) = pick_rows(matrix_.roots, marked);
  pool_ = matrix_.space.stack(std::move(pool_));
  const Index size = pool_.rows();
  pool_shares_ = (step / matrix_.space.stack(pick_rows(remainder_, marked)).array().abs()).max(1.0);
  pool_remainder_ = block(pool_, pool_);
  pool_rows_.resize(size, rank());
  if (rank() > 0) {
    Matrix rows(size, rank());
    multiply_blocks(block(pool_, landmarks_), Form::plain, transform_, Form::plain, rows);
    pool_rows_ = rows * signs_.asDiagonal();
    multiply_blocks(pool_rows_, Form::plain, rows, Form::transposed, pool_remainder_, -1, 1);
  }

  // Each entry off the diagonal stands for a block of the remainder. The diagonal does not.
  const Vector scales = pool_shares_.cwiseSqrt();
  Matrix sample = scales.asDiagonal() * pool_remainder_ * scales.asDiagonal();
  sample.diagonal().setZero();
  const double norm = matrix_.space.max(estimate_norm(sample, random_));
  return norm + matrix_.space.max_of(remainder_.cwiseAbs());
}

bool PartialCholesky::grow(double least) {
  const Index size = pool_.rows();
  Vector diagonal = pool_remainder_.diagonal();
  Matrix columns(size, wanted_);
  Vector signs(wanted_);
  Indices chosen;
  for (Index k = 0; k < std::min(wanted_, size); ++k) {
    checkpoint();
    // The pivot that takes most from the trace of the whole remainder.
    Index pivot = 0;
    double gain = 0;
    for (Index i = 0; i < size; ++i) {
      const double entry = std::abs(diagonal[i]);
      if (entry > smallest_pivot && entry * pool_shares_[i] > gain) {
        gain = entry * pool_shares_[i];
        pivot = i;
      }
    }
    if (!(gain > least)) break;

    auto column = columns.col(k);
    column = pool_remainder_.col(pivot);
    if (k > 0) {
      const Vector row = columns.row(pivot).head(k).transpose().cwiseProduct(signs.head(k));
      multiply_blocks(columns.leftCols(k), Form::plain, row, Form::plain, column, -1, 1);
    }
    signs[k] = std::copysign(1.0, diagonal[pivot]);
    column *= signs[k] / std::sqrt(std::abs(diagonal[pivot]));
    diagonal -= signs[k] * column.cwiseAbs2();
    diagonal[pivot] = 0;
    chosen.push_back(static_cast<std::int32_t>(pivot));
  }
  const Index count = std::ssize(chosen);
  if (count == 0) return false;
  extend(chosen, pick_rows(columns.leftCols(count), chosen), signs.head(count));
  return true;
}

// With the remainder L J L' on the new landmarks N, the new columns of F are, but for their signs,
// ((S K S)(points, N) - F J F(N)') L^-T.
void PartialCholesky::extend(const Indices& chosen, const Matrix& lower, const Vector& signs) {
  const Index before = rank();
  const Index count = std::ssize(chosen);
  Matrix transposed(count, before + count);
  if (before > 0) {
    multiply_blocks(pick_rows(pool_rows_, chosen), Form::plain, transform_, Form::transposed,
                    transposed.leftCols(before), -1);
  }
  transposed.rightCols(count).setIdentity();
  solve_lower(lower, Form::plain, transposed);

  signs_.conservativeResize(before + count);
  signs_.tail(count) = signs;
  landmarks_.conservativeResize(rank(), Eigen::NoChange);
  landmarks_.bottomRows(count) = pick_rows(pool_, chosen);
  transform_.conservativeResize(rank(), rank());
  transform_.bottomLeftCorner(count, before).setZero();
  transform_.rightCols(count) = transposed.transpose();
  fill_columns(transform_.rightCols(count), signs);
}

void PartialCholesky::fill_columns(const Matrix& transform, const Vector& signs) {
  constexpr Index tile_rows = TiledFactor::tile_rows;
  const Matrix landmarks = landmarks_.leftCols(matrix_.points.cols());
  const Vector roots = landmarks_.rightCols(1);
  factor_.append(transform.cols());
  const double tile_ns = static_cast<double>(tile_rows * transform.size()) * costs::multiply_add;
  for_each_share(factor_.tiles(), tile_ns, [&](Range tiles) {
    Matrix rows;
    for (Index tile = tiles.begin; tile < tiles.end; ++tile) {
      checkpoint();
      const Index first = tile * tile_rows;
      const Index count = std::min(tile_rows, matrix_.size() - first);
      rows.resize(count, transform.cols());
      multiply_blocks(matrix_.block(matrix_.points.middleRows(first, count),
                                    matrix_.roots.segment(first, count), landmarks, roots),
                      Form::plain, transform, Form::plain, rows);
      for (Index j = 0; j < rows.cols(); ++j) {
        remainder_.segment(first, count) -= signs[j] * rows.col(j).cwiseAbs2();
      }
      factor_.store(tile, rows);
    }
  });
}

}  // namespace fiedler
