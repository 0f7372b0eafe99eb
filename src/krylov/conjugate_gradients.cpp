// Preconditioned conjugate gradients. With z = M r, each iteration takes
//
//   p = z + (r'z / previous r'z) p,   step = r'z / p'Ap,   x += step p,   r -= step A p.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/memory.hpp"
#include "core/parallel.hpp"
#include "core/tall.hpp"
#include "krylov/cycle.hpp"

namespace fiedler {
namespace {

// A direction whose Rayleigh quotient is below this share of the largest so far is a null vector.
constexpr double cg_null_share = 1e-16;

void run_cg_cycle(const Operator& op, const Operator* preconditioner, Cycle& cycle) {
  const Index n = cycle.residuals.rows();
  Matrix directions = allocate(n, cycle.active());
  Matrix work = allocate(n, cycle.active());  // z, and then A p
  Matrix previous = Matrix::Ones(1, cycle.active());
  Matrix lengths = Matrix::Zero(1, cycle.active());  // p' M^-1 p
  Matrix largest_quotients = lengths;
  directions.setZero();
  do {
    const Index active = cycle.active();
    Vector energies = cycle.norms.head(active).cwiseAbs2();
    if (preconditioner != nullptr) {
      preconditioner->multiply(cycle.residuals.leftCols(active), work.leftCols(active));
      energies = cycle.dots(cycle.residuals, work);
    }
    const Matrix& descents = preconditioner != nullptr ? work : cycle.residuals;
    for_each_share(n, static_cast<double>(active), [&](Range rows) {
      for (Index j = 0; j < active; ++j) {
        auto direction = directions.col(j).segment(rows.begin, rows.size());
        direction = descents.col(j).segment(rows.begin, rows.size()) +
                    energies[j] / previous(0, j) * direction;
      }
    });

    op.multiply(directions.leftCols(active), work.leftCols(active));
    const Vector curvatures = cycle.dots(directions, work);
    Matrix squares = Matrix::Zero(active, 1);
    for (Index j = 0; j < active; ++j) {
      if (curvatures[j] <= 0 || energies[j] <= 0) {
        cycle.end(j, KrylovStop::indefinite);
        continue;
      }
      const double ratio = energies[j] / std::exchange(previous(0, j), energies[j]);
      lengths(0, j) = energies[j] + ratio * ratio * lengths(0, j);
      const double quotient = curvatures[j] / lengths(0, j);
      largest_quotients(0, j) = std::max(largest_quotients(0, j), quotient);
      if (quotient < cg_null_share * largest_quotients(0, j)) {
        cycle.end(j, KrylovStop::stalled);
        continue;
      }
      const Matrix step = Matrix::Constant(1, 1, energies[j] / curvatures[j]);
      subtract_product(directions.col(j), -step, cycle.corrections.col(j));
      squares(j, 0) = subtract_product(work.col(j), step, cycle.residuals.col(j))(0, 0);
    }
    op.complete_inner_products(squares);
    for (Index j = 0; j < active; ++j) {
      if (!cycle.has_ended(j)) cycle.norms[j] = std::sqrt(squares(j, 0));
    }
  } while (cycle.next({&directions, &previous, &lengths, &largest_quotients}));
}

}  // namespace

KrylovSolution conjugate_gradients(const Operator& op, const ConstBlock& b,
                                   const KrylovOptions& options) {
  return solve_in_cycles(op, b, options,
                         [&](Cycle& cycle) { run_cg_cycle(op, options.preconditioner, cycle); });
}

}  // namespace fiedler
