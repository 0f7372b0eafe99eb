#include "summation/pairs/direct.hpp"

#include <algorithm>
#include <numeric>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "summation/pairs/visits.hpp"

namespace fiedler {
namespace {

// Rows that pass over one stretch of sources while it is in cache.
constexpr Index block_rows = 64;

using Tile = std::array<double, tile_rows * tile_width>;

Run sources_from(Index begin, Index end) {
  return {static_cast<std::int32_t>(begin),
          static_cast<std::int32_t>(std::min(end, begin + tile_width))};
}

Matrix padded(const ConstBlock& x) {
  Matrix result(x.rows() + line, x.cols());
  result.topRows(x.rows()) = x;
  result.bottomRows(line).setZero();
  return result;
}

int parts_for_pairs(double pairs, const PaddedCloud& cloud, Index vectors) {
  return parts_for(pairs * cloud.profile.pair_ns(cloud.points.cols() + vectors));
}

// Adds the pairs between a block of rows and the points before each of them, both ways.
void add_lower_block(const PaddedCloud& cloud, Range rows, const Matrix& x, Matrix& y) {
  const PairKernels kernels = pair_kernels();
  alignas(64) Tile tile;
  for (Index begin = 0; begin < rows.end; begin += tile_width) {
    for (Index row = std::max(rows.begin, begin); row < rows.end; row += tile_rows) {
      const Run run = sources_from(begin, std::min(rows.end, row + tile_rows));
      const Index width = run.end - run.begin;
      kernels.tile_weights(cloud, row, cloud, run, tile.data());
      for (Index r = 0; r < tile_rows; ++r) {
        for (Index j = row + r - begin; j < width; ++j) tile[r * tile_width + j] = 0;
      }
      for (Index v = 0; v < x.cols(); ++v) {
        kernels.apply_tile(tile.data(), width, &x(begin, v), &y(row, v), &x(row, v), &y(begin, v));
      }
    }
    if (begin % (16 * tile_width) == 0) checkpoint();
  }
}

}  // namespace

void DirectSum::multiply(ConstBlock x, Block y) const {
  const Index n = size();
  const Matrix input = padded(x);
  const double pairs = static_cast<double>(n) * static_cast<double>(n) / 2;
  const int parts = parts_for_pairs(pairs, cloud_, x.cols());
  std::vector<Matrix> sums(parts);
  for_each_part(parts, [&](int part) {
    sums[part].setZero(n + line, x.cols());
    // Blocks are dealt out in turn, since later ones are longer.
    for (Index row = part * block_rows; row < n; row += parts * block_rows) {
      add_lower_block(cloud_, {row, std::min(n, row + block_rows)}, input, sums[part]);
    }
  });
  y = sums[0].topRows(n);
  for (int part = 1; part < parts; ++part) y += sums[part].topRows(n);
  if (ranks_.several()) add_pairs_across(ranks_, cloud_, x, y);
}

// A breadth-first search that looks only at the points not yet reached. For a wide kernel the first
// row reaches them all.
Partition DirectSum::components() const {
  Partition partition{Indices(size()), 0};
  Indices unreached(size());
  std::iota(unreached.rbegin(), unreached.rend(), 0);
  const Matrix points = cloud_.points.transpose();
  const double farthest = cloud_.profile.reach(underflow_decay);
  while (!unreached.empty()) {
    Indices queue{unreached.back()};
    unreached.pop_back();
    for (std::size_t next = 0; next < queue.size(); ++next) {
      const std::int32_t node = queue[next];
      partition.labels[node] = static_cast<std::int32_t>(partition.count);
      std::erase_if(unreached, [&](std::int32_t other) {
        const double square = (points.col(node) - points.col(other)).squaredNorm();
        const bool linked = square * cloud_.rate <= farthest;
        if (linked) queue.push_back(other);
        return linked;
      });
      if (!unreached.empty()) checkpoint();
    }
    ++partition.count;
  }
  return ranks_.several() ? link_across(ranks_, cloud_, partition) : partition;
}

Matrix direct_sums(const PaddedCloud& targets, const PaddedCloud& sources, const ConstBlock& x) {
  const Matrix input = padded(x);
  Matrix y = Matrix::Zero(targets.size() + line, x.cols());
  const double pairs = static_cast<double>(targets.size()) * static_cast<double>(sources.size());
  const int parts = parts_for_pairs(pairs, sources, x.cols());
  for_each_part(parts, [&](int part) {
    const PairKernels kernels = pair_kernels();
    alignas(64) Tile tile;
    const Range rows = share(targets.size(), part, parts);
    for (Index block = rows.begin; block < rows.end; block += block_rows) {
      for (Index begin = 0; begin < sources.size(); begin += tile_width) {
        const Run run = sources_from(begin, sources.size());
        for (Index row = block; row < std::min(rows.end, block + block_rows); row += tile_rows) {
          kernels.tile_weights(targets, row, sources, run, tile.data());
          for (Index v = 0; v < x.cols(); ++v) {
            kernels.apply_tile(tile.data(), run.end - run.begin, &input(begin, v), &y(row, v),
                               nullptr, nullptr);
          }
        }
        if (begin % (16 * tile_width) == 0) checkpoint();
      }
    }
  });
  return y.topRows(targets.size());
}

Matrix kernel_columns(const PaddedCloud& targets, const PaddedCloud& sources) {
  Matrix columns = allocate(sources.size(), targets.size());
  const int parts = parts_for_pairs(static_cast<double>(columns.size()), sources, 1);
  for_each_part(parts, [&](int part) {
    const PairKernels kernels = pair_kernels();
    alignas(64) Tile tile;
    const Range rows = share(sources.size(), part, parts);
    for (Index row = 0; row < targets.size(); row += tile_rows) {
      for (Index begin = rows.begin; begin < rows.end; begin += tile_width) {
        const Run run = sources_from(begin, rows.end);
        kernels.tile_weights(targets, row, sources, run, tile.data());
        for (Index r = 0; r < std::min(tile_rows, targets.size() - row); ++r) {
          std::copy_n(&tile[r * tile_width], run.end - run.begin, &columns(begin, row + r));
        }
      }
      checkpoint();
    }
  });
  return columns;
}

}  // namespace fiedler
