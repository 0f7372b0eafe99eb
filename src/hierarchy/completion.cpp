#include "hierarchy/completion.hpp"

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/tall.hpp"
#include "krylov/inexact_inverse.hpp"

namespace fiedler::hierarchy {
namespace {

// On the residual |Theta v - mu v|, as parts of the level's error and of mu.
constexpr double accuracy_of_error = 0.1;
constexpr double accuracy_of_value = 0.02;

// M need not be inverted well: an error along a low mode hardly reaches the residual.
constexpr double mass_thinning = 5e-3;
constexpr double mass_tol = 0.1;

// The solves of one level, with A + shift M. Each adds its work to a step.
class LevelSolver {
 public:
  LevelSolver(const Levels& levels, Index depth, const Schedule& schedule)
      : levels_(levels),
        depth_(depth),
        level_(levels[depth]),
        schedule_(schedule),
        mass_(thinned(level_.mass, mass_thinning)),
        inverse_mass_(diagonal_of(level_.mass).cwiseInverse()),
        largest_(level_.diagonal.cwiseProduct(inverse_mass_).maxCoeff()),
        shifted_(level_.size(), [this](const Panel& x, Panel& y) {
          level_.thin().update(x, {}, y);
          if (schedule_.shift != 0) mass_.update(x, {.product = schedule_.shift, .output = 1}, y);
        }) {}

  // In place, for right-hand sides that are orthogonal to the pairs below the value `lowest`. The
  // preconditioner M is itself inverted by conjugate gradients. Where it leaves a large condition
  // number, as when a patch cuts through a stiff inclusion, a multilevel cycle takes its place.
  void solve(Block b, double lowest, double tol, CompletionStep& step) const {
    constexpr double most_condition = 300;
    InexactInverse::Tally tally;
    if (largest_ > most_condition * (lowest + schedule_.shift)) {
      LevelCycle cycle(levels_, depth_, schedule_.dense_size);
      cycle.ignore_below(schedule_.shift);
      tally = run(b, tol, cycle);
      step.cycles += tally.columns + tally.iterations;
    } else {
      const PanelMap jacobi(level_.size(),
                            [&](const Panel& x, Panel& y) { scale_rows(inverse_mass_, x, y); });
      const InexactInverse inner(mass_, {mass_tol, schedule_.max_iterations, &jacobi});
      tally = run(b, tol, inner);
      step.mass_solves += inner.tally().columns;
      step.mass_iterations += inner.tally().iterations;
    }
    step.solves += b.cols();
    step.solve_iterations += tally.iterations;
    step.longest_solve = std::max(step.longest_solve, tally.longest);
    step.missed_solves += tally.misses;
  }

  // b becomes U B^-1 U' b, the part of A^-1 b that the coarser level leaves out. That is only a
  // first guess, so a miss does no harm.
  void solve_details(const Level& coarse, Block b, double tol, CompletionStep& step) const {
    const Vector roots = level_.inverse_diagonal.cwiseSqrt();
    const Vector directions = roots.cwiseProduct(coarse.constraint);
    const PanelMap within_patches(level_.size(), [&](const Panel& x, Panel& y) {
      scale_rows(roots, x, y);
      remove_patch_parts(coarse.patches, directions, y);
      scale_rows(roots, y, y);
    });
    step.detail_iterations += run(b, tol, within_patches).iterations;
    step.detail_solves += b.cols();
  }

 private:
  InexactInverse::Tally run(Block& b, double tol, const Operator& preconditioner) const {
    const InexactInverse inverse(shifted_, {.tol = tol,
                                            .max_iterations = schedule_.max_iterations,
                                            .preconditioner = &preconditioner,
                                            .flexible = true});
    b = times(inverse, b);
    return inverse.tally();
  }

  const Levels& levels_;
  Index depth_;
  const Level& level_;
  const Schedule& schedule_;
  SparseProduct mass_;
  Vector inverse_mass_;
  double largest_;  // about the largest eigenvalue
  PanelMap shifted_;
};

// Algorithm 3 in blocks: a basis of the Krylov space of A^-1 M, M-orthonormal and M-orthogonal to
// the pairs that it starts with.
class KrylovBasis {
 public:
  KrylovBasis(const Level& level, const Matrix& initial, Index block, Random& random)
      : level_(level), random_(random), vectors_(initial), size_(initial.cols()), block_(block) {
    Matrix start(level.size(), block);
    random.fill(start);
    append(start);
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] auto vectors() const { return vectors_.leftCols(size_); }

  // M times the last block.
  [[nodiscard]] const Matrix& weighted() const { return weighted_; }

