// The public face of a decomposition: checks, the user's order of rows, and the paper's scaling.
#include "fiedler/decompose.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/sparse_tools.hpp"
#include "core/tall.hpp"
#include "graph/graph_core.hpp"
#include "graph/sparse_laplacian.hpp"
#include "hierarchy/bounded.hpp"
#include "hierarchy/completion.hpp"
#include "hierarchy/decomposition.hpp"
#include "hierarchy/lowest.hpp"
#include "krylov/density.hpp"
#include "krylov/linear.hpp"
#include "krylov/refinement.hpp"
#include "spectrum/convergence.hpp"

namespace fiedler {
namespace {

using namespace hierarchy;
using Core = Decomposition::Core;

// The preconditioner is one cycle, beside the null vectors.
KrylovSolution solve_on(const Levels& levels, Index depth, const Deflation& deflation,
                        const Matrix& b, const LevelSolveOptions& options) {
  constexpr Index dense_rows = 400;
  const Stage stage("solve");
  const LevelCycle cycle(levels, depth, dense_rows);
  Panel deflated;
  const PanelMap preconditioner(cycle.size(), [&](const Panel& x, Panel& y) {
    deflated.resize(x.rows(), x.width());
    deflated.flat() = x.flat();
    deflation.apply(deflated);
    cycle.apply(deflated, y);
    deflation.apply(y);
  });
  return conjugate_gradients(*levels[depth].matrix_product, b,
                             {options.tol, options.max_iterations, &preconditioner});
}

// The part of b that is orthogonal to the null vectors.
Matrix solvable_part(const Core& core, Matrix b) {
  if (core.shift == 0) return b;
  for (int pass = 0; pass < 2; ++pass) core.deflation.apply(b);
  return b;
}

// Refines a solution on level 0, and returns whether it then keeps `tol`.
bool refine_on_level_0(const Core& core, const ConstBlock& b, const ResidualGoal& goal,
                       Index max_iterations, Block x, Index& iterations) {
  const SparseMatrix& matrix = core.light[0].matrix;
  const auto subtract = [&](const WideVector& step, WideVector& residual) {
    WideVector magnitudes = residual.cwiseAbs();
    for (Index row = 0; row < matrix.rows(); ++row) {
      for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
        const long double term = entry.value() * step[entry.col()];
        residual[row] -= term;
        magnitudes[row] += std::abs(term);
      }
    }
    return static_cast<double>(wide_epsilon * magnitudes.norm());
  };
  const auto correct = [&](const WideVector& residual, double reduction) -> WideVector {
    const KrylovSolution step =
        solve_on(core.light, 0, core.deflation, solvable_part(core, residual.cast<double>()),
                 {reduction, max_iterations - iterations});
    iterations += step.iterations;
    return step.x.col(0).cast<long double>();
  };
  const RefinedSolution refined = refine_solution(subtract, correct, b.col(0).cast<long double>(),
                                                  x.col(0).cast<long double>(), goal);
  if (refined.x.size() > 0) x.col(0) = refined.x.cast<double>();
  return refined.converged;
}

const Level& level_of(const Core& core, Index level) {
  check_range(level, 0, std::ssize(core.bounded) - 1, "level");
  return core.bounded[level];
}

// Turns a level's unknowns into those of the paper, whose patch functions have length 1.
Vector normalization(const Core& core, Index level) {
  const Vector& volumes = level_of(core, level).volumes;
  if (level == 0) return Vector::Ones(volumes.size());
  return volumes.cwiseSqrt().cwiseInverse();
}

SparseMatrix normalized(SparseMatrix matrix, const Vector& scaling) {
  scale_entries(matrix, scaling, scaling);
  return matrix;
}

Matrix to_level_0(const Core& core, Index level, Matrix x) {
  for (; level > 0; --level) x = times(*core.bounded[level].up, x);
  return x;
}

void take(const LowestPairs& found, Index first, Eigenpairs& pairs) {
  const Index count = pairs.values.size() - first;
  pairs.values.tail(count) = found.refined.values.head(count);
  pairs.vectors.rightCols(count) = found.vectors.leftCols(count);
  pairs.converged = found.refined.stop == LobpcgStop::converged;
  pairs.products += found.refined.solves;
}

void find_exact_pairs(const Core& core, Index k, const LanczosOptions& options, Eigenpairs& pairs) {
  const Index nulls = std::min(k, core.null_vectors.rows());
  pairs.values.setZero(k);
  pairs.vectors = allocate(std::ssize(core.rows), k);
  pairs.vectors.leftCols(nulls) = to_dense(core.null_vectors, nulls).transpose();
  pairs.detail =
      fmt::format("refined on the matrix itself from levels of {} rows", list_sizes(core.light));
  if (nulls < k) take(lowest_pairs(core.light, core.deflation, k - nulls, options), nulls, pairs);
}

void check_completion_options(const Core& core, const LevelEigsOptions& options) {
  if (!(options.beta > 0 && std::isfinite(options.beta))) {
    refuse("beta is {}; it must be finite and above 0", options.beta);
  }
  if (!(options.alpha > 1 + options.beta && std::isfinite(options.alpha))) {
    refuse("alpha is {}; it must be finite and above 1 + beta = {}", options.alpha,
           1 + options.beta);
  }
  if (!options.start) return;
  if (options.level == 0) refuse("start is {}; it needs a level above 0", *options.start);
  check_range(*options.start, options.level, std::ssize(core.bounded) - 1, "start");
}

std::vector<CompletionStep> find_level_pairs(const Core& core, Index k,
                                             const LevelEigsOptions& options,
                                             const LanczosOptions& solver, Eigenpairs& pairs) {
  const Stage stage("eigenvectors");
  const Level& level = core.bounded[options.level];
  const Index dense_rows = options.start ? core.bounded[*options.start].size()
                                         : std::max<Index>(1200, 4 * block_size(k));
  Schedule schedule{.first = first_within(core.bounded, options.level, dense_rows),
                    .last = options.level,
                    .dense_size = dense_rows,
                    .errors = {},
                    .seed = options.seed,
                    .alpha = options.alpha,
                    .beta = options.beta};
  for (const Level& each : core.bounded) schedule.errors.push_back(each.error);
  LevelPairs found = complete_spectrum(core.bounded, k, schedule);
  pairs.values = std::move(found.values);
  pairs.vectors = std::move(found.vectors);
  Index missed = 0;
  for (const CompletionStep& step : found.steps) {
    pairs.products += step.detail_solves + step.solves;
    missed += step.missed_solves;
  }
  if (options.tol && level.size() > dense_rows) {
    if (is_dense_work(level.size(), 0, k)) {
      pairs.values = level.spectrum().values.head(k);
      pairs.vectors = level.spectrum().vectors.leftCols(k);
    } else {
      take(refine_to_tolerance(core.bounded, options.level, {}, pairs.vectors, k, solver), 0,
           pairs);
    }
  } else if (missed > 0) {
    pairs.converged = false;
    pairs.warnings.push_back(fmt::format(
        "{} solves of Algorithm 6 ended short of their tolerance, so the pairs may miss theirs; "
        "give tol to have them refined",
        missed));
  }
  pairs.values = (pairs.values.array() - core.shift).max(0);
  pairs.vectors = to_level_0(core, options.level, std::move(pairs.vectors));
  pairs.detail = fmt::format(
      "pairs of level {}, whose inverse errs by at most {:.3g}; {}", options.level, level.error,
      level.size() <= dense_rows ? std::string("solved densely")
                                 : fmt::format("completed from level {}", schedule.first));
  return std::move(found.steps);
}

}  // namespace

