#include "fourier/filter/resolvent.hpp"

#include <algorithm>
#include <limits>
#include <queue>

#include "core/machine.hpp"
#include "core/progress.hpp"
#include "core/sparse_tools.hpp"
#include "krylov/linear.hpp"

namespace fiedler::filtering {

Resolvent::Resolvent(const SparseMatrix& weights, double most_work)
    : weights_(weights), most_work_(most_work) {}

void Resolvent::set_step(double step) {
  const Vector ones = Vector::Ones(weights_.rows());
  const Vector inverses = ((weights_ * ones).array() + 1 / step).inverse();
  leaks_ = inverses / step;
  if (!system_ && eliminate(inverses.asDiagonal() * weights_)) return;
  lower_ = upper_ = SparseMatrix();
  system_.emplace(scaled(weights_, ones, -inverses, ones));
  // The inverse has no negative entry, so one solve gives its norm.
  Matrix sums = ones;
  const double residual = iterate(sums, 0.1);
  inverse_norm_ = residual < 1 ? sums.maxCoeff() / (1 - residual) : HUGE_VAL;
}

// Row by row. A pivot is the sum of what leaves its row, so the diagonal is never updated.
bool Resolvent::eliminate(const SparseMatrix& moves) {
  const auto n = static_cast<std::int32_t>(moves.rows());
  const double most_entries = std::min(memory_limit() / 100, 1e9);
  lower_.resize(n, n);
  upper_.resize(n, n);
  pivots_.resize(n);
  Vector leaks = leaks_;
  Vector row(n);
  Indices seen_in(n, -1);
  std::priority_queue<std::int32_t, Indices, std::greater<>> before;
  Indices after;
  double work = 0;
  for (std::int32_t i = 0; i < n; ++i) {
    const auto add_row = [&](const SparseMatrix& matrix, std::int32_t k, double factor) {
      const int end = matrix.outerIndexPtr()[k + 1];
      work += end - matrix.outerIndexPtr()[k];
      for (int place = matrix.outerIndexPtr()[k]; place < end; ++place) {
        const std::int32_t j = matrix.innerIndexPtr()[place];
        if (std::exchange(seen_in[j], i) != i) {
          row[j] = 0;
          if (j < i) before.push(j);
          if (j > i) after.push_back(j);
        }
        row[j] += factor * matrix.valuePtr()[place];
      }
    };
    after.clear();
    add_row(moves, i, 1);
    lower_.startVec(i);
    while (!before.empty()) {
      const std::int32_t k = before.top();
      before.pop();
      lower_.insertBack(i, k) = row[k] / pivots_[k];
      leaks[i] += row[k] * leaks[k];
      add_row(upper_, k, row[k]);
    }
    std::ranges::sort(after);
    pivots_[i] = leaks[i] + row(after).sum();
    leaks[i] /= pivots_[i];
    upper_.startVec(i);
    for (const std::int32_t j : after) upper_.insertBack(i, j) = row[j] / pivots_[i];
    const auto entries = static_cast<double>(lower_.data().size() + upper_.data().size());
    if (work > most_work_ || entries > most_entries) return false;
    checkpoint();
  }
  lower_.finalize();
  upper_.finalize();
  return true;
}

// Overwrites b with the solution, and returns the largest entry of the residual.
double Resolvent::iterate(Matrix& b, double allowed) const {
  Matrix y =
      gmres(*system_, b, {.tol = allowed, .max_iterations = 2000, .norms = Vector::Ones(b.cols())})
          .x;
  const double rounding = std::numeric_limits<double>::epsilon() * y.cwiseAbs().maxCoeff();
  const double residual = (b - system_->apply(y)).cwiseAbs().maxCoeff() + rounding;
  b = std::move(y);
  return residual;
}

double Resolvent::apply(Matrix& x, double allowed) const {
  x.array().colwise() *= leaks_.array();
  if (system_) {
    if (inverse_norm_ == HUGE_VAL) return HUGE_VAL;
    return inverse_norm_ * iterate(x, allowed / inverse_norm_);
  }
  for (auto y : x.colwise()) {
    const auto add_row = [&y](const SparseMatrix& factor, Index i) {
      double sum = y[i];
      for (SparseMatrix::InnerIterator entry(factor, i); entry; ++entry) {
        sum += entry.value() * y[entry.index()];
      }
      y[i] = sum;
    };
    for (Index i = 0; i < y.size(); ++i) add_row(lower_, i);
    y.array() /= pivots_.array();
    for (Index i = y.size() - 1; i >= 0; --i) add_row(upper_, i);
    checkpoint();
  }
  return 0;
}

}  // namespace fiedler::filtering
