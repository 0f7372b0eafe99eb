#include "denoise/training/pairs.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/random.hpp"
#include "core/ranks/row_space.hpp"
#include "denoise/metrics.hpp"

namespace fiedler::training {
namespace {

using namespace denoising;

// The noise is not clipped, so that it has just the level asked for.
Pair with_noise(const Pixels& clean, double level, Random& random) {
  const int colours = colours_of(clean);
  const Index count = clean.rows * clean.columns * colours;
  auto storage = std::make_shared<std::vector<double>>(count);
  const Pixels noisy(storage->data(), clean.rows, clean.columns, colours);
  for (int c = 0; c < colours; ++c)
    write_plane(noisy, storage->data(), c, 0, 0, read_plane(clean, c, whole(clean)));
  for (double& sample : *storage) sample += level * random.normal();
  return {clean, noisy, level, colours, survey(noisy, "an image"), storage};
}

void add_scores(const Pair& pair, const Pixels& image, double share, ImageScores& scores) {
  scores.loss += share * mean_squared_error(pair.clean, image) / (pair.noise * pair.noise);
  scores.psnr += share * psnr(pair.clean, image);
  scores.ssim += share * ssim(pair.clean, image);
}

// Windows that cover an image, or random ones if it has more pixels than `budget`.
std::vector<Window> cut_up(const Window& image, Index longest, Index budget, Random& random) {
  constexpr Index shortest = 32;
  const Index rows = image.rows;
  const Index columns = image.columns;
  std::vector<Window> windows;
  if (rows * columns <= budget) {
    const Index down = (rows + longest - 1) / longest;
    const Index along = (columns + longest - 1) / longest;
    for (Index i = 0; i < down; ++i) {
      for (Index j = 0; j < along; ++j) {
        const Index top = i * rows / down;
        const Index left = j * columns / along;
        windows.push_back(
            {top, left, (i + 1) * rows / down - top, (j + 1) * columns / along - left});
      }
    }
    return windows;
  }
  const Index side =
      std::clamp(static_cast<Index>(std::sqrt(static_cast<double>(budget))), shortest, longest);
  Window window{0, 0, std::min(side, rows), std::min(side, columns)};
  for (Index k = std::max<Index>(budget / (window.rows * window.columns), 1); k > 0; --k) {
    window.top = random.below(rows - window.rows + 1);
    window.left = random.below(columns - window.columns + 1);
    windows.push_back(window);
  }
  return windows;
}

}  // namespace

std::vector<Pair> make_pairs(const std::vector<Pixels>& clean, const std::vector<Pixels>& noisy,
                             const std::vector<double>& levels, std::uint64_t seed,
                             std::string_view set, const RowSpace& space) {
  if (noisy.size() != clean.size() && (!noisy.empty() || levels.empty())) {
    refuse(
        "there are {} clean {} images and {} noisy ones; give as many of each, or only clean ones "
        "and a noise level",
        clean.size(), set, noisy.size());
  }
  if (!noisy.empty() && levels.size() > 1)
    refuse("noise has {} levels; with noisy images it must have one, or none", levels.size());
  double samples = 0;
  for (const Pixels& image : clean)
    samples += static_cast<double>(image.rows * image.columns * image.channels);
  check_memory(8 * samples * static_cast<double>(levels.size() + 1), "training",
               "use fewer or smaller images");

  Index draws = 0;
  for (const Pixels& image : clean) {
    draws += 2 * image.rows * image.columns * colours_of(image) * std::ssize(levels);
  }
  Random random(seed);
  random.skip(space.offset(draws));
  const Index first = space.offset(std::ssize(clean));
  std::vector<Pair> pairs;
  for (std::size_t k = 0; k < clean.size(); ++k) {
    const std::string which = fmt::format("{} image {}", set, first + k + 1);
    const Survey of_clean = survey(clean[k], "clean " + which);
    if (noisy.empty()) {
      for (const double level : levels) {
        if (level < least_noise * (of_clean.highest - of_clean.lowest))
          refuse("noise is {}, which is too little to see in {}", level, which);
        if (!of_clean.constant && level > 4 * (of_clean.highest - of_clean.lowest)) {
          refuse("noise is {}, but {} spans only {:.3g}; give it on the images' own scale", level,
                 which, of_clean.highest - of_clean.lowest);
        }
        pairs.push_back(with_noise(clean[k], level, random));
      }
      continue;
    }
    check_same_size(clean[k], noisy[k], "noisy " + which);
    const Survey found = survey(noisy[k], "noisy " + which);
    const double level = levels.empty() ? estimate_noise(noisy[k], found) : levels[0];
    if (!(level > least_noise * (found.highest - found.lowest)) ||
        mean_squared_error(clean[k], noisy[k]) == 0) {
      refuse("noisy {} shows no noise; it must differ from the clean one", which);
    }
    if (const double error = std::sqrt(mean_squared_error(clean[k], noisy[k]));
        error > 20 * level) {
      refuse(
          "noisy {} differs from the clean one by {:.3g}, and its noise is {:.3g}; they must show "
          "the same scene on the same scale",
          which, error, level);
    }
    pairs.push_back({clean[k], noisy[k], level, std::max(found.colours, of_clean.colours), found});
  }
  return pairs;
}

std::vector<Crop> make_crops(const std::vector<Pair>& pairs, Index longest, Index max_pixels,
                             std::uint64_t seed, const RowSpace& space) {
  std::vector<Window> sizes;
  for (const Pair& pair : pairs) sizes.push_back(whole(pair.clean));
  sizes = space.gather(std::move(sizes));
  const Index first = space.offset(std::ssize(pairs));
  Random random(seed);
  std::vector<Crop> crops;
  for (Index k = 0; k < first + std::ssize(pairs); ++k) {
    const std::vector<Window> windows =
        cut_up(sizes[k], longest, max_pixels / std::ssize(sizes), random);
    if (k < first) continue;
    const Pair& pair = pairs[k - first];
    Index pixels = 0;
    for (const Window& window : windows) pixels += window.rows * window.columns;
    for (const Window& window : windows)
      crops.push_back(
          {&pair, window, 1 / static_cast<double>(pixels * pair.colours * std::ssize(sizes))});
  }
  return crops;
}

SetScores score(const std::vector<Pair>& pairs, const Denoiser& before, const Denoiser& after,
                const RowSpace& space) {
  SetScores scores{space.sum(std::ssize(pairs))};
  for (const Pair& pair : pairs) {
    const double share = 1 / static_cast<double>(scores.images);
    add_scores(pair, pair.noisy, share, scores.noisy);
    std::visit(
        [&]<class Sample>(const Sample* /*type*/) {
          std::vector<Sample> samples(pair.noisy.rows * pair.noisy.columns * pair.noisy.channels);
          Pixels result = pair.noisy;
          result.data = samples.data();
          denoise(pair.noisy, samples.data(), {pair.noise, before});
          add_scores(pair, result, share, scores.before);
          denoise(pair.noisy, samples.data(), {pair.noise, after});
          add_scores(pair, result, share, scores.after);
        },
        pair.noisy.data);
  }
  for (ImageScores* stage : {&scores.noisy, &scores.before, &scores.after}) {
    for (double* value : {&stage->loss, &stage->psnr, &stage->ssim}) *value = space.sum(*value);
  }
  return scores;
}

}  // namespace fiedler::training