std::string_view name(CompletionStage stage) {
  constexpr std::array<std::string_view, 3> names{"dense", "refinement", "extension"};
  return names.at(static_cast<std::size_t>(stage));
}

std::vector<std::pair<std::string_view, Index>> CompletionStep::counts() const {
  return {{"level", level},
          {"pairs_in", pairs_in},
          {"pairs_out", pairs_out},
          {"iterations", iterations},
          {"detail_solves", detail_solves},
          {"detail_iterations", detail_iterations},
          {"solves", solves},
          {"solve_iterations", solve_iterations},
          {"longest_solve", longest_solve},
          {"missed_solves", missed_solves},
          {"mass_solves", mass_solves},
          {"mass_iterations", mass_iterations},
          {"cycles", cycles}};
}

Decomposition::Decomposition(std::shared_ptr<const Core> core) : core_(std::move(core)) {}

std::vector<Index> Decomposition::sizes() const {
  std::vector<Index> sizes;
  for (const Level& level : core_->bounded) sizes.push_back(level.size());
  return sizes;
}

std::vector<double> Decomposition::errors() const {
  std::vector<double> errors;
  for (std::size_t level = 1; level < core_->bounded.size(); ++level) {
    errors.push_back(core_->bounded[level].error);
  }
  return errors;
}

