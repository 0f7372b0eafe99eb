#include "fourier/rotations/bisection.hpp"

#include <algorithm>
#include <span>

#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler::rotations {

namespace {

class Bisection {
 public:
  Bisection(const SparseMatrix& matrix, Index group)
      : matrix_(matrix), group_(group), marked_(matrix.rows(), 1) {}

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
    for (const std::int32_t row : rows) marked_[row] = 0;
    queue_.clear();
    for (const std::int32_t row : rows) {
      if (marked_[row] == 0) breadth_first(matrix_, row, std::ssize(rows), marked_, queue_);
    }
    std::ranges::copy(queue_, rows.begin());
  }

  const SparseMatrix& matrix_;
  Index group_;
  std::vector<char> marked_;
  Indices queue_;
};

}  // namespace

Indices bisection_order(const SparseMatrix& matrix, Index group) {
  Indices order = all_rows(matrix.rows());
  Bisection(matrix, group).split(order);
  return order;
}

}  // namespace fiedler::rotations
