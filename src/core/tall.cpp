#include "core/tall.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/tall_kernels.hpp"

namespace fiedler {
namespace {

// Rows handled at a time: enough for the prefetcher, and few enough that W stays in cache.
constexpr Index chunk_rows = 1024;

// Whether a product of blocks this wide is bound by arithmetic, so that packing it pays.
bool suits_blas(Index v_columns, Index w_columns) { return v_columns >= 24 && w_columns >= 16; }

void add_any_inner_products(const ConstBlock& v, const ConstBlock& w, Matrix& sum) {
  if (!suits_blas(v.cols(), w.cols())) return add_inner_products(v, w, sum);
  multiply_blocks(v, Form::transposed, w, Form::plain, sum, 1, 1);
}

void add_any_product(const ConstBlock& v, const Matrix& c, Block w) {
  if (!suits_blas(v.cols(), w.cols())) return add_product(v, c, w);
  multiply_blocks(v, Form::plain, c, Form::plain, w, 1, 1);
}

double row_ns(Index v_columns, Index w_columns) {
  return static_cast<double>((v_columns + w_columns) * (4 + w_columns)) / 10;
}

template <class Work>
void for_each_chunk(Range rows, const Work& work) {
  constexpr Index chunks_between_checkpoints = 256;
  for (Index begin = rows.begin, chunk = 1; begin < rows.end; begin += chunk_rows, ++chunk) {
    work(begin, std::min(chunk_rows, rows.end - begin));
    if (chunk % chunks_between_checkpoints == 0) checkpoint();
  }
}

// Runs work(begin, count, sum) on all rows, and adds up the parts' sums in a fixed order.
template <class Work>
Matrix sum_over_chunks(Index rows, double nanoseconds_each, const Matrix& zero, const Work& work) {
  const std::vector<Range> shares = fine_shares(rows, static_cast<double>(rows) * nanoseconds_each);
  const auto parts = static_cast<int>(shares.size());
  std::vector<Matrix> sums(parts);
  for_each_part(parts, [&](int part) {
    sums[part] = zero;
    for_each_chunk(shares[part], [&](Index begin, Index count) { work(begin, count, sums[part]); });
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  return sums[0];
}

void add_any_product(const ConstFloatBlock& v, const Eigen::MatrixXf& c, const FloatBlock& w) {
  multiply_blocks(v, Form::plain, c, Form::plain, w, 1, 1);
}

template <class Left>
Matrix rounded_inner_products(const Left& v, const ConstFloatBlock& w) {
  if (v.cols() == 0 || w.cols() == 0) return Matrix(v.cols(), w.cols());
  return sum_over_chunks(v.rows(), row_ns(v.cols(), w.cols()), Matrix::Zero(v.cols(), w.cols()),
                         [&](Index begin, Index count, Matrix& sum) {
                           Eigen::MatrixXf part(v.cols(), w.cols());
                           multiply_blocks(v.middleRows(begin, count).template cast<float>(),
                                           Form::transposed, w.middleRows(begin, count),
                                           Form::plain, part);
                           sum += part.cast<double>();
                         });
}

template <class Real>
void recombine_in(Block v, const Eigen::Ref<const Eigen::MatrixX<Real>>& w, const Matrix& c,
                  Eigen::Ref<Eigen::MatrixX<Real>> last) {
  using Columns = Eigen::MatrixX<Real>;
  const Index replaced = c.cols() - last.cols();
  const Matrix v_to_v = c.topLeftCorner(v.cols(), replaced);
  const Columns v_to_last = c.topRightCorner(v.cols(), last.cols()).template cast<Real>();
  const Columns from_w = c.bottomRows(w.cols()).template cast<Real>();
  for_each_share(v.rows(), row_ns(c.rows(), c.cols()), [&](Range rows) {
    // One more line keeps the columns in different cache sets.
    Columns buffer(chunk_rows + 16, c.cols());
    Matrix next(chunk_rows + 8, replaced);
    for_each_chunk(rows, [&](Index begin, Index count) {
      auto result = buffer.topRows(count);
      auto old = v.middleRows(begin, count);
      result.setZero();
      add_any_product(w.middleRows(begin, count), from_w, result);
      add_any_product(old.template cast<Real>(), v_to_last, result.rightCols(last.cols()));
      last.middleRows(begin, count) = result.rightCols(last.cols());
      if (replaced == 0) return;
      next.topRows(count) = result.leftCols(replaced).template cast<double>();
      add_any_product(old, v_to_v, next.topRows(count));
      old = next.topRows(count);
    });
  });
}

}  // namespace

Matrix inner_products(ConstBlock v, ConstBlock w) {
  if (v.cols() == 0 || w.cols() == 0) return Matrix(v.cols(), w.cols());
  return sum_over_chunks(v.rows(), row_ns(v.cols(), w.cols()), Matrix::Zero(v.cols(), w.cols()),
                         [&](Index begin, Index count, Matrix& sum) {
                           add_any_inner_products(v.middleRows(begin, count),
                                                  w.middleRows(begin, count), sum);
                         });
}

Matrix float_inner_products(const ConstFloatBlock& v, const ConstFloatBlock& w) {
  return rounded_inner_products(v, w);
}

Matrix float_inner_products(const Matrix& v, const ConstFloatBlock& w) {
  return rounded_inner_products(v, w);
}

double vector_norm(const Eigen::Ref<const Vector>& x) {
  const double norm = std::sqrt(inner_products(x, x)(0, 0));
  return norm < 1e-140 || norm > 1e140 ? x.stableNorm() : norm;
}

Vector column_norms(const ConstBlock& x) {
  return Vector::NullaryExpr(x.cols(), [&](Index v) { return vector_norm(x.col(v)); });
}

Matrix subtract_product(ConstBlock v, const Matrix& c, Block w) {
  const Matrix negated = -c;
  return sum_over_chunks(w.rows(), row_ns(v.cols(), w.cols()), Matrix::Zero(w.cols(), w.cols()),
                         [&](Index begin, Index count, Matrix& gram) {
                           auto chunk = w.middleRows(begin, count);
                           if (v.cols() > 0)
                             add_any_product(v.middleRows(begin, count), negated, chunk);
                           add_any_inner_products(chunk, chunk, gram);
                         });
}

void transform_columns(Block v, const Matrix& c) {
  for_each_share(v.rows(), row_ns(v.cols(), c.cols()), [&](Range rows) {
    // One more line keeps the columns in different cache sets.
    Matrix buffer(chunk_rows + 8, c.cols());
    for_each_chunk(rows, [&](Index begin, Index count) {
      auto result = buffer.topRows(count);
      result.setZero();
      add_any_product(v.middleRows(begin, count), c, result);
      v.block(begin, 0, count, c.cols()) = result;
    });
  });
}

void recombine(Block v, const ConstBlock& w, const Matrix& c, Block last) {
  recombine_in<double>(v, w, c, last);
}

void recombine(Block v, const ConstFloatBlock& w, const Matrix& c, const FloatBlock& last) {
  recombine_in<float>(v, w, c, last);
}

}  // namespace fiedler
