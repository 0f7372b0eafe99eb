#include "core/tall.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/blas.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/tall_kernels.hpp"

namespace fiedler {
namespace {

// Rows handled at a time: enough for the prefetcher, and few enough that W stays in cache.
constexpr Index chunk_rows = 1024;

// From this width on a product is bound by arithmetic, and packing it pays.
constexpr Index columns_for_blas = 32;

int parts_for_product(Index rows, Index v_columns, Index w_columns) {
  return fine_parts_for(static_cast<double>(rows * (v_columns + w_columns) * (4 + w_columns)) / 10);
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
Matrix sum_over_chunks(Index rows, int parts, const Matrix& zero, const Work& work) {
  std::vector<Matrix> sums(parts);
  for_each_part(parts, [&](int part) {
    sums[part] = zero;
    for_each_chunk(share(rows, part, parts),
                   [&](Index begin, Index count) { work(begin, count, sums[part]); });
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  return sums[0];
}

}  // namespace

Matrix inner_products(ConstBlock v, ConstBlock w) {
  return sum_over_chunks(
      v.rows(), parts_for_product(v.rows(), v.cols(), w.cols()), Matrix::Zero(v.cols(), w.cols()),
      [&](Index begin, Index count, Matrix& sum) {
        add_inner_products(v.middleRows(begin, count), w.middleRows(begin, count), sum);
      });
}

double vector_norm(const Eigen::Ref<const Vector>& x) {
  const double norm = std::sqrt(inner_products(x, x)(0, 0));
  return norm > 1e-140 && norm < 1e140 ? norm : x.stableNorm();
}

Matrix subtract_product(ConstBlock v, const Matrix& c, Block w) {
  const Matrix negated = -c;
  return sum_over_chunks(w.rows(), parts_for_product(v.rows(), v.cols(), w.cols()),
                         Matrix::Zero(w.cols(), w.cols()),
                         [&](Index begin, Index count, Matrix& gram) {
                           auto chunk = w.middleRows(begin, count);
                           add_product(v.middleRows(begin, count), negated, chunk);
                           add_inner_products(chunk, chunk, gram);
                         });
}

void transform_columns(Block v, const Matrix& c) {
  const int parts = parts_for_product(v.rows(), v.cols(), c.cols());
  for_each_part(parts, [&](int part) {
    Matrix buffer(chunk_rows + 8,
                  c.cols());  // the odd height keeps columns in different cache sets
    for_each_chunk(share(v.rows(), part, parts), [&](Index begin, Index count) {
      auto result = buffer.topRows(count);
      if (c.cols() >= columns_for_blas) {
        multiply_blocks(v.middleRows(begin, count), Form::plain, c, Form::plain, result);
      } else {
        result.setZero();
        add_product(v.middleRows(begin, count), c, result);
      }
      v.block(begin, 0, count, c.cols()) = result;
    });
  });
}

}  // namespace fiedler
