// The sparse preconditioner. The points of a group share their earlier neighbours, so one small
// Cholesky factor L of A on the neighbours and the group gives all the group's rows of G: they are
// the last rows of L^-1. G' G is positive definite however those rows are rounded.
#include <algorithm>
#include <optional>
#include <vector>

#include "core/blas.hpp"
#include "core/costs.hpp"
#include "core/progress.hpp"
#include "core/ranks/route.hpp"
#include "core/ranks/row_space.hpp"
#include "precond/kernel/groups.hpp"
#include "precond/kernel/inverses.hpp"
#include "precond/kernel/panel_kernels.hpp"
#include "summation/regions.hpp"

namespace fiedler {
namespace {

// Keeps the small factors clear of rounding, beside a diagonal of at most 1.
constexpr double least_local_shift = 1e-11;

// A rank's points, and below them those of other ranks that its groups may want as neighbours.
struct Neighborhood {
  Neighborhood(const ShiftedKernel& matrix, Index span, std::uint64_t seed)
      : points(matrix.points),
        roots(matrix.roots),
        groups(points, screening_group_size(span), seed) {
    // Only in few dimensions do the ranks' regions keep most points from being guests.
    if (!matrix.space.several() || points.cols() > 3 || !matrix.kernel.windows.empty()) return;
    const Route& route = guests.emplace(visits(matrix.space, span - screening_group_size(span)));
    Indices tiers = groups.tiers();
    const Indices homes = route.sources();
    for (std::size_t i = 0; const std::int32_t tier : route.send(tiers)) {
      tiers.push_back(tier + (homes[i++] < matrix.space.rank() ? -1 : 1));
    }
    points.conservativeResize(std::ssize(tiers), Eigen::NoChange);
    points.bottomRows(route.arrivals()) = route.send(matrix.points);
    roots.conservativeResize(std::ssize(tiers));
    roots.tail(route.arrivals()) = route.send(matrix.roots);
    groups = PointGroups(points, screening_group_size(span), tiers);
  }

  // A point is wanted about as far away as it looks for neighbours itself.
  [[nodiscard]] Route visits(const RowSpace& space, Index neighbors) const {
    constexpr double search_ns = 50'000;
    const std::vector<Range>& ranges = groups.ranges();
    Vector reaches(points.rows());
    for_each_share(std::ssize(ranges), search_ns, [&](Range some) {
      for (Index group = some.begin; group < some.end; ++group) {
        const double reach = groups.reach(ranges[group], neighbors);
        for (Index i = ranges[group].begin; i < ranges[group].end; ++i)
          reaches[groups.order()[i]] = reach;
      }
    });
    Index next = 0;
    return Regions(space, points).visits(points, next, [&](Index row, int /*host*/, double square) {
      return square < reaches[row];
    });
  }

  Matrix points;
  Vector roots;
  PointGroups groups;
  std::optional<Route> guests;
};

class SparseInverse final : public Operator {
 public:
  SparseInverse(const ShiftedKernel& matrix, Index span, std::uint64_t seed)
      : SparseInverse(matrix, span, Neighborhood(matrix, span, seed)) {}

  [[nodiscard]] Index size() const override { return size_; }

  void multiply(ConstBlock x, Block y) const override {
    const int parts = parts_for(static_cast<double>(size() * span_) * costs::kernel_inverse_entry);
    const Index n = std::ssize(order_);
    const auto scratch = scratch_.borrow(n * (parts + 1));
    auto work = Matrix::Map(scratch.data(), n, parts + 1);
    const std::span<const std::int32_t> positions = position_;
    for (Index j = 0; j < x.cols(); ++j) {
      checkpoint();
      work.col(0).head(size_) = x.col(j);
      if (guests_) work.col(0).tail(n - size_) = guests_->send(x.col(j));
      gather_rows(work.col(0), order_, work.col(parts));
      for_each_part(parts, [&](int part) {
        work.col(part).setZero();
        add_products(share(groups_, part, parts), work.col(parts).data(), work.col(part).data());
      });
      for (int part = 1; part < parts; ++part) work.col(0) += work.col(part);
      gather_rows(work.col(0), positions.first(size_), y.col(j));
      if (!guests_) continue;
      auto answers = work.col(parts).head(n - size_);
      gather_rows(work.col(0), positions.subspan(size_), answers);
      guests_->add_answers(answers, y.col(j));
    }
  }

 private:
  SparseInverse(const ShiftedKernel& matrix, Index span, const Neighborhood& near)
      : size_(matrix.size()),
        guests_(near.guests),
        span_(span),
        group_size_(screening_group_size(span)),
        order_(near.groups.order()),
        position_(inverse(order_)),
        groups_(std::ssize(near.groups.ranges())),
        spans_(groups_ * span_),
        panels_(groups_ * span_ * group_size_) {
    constexpr double group_ns = 300'000;
    for_each_share(groups_, group_ns, [&](Range range) {
      for (Index group = range.begin; group < range.end; ++group) {
        advance(static_cast<double>(group - range.begin) / static_cast<double>(range.size()));
        factor_group(matrix, near, group);
      }
    });
  }

  void factor_group(const ShiftedKernel& matrix, const Neighborhood& near, Index group) {
    const PointGroups& groups = near.groups;
    const Range members = groups.ranges()[group];
    Indices positions = groups.earlier_neighbors(members, span_ - group_size_);
    for (Index i = members.begin; i < members.end; ++i) {
      positions.push_back(static_cast<std::int32_t>(i));
    }
    std::ranges::copy(positions, spans_.begin() + group * span_);

    const Indices rows = pick(order_, positions);
    const Matrix points = pick_rows(near.points, rows);
    const Vector roots = pick_rows(near.roots, rows);
    Matrix lower;
    for (double shift = std::max(matrix.shift, least_local_shift);; shift *= 10) {
      lower = matrix.block(points, roots, points, roots);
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
      const FloatPanel panel{panels_.data() + group * span_ * group_size_, span_, group_size_};
      const std::int32_t* positions = &spans_[group * span_];
      sums.setZero();
      for (Index i = 0; i < span_; ++i) values[i] = x[positions[i]];
      add_panel_inner_products(panel, values.data(), sums.data());
      values.setZero();
      add_panel_product(panel, sums.data(), values.data());
      for (Index i = 0; i < span_; ++i) y[positions[i]] += values[i];
    }
  }

  Index size_;
  std::optional<Route> guests_;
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

std::unique_ptr<const Operator> sparse_inverse(const ShiftedKernel& matrix, Index span,
                                               std::uint64_t seed) {
  return std::make_unique<SparseInverse>(matrix, span, seed);
}

}  // namespace fiedler
