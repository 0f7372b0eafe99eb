// Bilevel training: the constants of a denoiser that bring its results nearest to clean images.
//
//   const fiedler::Denoiser model = fiedler::train_denoiser(clean, noisy);
//   const fiedler::Denoised result = fiedler::denoise(image, {.model = model});
#pragma once

#include <cstdint>
#include <vector>

#include "fiedler/denoise.hpp"
#include "fiedler/ranks.hpp"

namespace fiedler {

enum class Learn {
  all,     ///< by L-BFGS-B with adjoint gradients: lambda and sigma, or the patch model's constants
  lambda,  ///< by Brent's method: lambda alone, or one factor on the smoothing of all passes
};

std::string_view name(Learn learn);
Learn parse_learn(std::string_view text);

struct TrainOptions {
  Denoiser model{};  ///< to start from
  Learn learn = Learn::all;

  /// Without noisy images, the levels of the Gaussian noise to add; each image gets each. With
  /// them, their one level, which is otherwise estimated for each as `denoise` would.
  std::vector<double> noise{};

  std::vector<Pixels> validation_clean{};
  std::vector<Pixels> validation_noisy{};

  Index max_evaluations = 30;  ///< of the loss

  /// Beyond this many pixels in all, it trains on random crops. The scores are for whole images.
  Index max_pixels = 65'536;

  std::uint64_t seed = 0;
  Ranks ranks{};  ///< that share the images; each gets the whole model
};

/// `noisy` is empty, or has an image for each clean one.
Denoiser train_denoiser(const std::vector<Pixels>& clean, const std::vector<Pixels>& noisy,
                        const TrainOptions& options = {});

}  // namespace fiedler
