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

// Adds a little of everything, so that no eigenvector can be absent, however symmetric the matrix.
// Columns that are zero, and those that are added, become random.
void disturb(const Level& level, Index columns, double tol, Random& random, Matrix& vectors) {
  const double strength = start_noise(tol, level.size());
  if (const Index held = vectors.cols(); held < columns) {
    Matrix wider = allocate(level.size(), columns);
    if (held > 0) wider.leftCols(held) = vectors;
    wider.rightCols(columns - held).setZero();
    vectors = std::move(wider);
  }
  Vector noise(level.size());
  for (auto vector : vectors.colwise()) {
    random.fill(noise);
    const double length = vector.norm();
    vector += (length > 0 ? strength * length : 1) * noise;
    checkpoint();
  }
}

LobpcgResult refine(const Levels& levels, Index depth, const Deflation& deflation, Index dense_rows,
                    const LobpcgOptions& options, Matrix& vectors) {
  const Level& level = levels[depth];
  LevelCycle cycle(levels, depth, dense_rows);
  return lobpcg(
      {*level.matrix_product, level.mass_product ? &*level.mass_product : nullptr, cycle, deflation,
       [&](const Vector& values, std::span<const Index> columns) {
         cycle.aim_at(values, columns);
       }},
      options, vectors);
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
Matrix starting_vectors(const Levels& levels, Index known, Index count,
                        const LanczosOptions& options) {
  constexpr Index iterations = 2;  // on each level between
  const Index block = block_size(count);
  const Index dense_rows = dense_size(levels[0].size(), count);
  Index depth = first_within(levels, 1, dense_rows);
  if (depth == 0 || levels[depth].size() > dense_rows || known > 4 * block) return {};
  const Index all = round_up(known + block);
  Matrix vectors = coarse_vectors(levels, all, dense_rows, options.seed, depth);
  const Index held = vectors.cols();
  while (depth > 1) {
    vectors = times(*levels[depth--].up, vectors);
    refine(levels, depth, {}, dense_rows,
           {.count = std::min(held, known + count),
            .floor = levels[0].noise,
            .norm = options.norm,
            .max_iterations = iterations},
           vectors);
  }
  if (held <= known) return {};
  // The known vectors are the lowest on every level.
  return times(*levels[1].up, vectors.middleCols(known, std::min(block, held - known)));
}

LowestPairs dense_pairs(const Level& level, const Deflation& deflation, Index count, double norm) {
  const Index n = level.size();
  check_memory(64 * std::pow(static_cast<double>(n), 2), "the dense eigensolver",
               "ask for fewer eigenpairs");
  // With the projector Q, adding 2 norm (I - Q) lifts the null vectors above the spectrum.
  Matrix lifted = Matrix::Identity(n, n);
  deflation.apply(lifted);
  lifted = to_dense(level.matrix, n) + 2 * norm * (Matrix::Identity(n, n) - lifted);
  const DenseSpectrum spectrum = symmetric_spectrum(std::move(lifted));
  const bool definite = spectrum.values[0] >= -10 * rounding_level * norm;
  return {{spectrum.values.head(count), definite ? LobpcgStop::converged : LobpcgStop::indefinite},
          spectrum.vectors.leftCols(count)};
}

}  // namespace

void check_block_memory(Index rows, Index vectors) {
  check_memory(lobpcg_bytes(rows, vectors, false), "the hierarchical eigensolver",
               "ask for fewer eigenpairs");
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
                                Matrix vectors, Index count, const LanczosOptions& options) {
  constexpr int attempts = 4;
  constexpr double margin = 0.9;  // for the rounding of a second measurement
  const Level& level = levels[depth];
  Random random(options.seed);
  Index block = block_size(count);
  Eigen::ArrayXd row_floors;
  if (const RowScales rows(level.matrix); depth == 0 && rows.is_graded()) {
    row_floors = margin * rows.levels();
  }
  LobpcgResult total;
  for (int attempt = 0; attempt < attempts; ++attempt, block = round_up(3 * block / 2 + 1)) {
    if (attempt > 0 && 3 * block > level.size() - deflation.count()) break;
    check_block_memory(level.size(), block);
    disturb(level, block, options.tol, random, vectors);
    LobpcgResult refined = refine(levels, depth, deflation, dense_size(levels[0].size(), count),
                                  {.count = count,
                                   .tol = margin * revealing_tolerance(options.tol, level.size()),
                                   .floor = margin * rounding_level * options.norm,
                                   .norm = options.norm,
                                   .row_floors = row_floors,
                                   .max_solves = options.max_products - total.solves},
                                  vectors);
    refined.iterations += total.iterations;
    refined.solves += total.solves;
    total = std::move(refined);
    if (total.stop != LobpcgStop::stalled) break;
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
                             starting_vectors(levels, deflation.count(), count, options), count,
                             options);
}

std::string list_sizes(const Levels& levels) {
  std::string text = std::to_string(levels[0].size());
  for (std::size_t depth = 1; depth < levels.size(); ++depth) {
    text += fmt::format("{} {}", depth + 1 < levels.size() ? "," : " and", levels[depth].size());
  }
  return text;
}

}  // namespace fiedler::hierarchy