double Decomposition::shift() const { return core_->shift; }
const std::vector<std::string>& Decomposition::warnings() const { return core_->warnings; }

LevelFigures Decomposition::figures(Index level) const {
  const Level& own = level_of(*core_, level);
  LevelFigures figures{own.error, own.delta, own.size(), own.matrix.nonZeros()};
  figures.norm = extreme_values(SparseProduct(stiffness(level)), 0, 60).high;
  const SparseMatrix gram = mass(level);
  figures.mass_nonzeros = gram.nonZeros();
  if (level == 0) return figures;
  const Interval masses = extreme_values(SparseProduct(gram), 1e-4, 1000);
  figures.mass_condition = masses.high / masses.low;
  if (const Level& finer = core_->bounded[level - 1]; own.size() < finer.size()) {
    const Vector scaling = normalization(*core_, level - 1);
    const Interval details =
        detail_spectrum(finer, scaling, own.patches, scaling.cwiseProduct(own.constraint));
    figures.detail_condition = details.high / details.low;
  }
  return figures;
}

Labels Decomposition::partition(Index level) const {
  level_of(*core_, level);
  const Index n = std::ssize(core_->rows);
  Labels labels = Labels::LinSpaced(n, 0, n - 1);
  for (Index depth = 1; depth <= level; ++depth) {
    const Indices& patches = core_->bounded[depth].patches.labels;
    for (Index& label : labels) label = patches[depth == 1 ? core_->places[label] : label];
  }
  return labels;
}

SparseMatrix Decomposition::basis(Index level) const {
  const Vector scaling = normalization(*core_, level);
  const Index n = std::ssize(core_->rows);
  if (level == 0) return mass(0);
  SparseMatrix columns = indicators({core_->places, n});
  for (Index depth = 1; depth <= level; ++depth) {
    columns = multiply(columns, core_->bounded[depth].basis);
  }
  scale_entries(columns, Vector::Ones(n), scaling);
  return transposed(transposed(columns));
}

SparseMatrix Decomposition::stiffness(Index level) const {
  const SparseMatrix& matrix = level_of(*core_, level).matrix;
  if (level == 0) return principal_submatrix(matrix, core_->places);
  return normalized(matrix, normalization(*core_, level));
}

SparseMatrix Decomposition::mass(Index level) const {
  const Level& own = level_of(*core_, level);
  if (level == 0) return indicators(singletons(own.size()));
  return normalized(own.mass, normalization(*core_, level));
}

Matrix Decomposition::apply(const View& x, Index level) const {
  constexpr LevelSolveOptions to_rounding{.tol = 1e-13};
  const Core& core = *core_;
  level_of(core, level);
  check_vectors(x, std::ssize(core.rows));
  Matrix y = pick_rows(Contiguous(x).block(), core.rows);
  for (Index depth = 1; depth <= level; ++depth) y = times(*core.bounded[depth].down, y);
  const bool lighter = level == 0 && core.shift == 0;
  KrylovSolution solved = solve_on(lighter ? core.light : core.bounded, level, {}, y, to_rounding);
  constexpr double largest_stall = 1e-3;  // beyond it, the result may have no correct digit
  if (solved.stop > KrylovStop::stalled || (solved.residuals.array() > largest_stall).any()) {
    throw std::runtime_error(fmt::format("the solve on level {} stopped at a residual of {:.2g}",
                                         level, solved.residuals.maxCoeff()));
  }
  return pick_rows(to_level_0(core, level, std::move(solved.x)), core.places);
}

