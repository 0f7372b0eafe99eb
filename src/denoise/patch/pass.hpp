// The patch model: its constants and its stencil. docs/denoising-patch.md has the formulas.
//
// Values are in units of the noise, and colours are turned so that the first channel is brightness.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler::patch {

/// One pass takes the estimate u of the noisy image f to a better one.
struct Pass {
  // The shape, which is not trained.
  double disc;   ///< the stencil has all offsets with dx^2 + dy^2 up to this
  double block;  ///< the side of the pilot's blocks: 4, 8 or 16

  // The pilot p: a source image with its blocks' cosine coefficients shrunk by h / (1 + h). Here
  // h = linear e + square e^2, for the energy e of the same coefficient of a trial image.
  double trial_noisy;   ///< the trial is u + this (f - u)
  double source_noisy;  ///< and likewise the source
  double linear;
  double square;
  double slope;          ///< e is scaled by exp(-slope frequency_level)
  double block_floor;    ///< a block counts as 1 / (this + the sum of its squared gains)
  double chroma_energy;  ///< scales e in the two colour channels,
  double luma_share;     ///< which also get this share of the first channel's

  // The guide u + guide_pilot (p - u) + guide_noisy (f - u), and likewise the right-hand side.
  double guide_pilot;
  double guide_noisy;
  double data_pilot;
  double data_noisy;
  double chroma_data_pilot;
  double chroma_data_noisy;
  double echo;    ///< this times mu W (f - u) is added to the right-hand side
  double bypass;  ///< this share of p goes around the solve

  // The weights.
  double contrast;  ///< scales the distance of two patches of the guide
  double chroma_contrast;
  double slack;  ///< distances up to this count as none
  double spatial;
  double patch_1, patch_2, patch_3;  ///< taps of the patch's window, beside a central 1
  double first_floor;                ///< added to the degrees in the first normalization
  double spread_1, spread_2;         ///< taps that spread a weight over parallel edges
  double second_floor;

  double smoothing;  ///< mu of (I + mu L)
  double chroma_smoothing;
};

struct Constant {
  std::string_view name;
  double Pass::*member;
  double low, high;  ///< training works on the logarithm if `low` is above 0
};

std::span<const Constant> constants();

/// The first so many give the shape.
inline constexpr Index shape_constants = 2;

/// One row for each pass, and one column for each constant.
std::vector<Pass> to_passes(const Matrix& table);
Matrix to_table(std::span<const Pass> passes);

/// An edge joins the pixel (y, x) to (y + dy, x + dx). Only one of two opposite offsets is listed.
struct Offset {
  int dy, dx;
  double distance;  ///< as a share of the stencil's radius
};

std::vector<Offset> offsets(const Pass& pass);

inline constexpr int largest_reach = 12;  ///< of |dy| and |dx|
inline constexpr int patch_radius = 3;
inline constexpr int spread_radius = 2;

/// Blocks start in every column, but only in so many rows that each pixel lies in this many.
inline constexpr int block_rows = 4;

/// These keep sums over a window near the size of their terms.
inline constexpr double patch_scale = 1.0 / 25;
inline constexpr double spread_scale = 1.0 / 16;

/// Entry j of the orthonormal cosine of frequency a.
double cosine(int block, int a, int j);

/// From 0 for the constant to 2 for the finest pattern.
inline double frequency_level(int block, int a, int b) { return (a + b) / (block - 1.0); }

/// The place that a position beyond the ends of 0 to size - 1 mirrors.
inline Index mirrored(Index position, Index size) {
  const Index folded = (position % (2 * size) + 2 * size) % (2 * size);
  return folded < size ? folded : 2 * size - 1 - folded;
}

}  // namespace fiedler::patch
