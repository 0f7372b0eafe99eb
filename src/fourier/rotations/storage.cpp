#include "fourier/rotations/storage.hpp"

#include <algorithm>
#include "fourier/start.hpp"

namespace fiedler::rotations {

namespace {

// Up to this size whole rows are affordable, and they are exact.
constexpr Index largest_dense = 4096;

// Tiles are the fastest form between these sizes. Above them they gain little for their memory.
constexpr Index smallest_tiled = 512;
constexpr Index largest_tiled = 32'768;

// Rows with more entries soon fill all tiles.
constexpr Index hub_degree = 32;

// The first thresholds, as shares of the typical entry beside the diagonal. They fall until what
// they drop is at most the second shares of the error.
constexpr double first_sparse_threshold = 0.005;
constexpr double most_sparse_dropped = 0.15;
constexpr double first_tiled_threshold = 0.0075;
constexpr double most_tiled_dropped = 0.025;
constexpr double least_threshold = 1e-15;  // the largest entry is near 1

// Polishing feels the entries that a sparse matrix drops more than growth does.
constexpr double polishing_threshold = 0.4;

// A working matrix takes about this many bytes at most, but never fewer entries in each row.
constexpr double most_bytes = 3.2e8;
constexpr Index shortest_row = 24;

bool has_hubs(const SparseMatrix& matrix) {
  bool hubs = false;
  for (Index row = 0; row < matrix.rows(); ++row)
    hubs |= matrix.innerVector(row).nonZeros() > hub_degree;
  return hubs;
}

Index longest_row(const SparseMatrix& matrix, double entry_bytes) {
  return std::max(shortest_row, static_cast<Index>(most_bytes / entry_bytes /
                                                   static_cast<double>(matrix.rows())));
}

}  // namespace

bool suits_tiles(const FourierProblem& problem) {
  const Index n = problem.matrix.rows();
  return n >= smallest_tiled && n <= largest_tiled &&
         (problem.goal == 0 || problem.goal > 10 * least_tiled_error) &&
         (n <= largest_dense || !has_hubs(problem.matrix));
}

// Two entries share a float.
Storage tiled_storage(const SparseMatrix& matrix, std::span<const std::int32_t> order) {
  return {Storage::Form::tiled,
          std::max(first_tiled_threshold * typical_entry(matrix), least_threshold),
          longest_row(matrix, 2), order};
}

Storage untiled_storage(const FourierProblem& problem) {
  const SparseMatrix& matrix = problem.matrix;
  if (matrix.rows() <= largest_dense) return {Storage::Form::dense, least_threshold, matrix.rows()};
  return {Storage::Form::sparse,
          std::max(first_sparse_threshold * typical_entry(matrix), least_threshold),
          longest_row(matrix, 16)};
}

bool lower_threshold(Storage& storage, double dropped, double energy) {
  const bool tiled = storage.form == Storage::Form::tiled;
  const double allowed = (tiled ? most_tiled_dropped : most_sparse_dropped) * energy;
  if (dropped <= allowed || storage.threshold <= least_threshold) return false;
  const double factor = std::clamp(0.5 * allowed / dropped, 1e-2, 0.5);
  storage.threshold = std::max(factor * storage.threshold, least_threshold);
  return true;
}

Storage for_polishing(Storage storage) {
  if (storage.form != Storage::Form::sparse) return storage;
  storage.threshold = std::max(polishing_threshold * storage.threshold, least_threshold);
  return storage;
}

}  // namespace fiedler::rotations