Solution Decomposition::solve(const View& b, const LevelSolveOptions& options) const {
  const Core& core = *core_;
  check_vectors(b, std::ssize(core.rows), "b");
  check_tolerance(options.tol);
  check_at_least_one(options.max_iterations, "max_iterations");
  const Matrix right = pick_rows(Contiguous(b).block(), core.rows);
  const Matrix solvable = solvable_part(core, right);
  KrylovSolution solved = solve_on(core.light, 0, core.deflation, solvable, options);
  Solution solution{{}, solved.iterations, 0, true, SolveMethod::cg, {}};
  const SparseProduct& product = *core.light[0].matrix_product;
  const Vector diagonal = core.light[0].matrix.diagonal();
  Matrix residuals = right - times(product, solved.x);
  bool consistent = true;
  for (Index column = 0; column < b.cols(); ++column) {
    auto x = solved.x.col(column);
    auto residual = residuals.col(column);
    const ResidualGoal goal(diagonal, right.col(column), options.tol);
    const double rounding =
        4 * std::numeric_limits<double>::epsilon() * vector_norm(Vector(diagonal.cwiseProduct(x)));
    if (goal.excess(vector_norm(right.col(column) - solvable.col(column))) > 1) {
      solution.converged = consistent = false;
    } else if (!(goal.excess(vector_norm(residual) + rounding) <= 1 &&
                 goal.scaled_excess(residual, vector_norm(x)) <= 1)) {
      Index iterations = solved.iterations;
      if (!refine_on_level_0(core, right.col(column), goal, options.max_iterations, x,
                             iterations)) {
        solution.converged = false;
      }
      solution.iterations = std::max(solution.iterations, iterations);
      residual = right.col(column) - times(product, Matrix(x));
    }
    solution.residual =
        std::max(solution.residual, options.tol * goal.excess(vector_norm(residual)));
  }
  solution.x = pick_rows(solved.x, core.places);
  if (!solution.converged) {
    solution.warnings.push_back(
        consistent ? fmt::format("the solve did not converge in {} iterations: the residual is "
                                 "{:.2g}, and tol is {}{}",
                                 solution.iterations, solution.residual, options.tol,
                                 solution.residual > options.tol
                                     ? ""
                                     : "; the largest rows may hide a far larger error")
                   : "b has a part along the null vectors of the matrix, so there is no solution; "
                     "x solves for the rest of b");
  }
  return solution;
}

Eigenpairs Decomposition::eigs(Index k, const LevelEigsOptions& options,
                               std::vector<CompletionStep>* steps) const {
  const Core& core = *core_;
  check_range(k, 1, level_of(core, options.level).size(), "k");
  check_completion_options(core, options);
  if (steps != nullptr) steps->clear();
  EigsOptions given{.seed = options.seed, .max_products = options.max_products};
  given.tol = options.tol.value_or(given.tol);
  check_eigs_options(std::ssize(core.rows), k, given);
  return judge_attempts(given, given.tol, [&](const EigsOptions& tighter) {
    const LanczosOptions solver{core.norm, tighter.tol, Panel::widest, given.max_products,
                                given.seed};
    Attempt attempt;
    Eigenpairs& pairs = attempt.pairs;
    pairs.method = EigsMethod::hierarchical;
    pairs.converged = true;
    if (options.level == 0) {
      find_exact_pairs(core, k, solver, pairs);
    } else {
      std::vector<CompletionStep> work = find_level_pairs(core, k, options, solver, pairs);
      if (steps != nullptr) *steps = std::move(work);
    }
    pairs.residuals.resize(k);
    for (Index first = 0; first < k; first += Panel::widest) {
      const Index count = std::min(Panel::widest, k - first);
      const auto vectors = pairs.vectors.middleCols(first, count);
      pairs.residuals.segment(first, count) =
          (times(*core.light[0].matrix_product, vectors) -
           vectors * pairs.values.segment(first, count).asDiagonal())
              .colwise()
              .norm();
    }
    pairs.products += k;
    if (const auto& level = core.light[0]; options.level == 0) {
      attempt.rounding = judge_rounding(*level.matrix_product, nullptr, RowScales(level.matrix),
                                        core.shift > 0, given.tol, pairs);
    }
    fix_signs(core.rows, pairs.vectors);
    pairs.vectors = pick_rows(pairs.vectors, core.places);
    attempt.worst = pairs.residuals.maxCoeff();
    attempt.limit = options.level > 0 && pairs.converged
                        ? attempt.worst
                        : std::max(given.tol * pairs.values[k - 1], rounding_level * core.norm);
    return attempt;
  });
}

