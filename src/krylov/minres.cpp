// Preconditioned MINRES. Lanczos's recurrence gives a tridiagonal matrix, whose QR factors grow by
// one reflection in each iteration. That minimizes the residual in the preconditioner's norm, so
// the residual itself is carried along too (Choi, Paige and Saunders, 2011), for its 2-norm.
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/memory.hpp"
#include "core/parallel.hpp"
#include "krylov/cycle.hpp"

namespace fiedler {
namespace {

// A residual or a direction v with |A v| below this share of |A| |v| is a null vector.
constexpr double minres_null_share = 1e-14;

// A column stalls if this many iterations leave more than this share of its residual. Indefinite
// systems have plateaus, which a shorter wait would take for the end.
constexpr Index minres_patience = 500;
constexpr double least_progress = 0.999;

// The last columns of the QR factors of one tridiagonal matrix.
struct Factors {
  double coupling = 0;  // the last entry below the diagonal
  double cosine = -1;
  double sine = 0;
  double pending = 0;      // what the reflections so far leave above the next diagonal entry
  double pending_far = 0;  // and above that
  double residual = 0;     // in the preconditioner's norm
  double milestone = 0;    // the residual when progress was last checked
  double norm = 0;         // an estimate of the matrix's

  // The new column of R, from the top, and the step along the new direction.
  double far = 0;
  double near = 0;
  double pivot = 1;
  double step = 0;

  // The squared lengths and the inner product of the last two directions, which A maps to length 1.
  double square = 0;
  double older_square = 0;
  double overlap = 0;

  // Takes a column of the tridiagonal matrix. Returns false if it has met a null vector.
  bool append(double diagonal, double below) {
    const double unreflected = sine * pending - cosine * diagonal;
    far = pending_far;
    near = cosine * pending + sine * diagonal;
    pending_far = sine * below;
    pending = -cosine * below;
    coupling = below;
    norm = std::max(norm, std::hypot(diagonal, below));
    if (!(std::hypot(unreflected, pending) > minres_null_share * norm)) return false;
    pivot = std::hypot(unreflected, below);
    const double sum = near * near * square + 2 * near * far * overlap + far * far * older_square;
    overlap = -(near * square + far * overlap) / pivot;
    older_square = std::exchange(square, (1 + sum) / pivot / pivot);
    if (minres_null_share * norm * std::sqrt(square) > 1) return false;
    cosine = unreflected / pivot;
    sine = below / pivot;
    step = cosine * residual;
    residual *= sine;
    return true;
  }
};

class Recurrence {
 public:
  Recurrence(const Operator& op, const Operator* preconditioner, Cycle& cycle)
      : op_(op), preconditioner_(preconditioner), cycle_(cycle), factors_(cycle.active()) {
    for (Matrix* block : {&current_, &previous_, &next_, &direction_, &older_direction_}) {
      *block = allocate(cycle.residuals.rows(), cycle.active());
      block->setZero();
    }
    if (preconditioner != nullptr) search_ = next_search_ = current_;
  }

  void run() {
    next_ = cycle_.residuals;
    const Vector lengths = measure_next();
    for (Index j = 0; j < cycle_.active(); ++j)
      factors(j).residual = factors(j).milestone = lengths[j];
    rotate(lengths);
    do {
      iterate();
    } while (cycle_.next({&current_, &previous_, &search_, &direction_, &older_direction_}));
  }

 private:
  Factors& factors(Index column) { return factors_[cycle_.origin(column)]; }
  [[nodiscard]] const Matrix& search() const {
    return preconditioner_ != nullptr ? search_ : current_;
  }

  // Runs work(column, part) on the columns that iterate. part(block) is a share of that column.
  template <class Work>
  void for_each_column(const Work& work) {
    for_each_share(current_.rows(), 2 * static_cast<double>(cycle_.active()), [&](Range rows) {
      for (Index j = 0; j < cycle_.active(); ++j) {
        if (cycle_.has_ended(j)) continue;
        work(j, [&](auto& block) { return block.col(j).segment(rows.begin, rows.size()); });
      }
    });
  }

  // The lengths of the next Lanczos vectors, in the preconditioner's norm.
  Vector measure_next() {
    const Index active = cycle_.active();
    if (preconditioner_ == nullptr) return cycle_.dots(next_, next_).cwiseSqrt();
    preconditioner_->multiply(next_.leftCols(active), next_search_.leftCols(active));
    const Vector squares = cycle_.dots(next_, next_search_);
    for (Index j = 0; j < active; ++j) {
      if (squares[j] < 0) cycle_.end(j, KrylovStop::indefinite);
    }
    return squares.cwiseMax(0).cwiseSqrt();
  }

  // The next vectors become the current ones, with length 1.
  void rotate(const Vector& lengths) {
    previous_.swap(current_);
    current_.swap(next_);
    search_.swap(next_search_);
    for_each_column([&](Index j, const auto& part) {
      const double inverse = lengths[j] > 0 ? 1 / lengths[j] : 0;
      part(current_) *= inverse;
      if (preconditioner_ != nullptr) part(search_) *= inverse;
    });
  }

  void iterate() {
    const Index active = cycle_.active();
    op_.multiply(search().leftCols(active), next_.leftCols(active));
    for_each_column(
        [&](Index j, const auto& part) { part(next_) -= factors(j).coupling * part(previous_); });
    const Vector diagonals = cycle_.dots(search(), next_);
    for_each_column(
        [&](Index j, const auto& part) { part(next_) -= diagonals[j] * part(current_); });
    const Vector lengths = measure_next();
    for (Index j = 0; j < active; ++j) {
      if (!cycle_.has_ended(j) && !factors(j).append(diagonals[j], lengths[j])) {
        cycle_.end(j, KrylovStop::stalled);
      }
    }

    direction_.swap(older_direction_);
    for_each_column([&](Index j, const auto& part) {
      const Factors& f = factors(j);
      part(direction_) = (1 / f.pivot) * (part(search()) - f.near * part(older_direction_) -
                                          f.far * part(direction_));
      part(cycle_.corrections) += f.step * part(direction_);
      part(cycle_.residuals) =
          f.sine * f.sine * part(cycle_.residuals) - f.step / f.pivot * part(next_);
    });
    cycle_.norms.head(active) = cycle_.dots(cycle_.residuals, cycle_.residuals).cwiseSqrt();
    rotate(lengths);

    if ((cycle_.iterations() + 1) % minres_patience != 0) return;
    for (Index j = 0; j < active; ++j) {
      Factors& f = factors(j);
      if (f.residual > least_progress * f.milestone) cycle_.end(j, KrylovStop::stalled);
      f.milestone = f.residual;
    }
  }

  const Operator& op_;
  const Operator* preconditioner_;
  Cycle& cycle_;
  std::vector<Factors> factors_;
  Matrix previous_, current_, next_;  // Lanczos vectors
  Matrix search_, next_search_;       // the last two times the preconditioner, if there is one
  Matrix direction_, older_direction_;
};

}  // namespace

KrylovSolution minres(const Operator& op, const ConstBlock& b, const KrylovOptions& options) {
  return solve_in_cycles(
      op, b, options, [&](Cycle& cycle) { Recurrence(op, options.preconditioner, cycle).run(); });
}

}  // namespace fiedler