  // Adds a block, and returns its coefficients in the basis that results.
  Matrix append(Matrix w) {
    if (size_ + block_ > vectors_.cols()) {
      const Index room = std::min(level_.size(), 3 * size_ / 2 + 4 * block_);
      check_memory(32 * static_cast<double>(room) * static_cast<double>(level_.size()),
                   "extending the eigenpairs of a level", "ask for fewer");
      vectors_.conservativeResize(Eigen::NoChange, room);
    }
    const Matrix original = weigh(w);
    Matrix coefficients = Matrix::Zero(size_ + block_, block_);
    weighted_ = original;
    for (int pass = 0, passes = 2; pass < passes; ++pass) {
      const double before = w.cwiseProduct(weighted_).colwise().sum().maxCoeff();
      const Matrix parts = inner_products(vectors(), weighted_);
      subtract_product(vectors(), parts, w);
      if (pass == 0) coefficients.topRows(size_) = parts;
      weighted_ = weigh(w);
      DenseSpectrum squares = symmetric_spectrum(inner_products(w, weighted_));
      const Index lost = (squares.values.array() <= 1e-13 * before).count();
      squares.values.head(lost).setOnes();
      const Matrix scaling =
          squares.vectors * squares.values.cwiseSqrt().cwiseInverse().asDiagonal();
      w = product(w, scaling);
      weighted_ = product(weighted_, scaling);
      if (lost == 0 || passes > 8) continue;
      // After a breakdown the search goes on in new directions, whose couplings are 0.
      random_.fill(w.leftCols(lost));
      w.leftCols(lost) /= std::sqrt(level_.volumes.sum());
      weighted_ = weigh(w);
      passes = pass + 3;
    }
    coefficients.bottomRows(block_) = inner_products(w, original);
    vectors_.middleCols(size_, block_) = w;
    size_ += block_;
    return coefficients;
  }

 private:
  [[nodiscard]] Matrix weigh(const Matrix& x) const { return times(*level_.mass_product, x); }

  const Level& level_;
  Random& random_;
  Matrix vectors_, weighted_;
  Index size_;
  Index block_;
};

class Completion {
 public:
  Completion(const Levels& levels, const Schedule& schedule)
      : levels_(levels), schedule_(schedule), random_(schedule.seed) {}

  // Algorithm 6.
  LevelPairs run(Index count) && {
    for (Index depth = schedule_.first; depth >= schedule_.last; --depth) {
      const Level& level = levels_[depth];
      const bool last = depth == schedule_.last;
      // The refinement converges by the gap to the last pair that it is given.
      const Index wanted = last ? count : std::min(level.size(), 3 * count / 2 + Panel::widest);
      const double threshold = last ? 0 : schedule_.beta * schedule_.errors[depth];
      if (level.size() <= schedule_.dense_size) {
        record(depth, CompletionStage::dense, [&] {
          take_dense(level, wanted);
          keep(std::max<Index>(1, count_above(threshold)));
        });
        continue;
      }
      error_ = schedule_.errors[depth];
      const LevelSolver solver(levels_, depth, schedule_);
      if (depth == schedule_.first) {
        pairs_.vectors.resize(level.size(), 0);
      } else {
        pairs_.vectors = times(*levels_[depth + 1].up, pairs_.vectors);
        record(depth, CompletionStage::refinement, [&] { refine(depth, solver, wanted); });
      }
      if (pairs_.values.size() >= wanted) continue;
      record(depth, CompletionStage::extension, [&] { extend(level, solver, wanted, threshold); });
    }
    return std::move(pairs_);
  }

 private:
  template <class Work>
  void record(Index depth, CompletionStage stage, const Work& work) {
    pairs_.steps.push_back({depth, stage, pairs_.values.size()});
    work();
    step().pairs_out = pairs_.values.size();
  }

  CompletionStep& step() { return pairs_.steps.back(); }

  [[nodiscard]] double inverse(Index pair) const {
    return 1 / (pairs_.values[pair] + schedule_.shift);
  }

  [[nodiscard]] Index count_above(double threshold) const {
    return ((pairs_.values.array() + schedule_.shift) * threshold <= 1).count();
  }

  [[nodiscard]] double accuracy(double mu) const {
    return std::max(1e-10 * mu, std::min(accuracy_of_error * error_, accuracy_of_value * mu));
  }

  void keep(Index count) {
    pairs_.values.conservativeResize(count);
    pairs_.vectors.conservativeResize(Eigen::NoChange, count);
  }

  void take_dense(const Level& level, Index count) {
    pairs_.values = level.spectrum().values.head(count);
    pairs_.vectors = level.spectrum().vectors.leftCols(count);
  }

