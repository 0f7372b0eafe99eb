#include "fourier/rotations/bisection.hpp"

#include <algorithm>
#include <span>
#include <utility>
#include "core/progress.hpp"
#include "core/sampling.hpp"

namespace fiedler::rotations {

namespace {

class Bisection {
 public:
  Bisection(const SparseMatrix& matrix, Index group)
      : matrix_(matrix), group_(group), waiting_(matrix.rows()) {}

  void split(std::span<std::int32_t> rows) {
    if (std::ssize(rows) <= group_) return;
    // A search ends far from its start, so the second one runs along the part's length.
    sort_by_search(rows);
    std::ranges::reverse(rows);
    sort_by_search(rows);
    const Index half = round_up((std::ssize(rows) + 1) / 2, group_);
    checkpoint();
    split(rows.first(half));
    split(rows.subspan(half));
  }

 private:
  // Among these rows alone. Where it ends early, it goes on from the first row not reached.
  void sort_by_search(std::span<std::int32_t> rows) {
    for (const std::int32_t row : rows) waiting_[row] = 1;
    queue_.clear();
    const auto visit = [&](std::int32_t row) {
      if (std::exchange(waiting_[row], 0) != 0) queue_.push_back(row);
    };
    for (std::size_t next = 0; const std::int32_t seed : rows) {
      for (visit(seed); next < queue_.size(); ++next) {
        for (SparseMatrix::InnerIterator entry(matrix_, queue_[next]); entry; ++entry)
          visit(entry.index());
      }
    }
    std::ranges::copy(queue_, rows.begin());
  }

  const SparseMatrix& matrix_;
  Index group_;
  std::vector<char> waiting_;
  Indices queue_;
};

}  // namespace

Indices bisection_order(const SparseMatrix& matrix, Index group) {
  Indices order = all_rows(matrix.rows());
  Bisection(matrix, group).split(order);
  return order;
}

}  // namespace fiedler::rotations
