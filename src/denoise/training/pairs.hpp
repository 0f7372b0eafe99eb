// The images that a denoiser is trained and judged on. Ranks that share them draw the noise and the
// crops that one process would.
#pragma once

#include <memory>

#include "core/ranks/row_space.hpp"
#include "denoise/pixels.hpp"
#include "fiedler/train.hpp"

namespace fiedler::training {

struct Pair {
  Pixels clean;
  Pixels noisy;
  double noise;
  int colours;
  denoising::Survey found;                               ///< of the noisy image
  std::shared_ptr<const std::vector<double>> storage{};  ///< of noise that was added here
};

/// It checks the images, which messages call "<set> image 1" and so on.
std::vector<Pair> make_pairs(const std::vector<Pixels>& clean, const std::vector<Pixels>& noisy,
                             const std::vector<double>& levels, std::uint64_t seed,
                             std::string_view set, const RowSpace& space = {});

struct Crop {
  const Pair* pair;
  denoising::Window window;
  double weight;  ///< of its squared error, in units of the noise, in the loss
};

/// Pieces with sides of at most `longest`. All pairs have the same weight, and about the same share
/// of the pixels. If there are few, the pieces cover them.
std::vector<Crop> make_crops(const std::vector<Pair>& pairs, Index longest, Index max_pixels,
                             std::uint64_t seed, const RowSpace& space = {});

/// Of the noisy images, and of them denoised by each model.
SetScores score(const std::vector<Pair>& pairs, const Denoiser& before, const Denoiser& after,
                const RowSpace& space);

}  // namespace fiedler::training