  // With A and M, not with Theta as in the paper: the values are then right for inexact solves.
  void rayleigh_ritz(const Level& level, const ConstBlock& basis, Index count) {
    const DenseSpectrum small =
        independent_spectrum(transposed_product(basis, times(*level.matrix_product, basis)),
                             transposed_product(basis, times(*level.mass_product, basis)));
    pairs_.values = small.values.head(count);
    pairs_.vectors = product(basis, small.vectors.leftCols(count));
  }

  // Algorithm 5: orthogonal iteration. lambda Theta v = v - d, where A d is the residual of v, so
  // each solve starts from the paper's guess and needs little relative accuracy.
  void refine(Index depth, const LevelSolver& solver, Index wanted) {
    constexpr int most_iterations = 40;
    constexpr double solve_tol = 0.1;
    const Level& level = levels_[depth];
    const Index kept = std::min({wanted, 2 * pairs_.values.size() / 3,
                                 count_above(schedule_.alpha * schedule_.errors[depth + 1])});
    keep(kept == 0 ? 0 : std::min(pairs_.values.size(), round_up(2 * kept + 1)));
    Index done = 0;
    for (int iteration = 0; done < kept && iteration < most_iterations; ++iteration) {
      const Index count = pairs_.values.size() - done;
      auto vectors = pairs_.vectors.rightCols(count);
      Matrix steps = times(*level.matrix_product, vectors) -
                     times(*level.mass_product, vectors) * pairs_.values.tail(count).asDiagonal();
      if (iteration == 0) {
        solver.solve_details(levels_[depth + 1], steps, solve_tol, step());
      } else {
        solver.solve(steps, pairs_.values[pairs_.values.size() - 1], solve_tol, step());
        const Vector lengths =
            steps.cwiseProduct(times(*level.mass_product, steps)).colwise().sum().cwiseSqrt();
        for (Index i = 0; done < kept && inverse(done) * lengths[i] <= accuracy(inverse(done));) {
          ++done;
          ++i;
        }
      }
      ++step().iterations;
      vectors -= steps;
      rayleigh_ritz(level, pairs_.vectors, pairs_.values.size());
    }
    keep(done);  // the extension finds the others
  }

  // Algorithm 4. A block finds no more copies of a value than it has vectors, so if it finds that
  // many, a wider one starts again.
  void extend(const Level& level, const LevelSolver& solver, Index wanted, double threshold) {
    constexpr double equal = 1e-3;
    const Matrix initial = pairs_.vectors;
    for (Index block = Panel::widest;; block *= 4) {
      if (!run_lanczos(level, solver, initial, block, wanted, threshold)) {
        take_dense(level, wanted);
        return;
      }
      bool crowded = false;
      for (Index i = initial.cols(); i + block < pairs_.values.size(); ++i) {
        crowded = crowded || inverse(i + block - 1) >= (1 - equal) * inverse(i);
      }
      if (!crowded) return;
    }
  }

  // False if the basis would fill the level.
  bool run_lanczos(const Level& level, const LevelSolver& solver, const Matrix& initial,
                   Index block, Index wanted, double threshold) {
    constexpr double solve_tol = 0.03;  // the last Rayleigh-Ritz step squares what is left
    const Index known = initial.cols();
    const Index search_step = round_up(std::max<Index>(1, wanted / 10), block);
    if (known + 2 * block > level.size()) return false;
    KrylovBasis basis(level, initial, block, random_);
    Matrix projection;  // the lower triangle of V' M A^-1 M V
    for (Index size = block; basis.size() + block <= level.size(); size += block) {
      Matrix image = basis.weighted();
      solver.solve(image, known == 0 ? 0 : pairs_.values[known - 1], solve_tol, step());
      ++step().iterations;
      const Matrix coefficients = basis.append(std::move(image));
      projection.conservativeResizeLike(Matrix::Zero(size, size));
      projection.bottomRows(block) = coefficients.middleRows(known, size).transpose();
      if (size % search_step != 0 || (threshold == 0 && known + size < wanted)) continue;

      const DenseSpectrum ritz = symmetric_spectrum(projection);
      const Index count = std::min(wanted - known, (ritz.values.array() >= threshold).count() + 1);
      const Matrix residuals =
          product(coefficients.bottomRows(block), ritz.vectors.bottomRows(block));
      bool converged = count <= size;
      for (Index i = size - count; converged && i < size; ++i) {
        converged = residuals.col(i).norm() <= accuracy(ritz.values[i]);
      }
      if (!converged) continue;
      rayleigh_ritz(level, basis.vectors(), known + count);
      return true;
    }
    return false;
  }

  const Levels& levels_;
  const Schedule& schedule_;
  Random random_;
  LevelPairs pairs_;
  double error_ = 0;  // of the level at work
};

}  // namespace

LevelPairs complete_spectrum(const Levels& levels, Index count, const Schedule& schedule) {
  return Completion(levels, schedule).run(count);
}

}  // namespace fiedler::hierarchy
