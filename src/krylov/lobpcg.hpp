// The smallest eigenpairs of A x = lambda M x, by the locally optimal block preconditioned
// conjugate gradient method (Knyazev, 2001).
//
// Each iteration is Rayleigh-Ritz on the vectors X, their last steps P and their preconditioned
// residuals W. X and P stay M-orthonormal through the small problem alone (Duersch, Shao, Yang and
// Gu, 2018), so only W enters inner products. A vector that has converged gets no W.
//
// P and W are corrections, whose rounding errors shrink with them. So a wide block keeps them in
// single precision, which halves their memory and their dense work. X and its residuals are always
// in double precision.
#pragma once

#include <functional>
#include <span>

#include "krylov/deflation.hpp"

namespace fiedler {

struct LobpcgProblem {
  const Operator& matrix;
  const Operator* mass;            ///< null for the identity
  const Operator& preconditioner;  ///< about A^-1, or about (A - lambda M)^-1 beside the block
  const Deflation& deflation;

  /// If set, it is called before the preconditioner takes the residuals of these columns, of which
  /// there are at most Panel::widest. It gets all the Ritz values.
  std::function<void(const Vector&, std::span<const Index>)> aim{};
};

class DeflatedPreconditioner final : public PanelOperator {
 public:
  explicit DeflatedPreconditioner(const LobpcgProblem& problem) : problem_(problem) {}

  [[nodiscard]] Index size() const override { return problem_.matrix.size(); }

  // The other terms are deflated already.
  void update(const Panel& x, const Update& terms, Panel& y) const override {
    fiedler::update(problem_.preconditioner, x, terms, y);
    problem_.deflation.apply(y);
  }

 private:
  const LobpcgProblem& problem_;
};

struct LobpcgOptions {
  Index count = 0;   ///< of the lowest vectors; the others only widen the gap
  double tol = 0;    ///< on |A x - lambda M x| / |M x|, relative to the last of their values
  double floor = 0;  ///< a residual that is always small enough
  double norm = 1;   ///< about the largest eigenvalue
  Eigen::ArrayXd row_floors{};  ///< if set, each row is held to its own, as in RowScales::levels

  /// Updates A X and A P along with X and P. That suits an A whose products cost more than the
  /// dense work: it halves their number, and doubles the memory.
  bool keeps_products = false;

  bool semidefinite = true;  ///< if so, it stops at a value that is clearly negative

  Index patience = 25;  ///< iterations in which the residuals must fall to a quarter
  Index max_iterations = 10'000;
  Index max_solves = 100'000;  ///< vectors through the preconditioner

  /// The residual that is allowed if `top` is the last wanted value.
  [[nodiscard]] double limit(double top) const;

  /// What each row of a residual is multiplied by, so that this limit holds for all.
  [[nodiscard]] Eigen::ArrayXd stresses(double top) const;
};

enum class LobpcgStop { converged, exhausted, stalled, indefinite };

struct LobpcgResult {
  Vector values;  ///< of all the vectors
  LobpcgStop stop = LobpcgStop::converged;
  Index iterations = 0;
  Index solves = 0;
  Index single_iterations = 0;  ///< those with P and W in single precision
};

/// Improves independent vectors in place, and leaves them as Ritz vectors. There must be room for
/// three times as many beside the deflated ones.
LobpcgResult lobpcg(const LobpcgProblem& problem, const LobpcgOptions& options, Matrix& vectors);

/// A start from a coarse level may lack an eigenvector, so it gets noise in every direction. The
/// residuals then cannot fall to `tol` before that eigenvector has come out. This is the size of
/// the noise in each of `rows` entries, for vectors of length 1.
double start_noise(double tol, Index rows);

/// `tol`, or less if even a random start would not stand far enough above it.
double revealing_tolerance(double tol, Index rows);

/// The lower triangle of X' B X over this rank's rows. A null B is the identity.
Matrix projection(const Operator* op, const Matrix& x);

/// About the most memory that it takes, with the vectors themselves.
double lobpcg_bytes(Index rows, Index vectors, bool keeps_products);

}  // namespace fiedler
