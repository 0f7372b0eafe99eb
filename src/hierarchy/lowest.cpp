#include "hierarchy/lowest.hpp"

#include <algorithm>
#include <cmath>
#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "hierarchy/coarsen.hpp"
#include "hierarchy/completion.hpp"
#include "krylov/row_scales.hpp"

namespace fiedler::hierarchy {

namespace {

void fill(Random& random, Panel& panel) {
  random.fill(Matrix::Map(panel.data(), panel.flat().size(), 1));
}

// Adds a little of everything, so that no eigenvector can be absent, however symmetric the matrix.
// It is weakest on stiff rows, where it would take longest to remove. Columns that are zero, and
// the panels that are added, become random.
void disturb(const Level& level, Index panels, Random& random, Panels& vectors) {
  constexpr double strength = 1e-3;
  const Vector softness = (median(level.diagonal) * level.inverse_diagonal).cwiseMin(1) /
                          std::sqrt(static_cast<double>(level.size()));
  Panel noise(level.size(), Panel::widest);
  while (std::ssize(vectors) < panels)
    vectors.emplace_back(level.size(), Panel::widest).flat().setZero();
  for (Panel& panel : vectors) {
    fill(random, noise);
    const Lanes lengths = dots(panel, panel).sqrt();
    blend(Lanes::Ones(), panel, (lengths > 0).select(0, Lanes::Ones()), noise);
    scale_rows(softness, noise, noise);
    blend(Lanes::Ones(), panel, strength * lengths, noise);
  }
}

void prolong(const Level& coarse, Panels& vectors) {
  for (Panel& panel : vectors) {
    Panel finer(coarse.basis.rows(), Panel::widest);
    coarse.up->update(panel, {}, finer);
    panel = std::move(finer);
  }
}

// Algorithm 6 from the dense level to the first one that resolves this many pairs, which becomes
// `depth`. Light levels have no error bounds, so these are read from the dense spectrum.
Matrix coarse_vectors(const Levels& levels, Index count, Index dense_rows, std::uint64_t seed,
                      Index& depth) {
  constexpr double error_ratio = 4;
  const Index bottom = depth;
  const DenseSpectrum& spectrum = levels[bottom].spectrum();
  const Index size = levels[bottom].size();
  if (size >= 2 * count || bottom == 1) return spectrum.vectors.leftCols(std::min(size, count));
  while (depth > 1 && levels[depth].size() < 2 * count) --depth;
  const double middle = std::max(spectrum.values[size / 2], levels[0].noise);
  Schedule schedule{bottom,      depth, dense_rows, std::vector<double>(levels.size()),
                    middle / 20, seed};
  schedule.errors[bottom] = 1 / middle;
  for (Index finer = bottom; finer-- > 0;) {
    schedule.errors[finer] = schedule.errors[finer + 1] / error_ratio;
  }
  return complete_spectrum(levels, std::min(count, levels[depth].size()), schedule).vectors;
}

// Vectors on level 0 from the coarse levels, or none if those cannot help.
Panels starting_vectors(const Levels& levels, Index known, Index count, std::uint64_t seed) {
  constexpr Index iterations = 2;  // on each level between
  const Index block = block_size(count);
  const Index dense_rows = dense_size(levels[0].size(), count);
  Index depth = first_within(levels, 1, dense_rows);
  if (depth == 0 || levels[depth].size() > dense_rows || known > 4 * block) return {};
  const Index all = round_up(known + block);
  const Matrix coarse = coarse_vectors(levels, all, dense_rows, seed, depth);
  const Index held = coarse.cols();
  Panels vectors = to_panels(coarse);
  while (depth > 1) {
    prolong(levels[depth--], vectors);
    LevelCycle cycle(levels, depth, dense_rows);
    lobpcg(levels[depth], cycle, {},
           {.count = known + count, .floor = levels[0].noise, .most_iterations = iterations},
           vectors);
  }
  if (held <= known) return {};
  if (known > 0) {  // they are the lowest on every level
    Matrix others(levels[1].size(), std::min(block, held - known));
    from_panels(vectors, known, others);
    vectors = to_panels(others);
  }
  prolong(levels[1], vectors);
  return vectors;
}

LowestPairs dense_pairs(const Level& level, const Deflation& deflation, Index count, double norm) {
  const Index n = level.size();
  check_memory(64 * std::pow(static_cast<double>(n), 2), "the dense eigensolver",
               "ask for fewer eigenpairs");
  // With the projector Q, adding 2 norm (I - Q) lifts the null vectors above the spectrum.
  Panels columns = to_panels(Matrix::Identity(n, n));
  for (Panel& panel : columns) deflation.apply(panel);
  Matrix lifted(n, n);
  from_panels(columns, 0, lifted);
  lifted = to_dense(level.matrix, n) + 2 * norm * (Matrix::Identity(n, n) - lifted);
  const DenseSpectrum spectrum = symmetric_spectrum(std::move(lifted));
  const bool definite = spectrum.values[0] >= -10 * rounding_level * norm;
  return {{spectrum.values.head(count), definite ? Ending::converged : Ending::indefinite},
          to_panels(spectrum.vectors.leftCols(count))};
}

}  // namespace

void check_block_memory(Index rows, Index vectors) {
  constexpr double blocks = 4.3;  // X, P, W, one product, and the cycle's panels
  check_memory(8 * blocks * static_cast<double>(rows) * static_cast<double>(vectors),
               "the hierarchical eigensolver", "ask for fewer eigenpairs");
}

Index block_size(Index count) { return round_up(count + std::max<Index>(4, 3 * count / 25)); }

Index dense_size(Index rows, Index count) {
  const auto block = static_cast<double>(block_size(count));
  const double balanced = std::cbrt(5 * static_cast<double>(rows) * block * (block + 80));
  return std::min(rows - 1, static_cast<Index>(std::clamp(balanced, 300.0, 3000.0)));
}

bool is_dense_work(Index rows, Index known, Index count) {
  return rows - known < 4 * block_size(count);
}

LowestPairs refine_to_tolerance(const Levels& levels, Index depth, const Deflation& deflation,
                                Panels vectors, Index count, const LanczosOptions& options) {
  constexpr int attempts = 4;
  constexpr double margin = 0.9;  // for the rounding of a second measurement
  const Level& level = levels[depth];
  LevelCycle cycle(levels, depth, dense_size(levels[0].size(), count));
  Random random(options.seed);
  Index panels = block_size(count) / Panel::widest;
  Eigen::ArrayXd row_floors;
  if (const RowScales rows(level.matrix);
      depth == 0 && rows.softest_level() < rounding_level * rows.largest) {
    row_floors = margin * rows.levels();
  }
  Refined total;
  for (int attempt = 0; attempt < attempts; ++attempt, panels += panels / 2 + 1) {
    if (attempt > 0 && 3 * Panel::widest * panels > level.size() - deflation.count()) break;
    check_block_memory(level.size(), Panel::widest * panels);
    disturb(level, panels, random, vectors);
    const Goal goal{.count = count,
                    .tol = margin * options.tol,
                    .floor = margin * rounding_level * options.norm,
                    .row_floors = row_floors,
                    .most_solves = options.max_products - total.solves};
    Refined refined = lobpcg(level, cycle, deflation, goal, vectors);
    refined.iterations += total.iterations;
    refined.solves += total.solves;
    total = std::move(refined);
    if (total.ending != Ending::stalled) break;
  }
  return {std::move(total), std::move(vectors)};
}

LowestPairs lowest_pairs(const Levels& levels, const Deflation& deflation, Index count,
                         const LanczosOptions& options) {
  const Stage stage("eigenvectors");
  const Index n = levels[0].size();
  if (is_dense_work(n, deflation.count(), count)) {
    return dense_pairs(levels[0], deflation, count, options.norm);
  }
  check_block_memory(n, block_size(count));
  return refine_to_tolerance(levels, 0, deflation,
                             starting_vectors(levels, deflation.count(), count, options.seed),
                             count, options);
}

std::string list_sizes(const Levels& levels) {
  std::string text = std::to_string(levels[0].size());
  for (std::size_t depth = 1; depth < levels.size(); ++depth) {
    text += fmt::format("{} {}", depth + 1 < levels.size() ? "," : " and", levels[depth].size());
  }
  return text;
}

}  // namespace fiedler::hierarchy
