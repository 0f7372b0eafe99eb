// Conjugate gradients on an operator: the vectors of conjugate_recurrence.hpp as panels or
// matrices, and the two ways to stop.
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "core/memory.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "krylov/conjugate_passes.hpp"
#include "krylov/conjugate_recurrence.hpp"
#include "krylov/cycle.hpp"
#include "krylov/inexact_inverse.hpp"

namespace fiedler {
namespace {

bool takes_panels(const Operator* op) { return dynamic_cast<const PanelOperator*>(op) != nullptr; }

// For A X = B from X = 0, with all the columns of a panel or a matrix.
class OperatorVectors {
 public:
  using Column = ConjugateColumn;

  // `fill` gives the first residual: it returns B, or writes B to its argument and returns that.
  template <class Fill>
  OperatorVectors(const Operator& op, const KrylovOptions& options, Interleaving shape,
                  const PanelPool& pool, Panel& x, const Fill& fill)
      : columns(shape.columns()),
        op_(op),
        preconditioner_(options.preconditioner),
        flexible_(options.flexible && preconditioner_ != nullptr),
        shape_(shape),
        x_(x),
        r_(pool, shape.rows * shape.strips, shape.width),
        p_(pool, r_.rows(), shape.width),
        image_(pool, r_.rows(), shape.width),
        spare_(pool, flexible_ ? r_.rows() : 0, shape.width),
        residual_(&fill(r_)) {
    x_.resize(r_.rows(), shape.width);
    for_each_share(x_.flat().size(), 1,
                   [&](Range part) { x_.flat().segment(part.begin, part.size()).setZero(); });
  }

  [[nodiscard]] ConjugateRecurrence<OperatorVectors> recurrence() {
    return ConjugateRecurrence(*this, flexible_);
  }

  Matrix precondition(bool first) {
    if (preconditioner_ == nullptr && !first) return squares;
    if (preconditioner_ != nullptr) multiply(*preconditioner_, *residual_, z());
    Matrix dots =
        strip_dots(shape_, descent(), *residual_, flexible_ && !first ? &image_ : nullptr);
    op_.complete_inner_products(dots);
    return dots;
  }

  Matrix turn(bool first) {
    if (!first) {
      step_and_turn(shape_, each(&Column::step), each(&Column::ratio), descent(), p_, x_);
    } else if (preconditioner_ != nullptr) {
      std::swap<Panel>(p_, z());
    } else {
      p_.flat() = residual_->flat();
    }
    multiply(op_, p_, image_);
    Matrix curvatures = strip_dots(shape_, p_, image_, nullptr).col(0);
    op_.complete_inner_products(curvatures);
    return curvatures;
  }

  void descend() {
    squares = add_steps(shape_, *residual_, -each(&Column::step), image_, r_);
    residual_ = &r_;
    op_.complete_inner_products(squares);
  }

  void add_step() { add_steps(shape_, x_, each(&Column::step), p_, x_); }

  // Column j of x with its last step.
  [[nodiscard]] auto solution(Index j) const {
    const auto column = [&](const Panel& panel) {
      return Vector::Map(panel.data() + j / shape_.width * shape_.rows + j % shape_.width,
                         shape_.rows, Eigen::InnerStride<>(shape_.width));
    };
    return column(x_) + columns[j].step * column(p_);
  }

  // Goes on with only these columns, if that makes the products narrower. Returns whether it does.
  // In a matrix, each either stays in its place or comes from behind all that stay.
  bool narrow_to(const std::vector<Index>& kept) {
    const auto count = std::ssize(kept);
    Interleaving narrow{shape_.rows, 1, count};
    if (shape_.width > 1) narrow = {shape_.rows, static_cast<Index>(std::bit_ceil(kept.size())), 1};
    if (narrow.columns() == shape_.columns()) return false;
    for (Panel* panel : std::initializer_list<Panel*>{&x_, &r_, &p_}) gather(kept, narrow, *panel);
    if (flexible_) gather(kept, narrow, image_);
    for (Panel* panel : std::initializer_list<Panel*>{&x_, &r_, &p_, &image_, &z()}) {
      panel->resize(narrow.rows * narrow.strips, narrow.width);
    }
    std::vector<Column> states(narrow.columns(), {.stop = KrylovStop::converged});
    for (Index j = 0; j < count; ++j) states[j] = columns[kept[j]];
    const Matrix kept_squares = squares(kept, Eigen::all);
    squares.setZero(narrow.columns(), 1);
    squares.topRows(count) = kept_squares;
    columns = std::move(states);
    shape_ = narrow;
    return true;
  }

  std::vector<Column> columns;
  Matrix squares;  // r'r of each, after a step

 private:
  Panel& z() { return flexible_ ? spare_ : image_; }
  const Panel& descent() { return preconditioner_ != nullptr ? z() : *residual_; }

  [[nodiscard]] Vector each(double Column::*member) const {
    return Vector::NullaryExpr(shape_.columns(), [&](Index j) { return columns[j].*member; });
  }

  void multiply(const Operator& op, const Panel& x, Panel& y) const {
    if (shape_.width > 1 || (shape_.strips == 1 && takes_panels(&op))) return update(op, x, {}, y);
    op.multiply(Matrix::Map(x.data(), shape_.rows, shape_.strips),
                Matrix::Map(y.data(), shape_.rows, shape_.strips));
  }

