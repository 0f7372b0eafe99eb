#include "hierarchy/eigensolver.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "hierarchy/coarsen.hpp"
#include "hierarchy/completion.hpp"
#include "hierarchy/lowest.hpp"

namespace fiedler {
namespace {

using namespace hierarchy;

SparseMatrix as_rows(const Matrix& columns, Index size) {
  std::vector<RowList> lists(1);
  for (const auto column : columns.colwise()) lists[0].add_row(column);
  return stacked(lists, size);
}

}  // namespace

HierarchicalResult hierarchical_pairs(const HierarchicalProblem& problem, Index count,
                                      const LanczosOptions& options) {
  const Index n = problem.matrix.rows();
  const Index known = problem.known.cols();
  constexpr std::string_view indefinite = "the matrix has a negative eigenvalue";
  if (is_dense_work(n, known, count)) {
    return {{}, fmt::format("{} rows leave no room for coarse levels of {} pairs", n, count)};
  }
  if (diagonal_of(problem.matrix).minCoeff() < 0) return {{}, std::string(indefinite)};
  check_block_memory(n, block_size(count));
  const Levels levels =
      light_levels(problem.matrix, problem.mass, balancing_vector(problem.matrix, problem.scaling));
  if (levels.size() == 1) return {{}, "the matrix does not coarsen"};

  const Deflation deflation(as_rows(problem.known, n), problem.mass);
  const auto [refined, vectors] = lowest_pairs(levels, deflation, count, options);
  if (refined.stop == LobpcgStop::indefinite) return {{}, std::string(indefinite)};
  if (refined.stop == LobpcgStop::stalled) {
    return {{}, fmt::format("the refinement stalled on levels of {} rows", list_sizes(levels))};
  }
  RitzPairs pairs{refined.values.head(count), allocate(n, known + count),
                  refined.stop == LobpcgStop::converged, refined.solves};
  if (known > 0) pairs.vectors.leftCols(known) = problem.known;
  pairs.vectors.rightCols(count) = vectors.leftCols(count);
  return {std::move(pairs), fmt::format("levels of {} rows; {} iterations on the matrix itself",
                                        list_sizes(levels), refined.iterations)};
}

double hierarchical_seconds(const SparseMatrix& matrix, Index count, double tol) {
  constexpr double iterations_a_digit = 1.5;
  const auto rows = static_cast<double>(matrix.rows());
  const auto entries = static_cast<double>(matrix.nonZeros());
  const auto block = static_cast<double>(hierarchy::block_size(count));
  const double iteration =
      block * (costs::light_levels_cycle * entries + 14 * costs::multiply_add * rows * block) +
      0.4 * std::pow(3 * block, 3);
  return 1e-9 * (costs::light_levels_set_up * entries +
                 (3 - iterations_a_digit * std::log10(tol)) * iteration);
}

}  // namespace fiedler
