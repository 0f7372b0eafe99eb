// `train_denoiser`: minimizes a model's loss on crops, and scores the result on whole images.
#include "fiedler/train.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/row_space.hpp"
#include "denoise/training/losses.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 2> learn_names{"all", "lambda"};

// The patch model's adjoint holds all its weights, and is fastest while they stay in the cache.
constexpr Index longest_patch_crop = 64;
constexpr Index longest_anova_crop = 1024;

// Of the solves. The patch model's is relative to the change that a solve makes.
constexpr double patch_tolerance = 1e-3;
constexpr double anova_tolerance = 1e-7;

Denoiser train(const std::vector<Pixels>& clean, const std::vector<Pixels>& noisy,
               const TrainOptions& options) {
  using namespace training;
  const RowSpace& space = options.ranks;
  if (space.all(clean.empty())) refuse("there are no clean images; there must be at least 1");
  check_range(options.max_evaluations, 1, 1'000'000, "max_evaluations");
  check_range(options.max_pixels, 1024, Index{1} << 32, "max_pixels");
  for (const double level : options.noise) {
    if (!(level > 0 && level <= 1e90)) refuse("noise is {}; it must be finite and above 0", level);
  }
  const std::vector<Pair> pairs =
      make_pairs(clean, noisy, options.noise, options.seed, "training", space);
  const std::vector<Pair> held_out = make_pairs(options.validation_clean, options.validation_noisy,
                                                options.noise, ~options.seed, "validation", space);

  const bool is_patch = options.model.model == DenoiseModel::patch;
  const bool colour =
      space.any(std::ranges::any_of(pairs, [](const Pair& pair) { return pair.colours > 1; }));
  Denoiser start = options.model;
  if (start.constants.size() == 0) start.constants = shipped_constants(start.model, colour);
  const std::vector<Crop> crops =
      make_crops(pairs, is_patch ? longest_patch_crop : longest_anova_crop, options.max_pixels,
                 mix_bits(options.seed), space);

  Denoiser trained(start.model);
  TrainingReport& report = trained.report;
  {
    const Stage stage("training");
    const Loss loss =
        is_patch ? patch_loss(crops, start.constants, options.learn, patch_tolerance, space)
                 : anova_loss(crops, start.constants, options.learn, anova_tolerance, space);
    // The logarithm makes the minimizers' tolerances relative.
    const auto logarithm = [&](const Vector& x, Vector* gradient) {
      const double value = std::max(loss.function(x, gradient), 1e-300);
      if (gradient != nullptr) *gradient /= value;
      return std::log(value);
    };
    const bool alone = options.learn == Learn::lambda;
    const Minimum found =
        (alone ? minimize_brent : minimize_lbfgsb)(logarithm, loss.box, options.max_evaluations);
    trained.constants = loss.constants(found.x);
    report.method = alone ? "brent" : "l-bfgs-b";
    report.losses = found.values.array().exp();
    report.converged = found.converged;
  }
  report.training = score(pairs, start, trained, space);
  report.validation = score(held_out, start, trained, space);
  for (const auto& [set, scores] :
       {std::pair("training", report.training), std::pair("validation", report.validation)}) {
    if (scores.after.loss <= 1.001 * scores.before.loss || scores.after.psnr >= scores.before.psnr)
      continue;
    report.warnings.push_back(
        fmt::format("the loss on the whole {} images rose from {:.4g} to {:.4g}; train on more "
                    "images or more pixels, or keep the model that it started from",
                    set, scores.before.loss, scores.after.loss));
  }
  return trained;
}

}  // namespace

std::string_view name(Learn learn) { return learn_names.at(static_cast<std::size_t>(learn)); }

Learn parse_learn(std::string_view text) { return parse_name<Learn>(text, learn_names, "learn"); }

Denoiser train_denoiser(const std::vector<Pixels>& clean, const std::vector<Pixels>& noisy,
                        const TrainOptions& options) {
  return made_together(options.ranks, [&] { return train(clean, noisy, options); });
}

}  // namespace fiedler
