// The SIMD kernels that evaluate a kernel pair by pair. Distances come from differences of the
// coordinates, so an offset costs no digits.
#pragma once

#include <span>

#include "summation/cloud.hpp"

namespace fiedler {

/// Points followed by at least a line of zero rows, which the kernels may read.
struct PaddedCloud {
  Matrix points;
  double rate = 1;  ///< 1 / sigma^2
  Profile profile;

  PaddedCloud() = default;
  explicit PaddedCloud(const Cloud& cloud);
  PaddedCloud(const Cloud& cloud, const Indices& rows);
  [[nodiscard]] Index size() const { return points.rows() - line; }
};

/// Consecutive points.
struct Run {
  std::int32_t begin;
  std::int32_t end;
};

inline constexpr Index tile_rows = 4;
inline constexpr Index tile_width = 256;

struct PairKernels {
  /// The weights between `tile_rows` targets from `row` on, and up to `tile_width` sources. Row r
  /// starts at tile[r * tile_width], and is filled with zeros to a whole line.
  void (*tile_weights)(const PaddedCloud& targets, Index row, const PaddedCloud& sources, Run run,
                       double* tile);

  /// row_sums += tile x and, unless it is null, column_sums += tile' row_x. Both are padded.
  void (*apply_tile)(const double* tile, Index width, const double* x, double* row_sums,
                     const double* row_x, double* column_sums);

  /// The weights between a point and the runs, each filled with zeros to a whole line. A pair is
  /// dropped if its r^2 / sigma^2 exceeds the reach of both its points. `reaches` is padded.
  void (*row_weights)(const PaddedCloud& cloud, Index row, std::span<const Run> runs,
                      const double* reaches, double* weights);

  /// y[runs] += weights row_x. Returns weights . x[runs]. Both vectors are padded.
  double (*apply_row)(const double* weights, std::span<const Run> runs, const double* x,
                      double row_x, double* y);
};

/// The kernels for this processor.
PairKernels pair_kernels();

}  // namespace fiedler
