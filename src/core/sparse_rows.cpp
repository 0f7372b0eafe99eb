#include "core/sparse_rows.hpp"

#include <utility>

namespace fiedler {

SparseRows SparseRows::symmetric(Index size, const std::vector<Triplet>& pairs) {
  std::vector<Index> next(size);
  for (const Triplet& pair : pairs) {
    ++next[pair.row];
    ++next[pair.column];
  }
  SparseRows matrix;
  std::vector<double> costs;
  for (std::int32_t row = 0; row < size; ++row) {
    const Index length = std::exchange(next[row], matrix.starts_.back());
    if (length == 0) continue;
    matrix.rows_.push_back(row);
    matrix.starts_.push_back(next[row] + length);
    costs.push_back(static_cast<double>(length + 4));
  }
  matrix.columns_.resize(2 * pairs.size());
  matrix.values_.resize(2 * pairs.size());
  const auto place = [&](std::int32_t row, std::int32_t column, double value) {
    matrix.columns_[next[row]] = column;
    matrix.values_[next[row]++] = value;
  };
  for (const Triplet& pair : pairs) {
    place(pair.row, pair.column, pair.value);
    place(pair.column, pair.row, pair.value);
  }
  matrix.shares_ = balanced_shares(costs, parts_for(static_cast<double>(matrix.values_.size())));
  return matrix;
}

void SparseRows::add_product(const ConstBlock& x, Block y) const {
  for_each_part(static_cast<int>(shares_.size()), [&](int part) {
    for (Index i = shares_[part].begin; i < shares_[part].end; ++i) {
      // Vectors go in twos, which share the loads of the row. An odd one is its own partner.
      for (Index v = 0; v < x.cols(); v += 2) {
        const bool paired = v + 1 < x.cols();
        const double* first = x.col(v).data();
        const double* second = paired ? x.col(v + 1).data() : first;
        double first_sum = 0;
        double second_sum = 0;
        for (Index k = starts_[i]; k < starts_[i + 1]; ++k) {
          first_sum += values_[k] * first[columns_[k]];
          second_sum += values_[k] * second[columns_[k]];
        }
        y(rows_[i], v) += first_sum;
        if (paired) y(rows_[i], v + 1) += second_sum;
      }
    }
  });
}

}  // namespace fiedler
