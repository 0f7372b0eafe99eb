// The sparse preconditioner. The points of a group share their earlier neighbours, so one small
// Cholesky factor L of A on the neighbours and the group gives all the group's rows of G: they are
// the last rows of L^-1. G' G is positive definite however those rows are rounded.
#include <algorithm>
#include <vector>

#include "core/blas.hpp"
#include "core/progress.hpp"
#include "learn/ridge/groups.hpp"
#include "learn/ridge/panel_kernels.hpp"
#include "learn/ridge/preconditioner.hpp"

namespace fiedler::ridge {
namespace {

// Keeps the small factors clear of rounding, beside a diagonal of at most 1.
constexpr double least_local_shift = 1e-11;

class SparseInverse final : public Operator {
 public:
  SparseInverse(const System& system, Index span, std::uint64_t seed)
      : SparseInverse(system, span, Groups(system.points, group_size(span), seed)) {}

  [[nodiscard]] Index size() const override { return std::ssize(order_); }

  void multiply(ConstBlock x, Block y) const override {
    const int parts = parts_for(static_cast<double>(size() * span_) * panel_entry_ns);
    const auto scratch = scratch_.borrow(size() * (parts + 1));
    auto work = Matrix::Map(scratch.data(), size(), parts + 1);
    for (Index j = 0; j < x.cols(); ++j) {
      checkpoint();
      gather_rows(x.col(j), order_, work.col(parts));
      for_each_part(parts, [&](int part) {
        work.col(part).setZero();
        add_products(share(groups_, part, parts), work.col(parts).data(), work.col(part).data());
      });
      for (int part = 1; part < parts; ++part) work.col(0) += work.col(part);
      gather_rows(work.col(0), position_, y.col(j));
    }
  }

 private:
  SparseInverse(const System& system, Index span, const Groups& groups)
      : span_(span),
        group_size_(group_size(span)),
        order_(groups.order()),
        position_(inverse(order_)),
        groups_(std::ssize(groups.ranges())),
        spans_(groups_ * span_),
        panels_(groups_ * span_ * group_size_) {
    constexpr double group_ns = 300'000;
    for_each_share(groups_, group_ns, [&](Range range) {
      for (Index group = range.begin; group < range.end; ++group) {
        advance(static_cast<double>(group - range.begin) / static_cast<double>(range.size()));
        factor_group(system, groups, group);
      }
    });
  }

  void factor_group(const System& system, const Groups& groups, Index group) {
    const Range members = groups.ranges()[group];
    Indices positions = groups.earlier_neighbors(members, span_ - group_size_);
    for (Index i = members.begin; i < members.end; ++i) {
      positions.push_back(static_cast<std::int32_t>(i));
    }
    std::ranges::copy(positions, spans_.begin() + group * span_);

    const Indices rows = pick(order_, positions);
    const Matrix points = pick_rows(system.points, rows);
    const Vector roots = pick_rows(system.roots, rows);
    Matrix lower;
    for (double shift = std::max(system.ridge, least_local_shift);; shift *= 10) {
      lower = system.block(points, roots, points, roots);
      lower.diagonal().array() += shift;
      if (factor_cholesky(lower) || shift > 1) break;
    }
    Matrix columns = Matrix::Zero(lower.rows(), members.size());
    columns.bottomRows(members.size()).setIdentity();
    solve_lower(lower, Form::transposed, columns);
    store_panel(columns, span_, group_size_, panels_.data() + group * span_ * group_size_);
  }

  // y += G' G x over the rows of these groups. Each panel comes from memory once.
  void add_products(Range groups, const double* x, double* y) const {
    Vector values(span_);
    Vector sums(group_size_);
    for (Index group = groups.begin; group < groups.end; ++group) {
      const Panel panel{panels_.data() + group * span_ * group_size_, span_, group_size_};
      const std::int32_t* positions = &spans_[group * span_];
      sums.setZero();
      for (Index i = 0; i < span_; ++i) values[i] = x[positions[i]];
      add_panel_inner_products(panel, values.data(), sums.data());
      values.setZero();
      add_panel_product(panel, sums.data(), values.data());
      for (Index i = 0; i < span_; ++i) y[positions[i]] += values[i];
    }
  }

  Index span_;  // a group and its neighbours
  Index group_size_;
  Indices order_;
  Indices position_;
  Index groups_;
  Indices spans_;  // the positions of each panel's rows; a short span ends in rows of zeros
  FloatArray panels_;
  ScratchPool scratch_;
};

}  // namespace

Preconditioner sparse_inverse(const System& system, Index span, std::uint64_t seed) {
  return {std::make_unique<SparseInverse>(system, span, seed), RidgeSolver::sparse, 0,
          static_cast<double>(span) * panel_entry_ns};
}

}  // namespace fiedler::ridge