CompressedModes Decomposition::modes(const View& dual, Index passes) const {
  constexpr double least_independence = 1e-12;  // of the eigenvalues of Phi' Phi
  const Core& core = *core_;
  const Index count = dual.cols();
  check_vectors(dual, std::ssize(core.rows), "dual");
  check_range(count, 1, dual.rows(), "the number of columns of dual");
  check_at_least_one(passes, "passes");
  check_memory(56 * static_cast<double>(dual.size()), "holding the modes", "take fewer");
  CompressedModes modes{dual, {}};
  // The columns have length 1 during a pass, which keeps their scales out of its rounding.
  Vector lengths;
  const auto normalize = [&](Matrix& columns) {
    lengths = column_norms(columns);
    columns.array().rowwise() /= lengths.transpose().array();
    return transposed_product(columns, columns);
  };
  for (Index pass = 0; pass < passes; ++pass) {
    Matrix gram = normalize(modes.basis);
    const Matrix& phi = modes.basis;
    if (!gram.allFinite() || symmetric_spectrum(std::move(gram)).values[0] < least_independence) {
      if (pass == 0) refuse("the columns of dual are linearly dependent");
      refuse("passes is {}; the modes become linearly dependent after {}", passes, pass);
    }
    Matrix rows = apply(phi, 0).transpose();
    Matrix lower = product(rows, phi);
    if (!factor_cholesky(lower))
      refuse("the columns of dual are too nearly dependent for this matrix");
    solve_lower(lower, Form::plain, rows);
    solve_lower(lower, Form::transposed, rows);
    modes.basis = rows.transpose() * lengths.cwiseInverse().asDiagonal();
  }
  Matrix ordered = pick_rows(modes.basis, core.rows);
  Matrix gram = normalize(ordered);
  modes.values = independent_spectrum(
                     transposed_product(ordered, times(*core.light[0].matrix_product, ordered)),
                     std::move(gram))
                     .values.cwiseMax(0);
  return modes;
}

Decomposition decompose(const SparseMatrix& matrix, const DecomposeOptions& options) {
  return Decomposition(std::make_shared<const Core>(
      checked_symmetric(matrix, "matrix", "decompose takes symmetric matrices"), Vector(),
      options));
}

Decomposition decompose(const SparseGraph& graph, const DecomposeOptions& options) {
  if (graph.directed()) refuse("the graph is directed; decompose takes undirected graphs");
  if (options.laplacian == Laplacian::random_walk) {
    refuse("laplacian is 'random-walk'; decompose takes 'normalized' or 'combinatorial'");
  }
  const bool normalized = options.laplacian == Laplacian::normalized;
  const Vector roots = normalized ? degree_roots(graph.degrees()) : Vector(Vector::Ones(graph.n()));
  return Decomposition(std::make_shared<const Core>(
      laplacian_of(graph.weights(), options.laplacian), roots / roots.maxCoeff(), options));
}

}  // namespace fiedler
