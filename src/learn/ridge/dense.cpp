// The regression's system by a dense factorization and iterative refinement.
#include <cblas.h>
#include <lapacke.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <vector>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"
#include "learn/ridge/sum_accuracy.hpp"
#include "learn/ridge/system.hpp"

namespace fiedler::ridge {
namespace {

// One array holds A above its diagonal, and the factor on and below it.
class DenseSystem {
 public:
  explicit DenseSystem(const System& system)
      : system_(system), n_(static_cast<int>(system.size())), entries_(allocate(n_, n_)) {
    fill();
    // A matrix that is singular to rounding is factored with a shift, which refinement takes out.
    for (double share = 0; !factor(share); share = std::max(10 * share, machine_epsilon)) {
      if (share > 1) throw std::runtime_error("the kernel matrix cannot be factored");
    }
    if (system.intercept) {
      solved_constant_ = system.constant;
      solve_unconstrained(solved_constant_);
    }
  }

  /// The sum of size(A_ij) size(u_j) for each row.
  template <class Size>
  [[nodiscard]] Matrix term_sums(const Matrix& u, const Size& size) const {
    const Matrix sizes = u.unaryExpr(size);
    Matrix result = diagonal_.unaryExpr(size).asDiagonal() * sizes;
    Vector column(n_);
    for (Index j = 1; j < n_; ++j) {
      auto above = column.head(j);
      above = entries_.col(j).head(j).unaryExpr(size);
      for (Index v = 0; v < u.cols(); ++v) {
        result(j, v) += above.dot(sizes.col(v).head(j));
        result.col(v).head(j) += sizes(j, v) * above;
      }
    }
    return result;
  }

  /// b - A u.
  Matrix misfit(const Matrix& u) {
    Matrix result = system_.b;
    entries_.diagonal().swap(diagonal_);
    cblas_dsymm(CblasColMajor, CblasLeft, CblasUpper, n_, static_cast<int>(u.cols()), -1,
                entries_.data(), n_, u.data(), n_, 1, result.data(), n_);
    entries_.diagonal().swap(diagonal_);
    return result;
  }

  /// Overwrites right-hand sides with their u.
  void solve(Matrix& x) const {
    solve_unconstrained(x);
    if (!system_.intercept) return;
    const double weight = system_.constant.dot(solved_constant_);
    for (auto column : x.colwise()) {
      column -= system_.constant.dot(column) / weight * solved_constant_;
    }
    system_.project(x);
  }

 private:
  void fill() {
    constexpr Index strip = 64;
    Vector sums = Vector::Zero(n_);  // of the rows of S |K|
    const Vector inverse_roots =
        (system_.roots.array() > 0).select(system_.roots.cwiseInverse(), 0);
    for (Index first = 0; first < n_; first += strip) {
      checkpoint();
      const Index count = std::min(strip, n_ - first);
      const Index end = first + count;
      const Matrix block = system_.block(system_.points.topRows(end), system_.roots.head(end),
                                         system_.points.middleRows(first, count),
                                         system_.roots.segment(first, count));
      entries_.block(0, first, end, count) = block;
      for (Index j = 0; j < count; ++j) {
        sums[first + j] += block.col(j).cwiseAbs().dot(inverse_roots.head(end));
        sums.head(first) += inverse_roots[first + j] * block.col(j).head(first).cwiseAbs();
      }
    }
    diagonal_ = entries_.diagonal().array() + system_.shift;
    row_sizes_ = sums.cwiseProduct(system_.roots).array() + system_.shift;
    row_sizes_ = (row_sizes_.array() > 0).select(row_sizes_, 1);
  }

  // Each diagonal entry is raised by this share of its row's size.
  bool factor(double share) {
    constexpr Index tile = 32;  // of the copy across the diagonal
    for (Index first = 0; first < n_; first += tile) {
      for (Index i = first + 1; i < n_; ++i) {
        for (Index j = first; j < std::min(first + tile, i); ++j) entries_(i, j) = entries_(j, i);
      }
    }
    entries_.diagonal() = diagonal_ + share * row_sizes_;
    if (system_.is_definite()) return factor_cholesky(entries_);
    pivots_.resize(n_);
    return LAPACKE_dsytrf(LAPACK_COL_MAJOR, 'L', n_, entries_.data(), n_, pivots_.data()) == 0;
  }

  void solve_unconstrained(Block x) const {
    if (system_.is_definite()) {
      solve_lower(entries_, Form::plain, x);
      solve_lower(entries_, Form::transposed, x);
    } else {
      LAPACKE_dsytrs_work(LAPACK_COL_MAJOR, 'L', n_, static_cast<int>(x.cols()), entries_.data(),
                          n_, pivots_.data(), x.data(), n_);
    }
  }

  const System& system_;
  int n_;
  Matrix entries_;
  Vector diagonal_;
  Vector row_sizes_;  // the row sums of |K|, in the scaling of A's diagonal
  std::vector<lapack_int> pivots_;
  Vector solved_constant_;
};

}  // namespace

double dense_cost(const System& system) {
  const auto n = static_cast<double>(system.size());
  return n * n *
         (n / 6 * costs::multiply_add * (system.is_definite() ? 1 : 2) +
          entry_cost(system.points.cols(), system.kernel) / 2 + costs::dense_entry);
}

Solution solve_dense(const System& system, double tol) {
  constexpr int most_steps = 20;
  const auto n = static_cast<double>(system.size());
  check_memory(n * n * sizeof(double), "the solver 'dense'", "use 'auto'");
  const Stage stage("factoring");
  DenseSystem dense(system);

  Solution best(system);
  Solution trial(system);
  Matrix misfit = system.b;
  for (int step = 0; step < most_steps && best.residuals.maxCoeff() > tol / 2; ++step) {
    checkpoint();
    dense.solve(misfit);
    trial.u += misfit;
    misfit = dense.misfit(trial.u);
    trial.offsets = system.project(misfit);
    // Refinement can cancel the misfit of the rounded entries, but not that of the exact ones.
    const Matrix hidden =
        machine_epsilon * dense.term_sums(trial.u, [](double x) { return x * x; }).cwiseSqrt();
    trial.residuals = trial.unexplained =
        system.measure(Matrix(misfit.cwiseAbs().cwiseMax(hidden)));
    if (trial.residuals.maxCoeff() > tol) {
      const Matrix rounding =
          4 * machine_epsilon * dense.term_sums(trial.u, [](double x) { return std::abs(x); });
      trial.unexplained = system.measure(Matrix((misfit.cwiseAbs() - rounding).cwiseMax(0)));
    }
    const double before = best.residuals.maxCoeff();
    best.keep_better(trial);
    if (best.residuals.maxCoeff() > 0.7 * before) break;
  }
  return best;
}

}  // namespace fiedler::ridge