  // In place, since no entry moves backwards past one that is still to be read.
  void gather(const std::vector<Index>& kept, const Interleaving& narrow, Panel& panel) const {
    if (shape_.width == 1) {
      auto matrix = Matrix::Map(panel.data(), shape_.rows, shape_.strips);
      for (Index j = 0; j < narrow.strips; ++j) {
        if (kept[j] != j) matrix.col(j) = matrix.col(kept[j]);
      }
      return;
    }
    std::array<double, Panel::widest> row{};
    for (Index i = 0; i < shape_.rows; ++i) {
      for (Index j = 0; j < std::ssize(kept); ++j)
        row[j] = panel.data()[i * shape_.width + kept[j]];
      std::copy_n(row.begin(), narrow.width, panel.data() + i * narrow.width);
    }
  }

  const Operator& op_;
  const Operator* preconditioner_;
  bool flexible_;
  Interleaving shape_;
  Panel& x_;
  PanelPool::Lease r_, p_;
  PanelPool::Lease image_;  // A p, and before that z
  PanelPool::Lease spare_;  // z, where A p must outlive it
  const Panel* residual_;
};

void run_cg_cycle(const Operator& op, const KrylovOptions& options, bool on_panels, Cycle& cycle) {
  const Index n = cycle.residuals.rows();
  const Index count = cycle.active();
  Interleaving shape{n, 1, count};
  if (on_panels) shape = {n, static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(count))), 1};
  const PanelPool pool;
  Panel x;
  OperatorVectors vectors(op, options, shape, pool, x, [&](Panel& r) -> Panel& {
    r.pack(Matrix::Map(cycle.residuals.data(), n * shape.strips, count / shape.strips));
    cycle.residuals.resize(0, count);
    return r;
  });
  auto recurrence = vectors.recurrence();
  for (Index j = count; j < shape.columns(); ++j) vectors.columns[j].stop = KrylovStop::converged;

  // Where the recurrence holds each column of the cycle.
  Matrix places = Vector::LinSpaced(count, 0, static_cast<double>(count - 1)).transpose();
  const auto place = [&](Index j) { return static_cast<Index>(places(0, j)); };
  for (bool going = true; going;) {
    recurrence.precondition();
    recurrence.advance();
    const Index before = cycle.active();
    for (Index j = 0; j < before; ++j) {
      cycle.end(j, vectors.columns[place(j)].stop);
      cycle.norms[j] = std::sqrt(vectors.squares(place(j), 0));
    }
    going = cycle.next({&places});
    for (Index j = going ? cycle.active() : 0; j < before; ++j) {
      cycle.corrections.col(j) = vectors.solution(place(j));
      vectors.columns[place(j)].stop = KrylovStop::converged;
    }
    if (!going || cycle.active() == before) continue;
    std::vector<Index> kept(cycle.active());
    for (Index j = 0; j < cycle.active(); ++j) kept[j] = place(j);
    if (!vectors.narrow_to(kept)) continue;
    for (Index j = 0; j < cycle.active(); ++j) places(0, j) = static_cast<double>(j);
  }
}

}  // namespace

KrylovSolution conjugate_gradients(const Operator& op, const ConstBlock& b,
                                   const KrylovOptions& options) {
  const bool on_panels = takes_panels(&op) && (options.preconditioner == nullptr ||
                                               takes_panels(options.preconditioner));
  return solve_in_cycles(
      op, b, options, [&](Cycle& cycle) { run_cg_cycle(op, options, on_panels, cycle); },
      on_panels ? Panel::widest : b.cols());
}

void InexactInverse::update(const Panel& b, const Update& terms, Panel& x) const {
  if (!terms.is_plain()) {
    auto solved = pool_.borrow(b.rows(), b.width());
    update(b, {}, solved);
    return combine(solved, b, terms, x);
  }
  OperatorVectors vectors(op_, options_, {b.rows(), b.width(), 1}, vectors_, x,
                          [&](Panel& /*r*/) -> const Panel& { return b; });
  auto recurrence = vectors.recurrence();
  std::array<double, Panel::widest> goals{};
  for (Index iteration = 0;; ++iteration) {
    recurrence.precondition();
    Index missing = 0;
    bool can_improve = false;
    for (Index j = 0; j < b.width(); ++j) {
      const ConjugateColumn& column = vectors.columns[j];
      if (iteration == 0) goals[j] = options_.tol * options_.tol * column.energy;
      if (std::isfinite(column.energy) && std::abs(column.energy) <= goals[j]) continue;
      ++missing;
      can_improve = can_improve || column.stop == KrylovStop::exhausted;
    }
    if (!can_improve || iteration == options_.max_iterations) {
      if (steps_on_) recurrence.advance();
      recurrence.finish();
      const Index count = b.width() - std::count(goals.begin(), goals.begin() + b.width(), 0.0);
      const std::scoped_lock lock(mutex_);
      tally_ = {tally_.columns + count, tally_.iterations + count * iteration,
                std::max(tally_.longest, iteration), tally_.misses + missing};
      return;
    }
    recurrence.advance();
    checkpoint();
  }
}

InexactInverse::Tally InexactInverse::tally() const {
  const std::scoped_lock lock(mutex_);
  return tally_;
}

}  // namespace fiedler
