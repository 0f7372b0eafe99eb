// The patch model: its plain form against a dense solve and finite differences, and its fast path
// against the plain form.
#include "core/blas.hpp"
#include "core/random.hpp"
#include "denoise/patch/reference.hpp"
#include "denoise/patch/tiling.hpp"
#include "denoise/training/losses.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

using namespace patch;

// Waves and an edge, with unit noise if there is a seed.
std::vector<double> scene(Index rows, Index columns, int channels, std::uint64_t seed) {
  Random random(seed);
  std::vector<double> samples;
  for (Index k = 0; k < rows * columns * channels; ++k) {
    const Index y = k / channels / columns;
    const Index x = k / channels % columns;
    const Index phase = x + y / 2 + k % channels;
    const double wave = std::sin(0.3 * static_cast<double>(phase));
    samples.push_back(1.5 * wave + (x % 40 > y % 50 ? 4 : 0) + (seed > 0 ? random.normal() : 0));
  }
  return samples;
}

Channels opponent(const Pixels& image) {
  return denoising::read_opponent(image, image.channels, denoising::whole(image));
}

std::vector<double> fast(const Pixels& image, std::span<const Pass> passes, double tol,
                         Index longest) {
  std::vector<double> result(image.rows * image.columns * image.channels);
  const TileOutcome outcome =
      denoise_tiles(image, denoising::survey(image, ""), 1, passes, tol, result.data(), longest);
  EXPECT_LE(outcome.residual, tol);
  return result;
}

std::vector<Pass> shipped(int channels) {
  return to_passes(shipped_constants(DenoiseModel::patch, channels > 1));
}

TEST(PatchModel, TheSolveIsThatOfTheDenseLaplacian) {
  constexpr Index rows = 9;
  constexpr Index columns = 12;
  const std::vector<double> samples = scene(rows, columns, 1, 1);
  const Channels noisy = opponent({samples.data(), rows, columns, 1});
  const Pass pass = shipped(1)[0];
  const PatchGraph graph(pass, noisy);
  Matrix system = Matrix::Identity(rows * columns, rows * columns);
  for (std::size_t k = 0; const auto [dy, dx, distance] : offsets(pass)) {
    const Plane& weights = graph.weights()[k++];
    for (Index place = 0; place < weights.size(); ++place) {
      const Index i = place / weights.cols() * columns + place % weights.cols() + std::max(-dx, 0);
      const Index j = i + dy * columns + dx;
      system(i, j) = system(j, i) = -2 * weights(place);
      system(i, i) += 2 * weights(place);
      system(j, j) += 2 * weights(place);
    }
  }
  Vector expected = Vector::Map(samples.data(), rows * columns);
  ASSERT_TRUE(factor_cholesky(system));
  solve_lower(system, Form::plain, expected);
  solve_lower(system, Form::transposed, expected);
  const Plane found = graph.solve(noisy[0], 2, 1e-12);
  EXPECT_LT((Vector::Map(found.data(), found.size()) - expected).norm(), 1e-10);
}

// Where half precision is emulated it is cut off, not rounded.
TEST(PatchModel, TheFastPathIsThePlainOne) {
  for (const auto [rows, columns, channels] :
       {std::array{47, 150, 1}, {21, 32, 3}, {3, 2, 3}, {1, 19, 1}, {18, 1, 1}}) {
    SCOPED_TRACE(::testing::Message() << rows << " x " << columns);
    const std::vector<double> samples = scene(rows, columns, channels, 2);
    const Pixels image(samples.data(), rows, columns, channels);
    std::vector<Pass> passes = shipped(channels);
    if (columns == 32) passes.back().disc = largest_reach * largest_reach;
    const Channels expected = reference(passes, opponent(image), 1e-8);
    for_each_instruction_set([&] {
      const std::vector<double> result = fast(image, passes, 1e-4, 560);
      const Channels found = opponent({result.data(), image.rows, image.columns, image.channels});
      for (std::size_t c = 0; c < found.size(); ++c)
        EXPECT_LT((found[c] - expected[c]).abs().maxCoeff(), 0.03);
    });
  }
}

TEST(PatchModel, TilesLeaveNoSeam) {
  const std::vector<double> samples = scene(203, 190, 1, 3);
  const Pixels image(samples.data(), 203, 190, 1);
  const std::vector<double> whole = fast(image, shipped(1), 1e-3, 560);
  const std::vector<double> tiled = fast(image, shipped(1), 1e-3, 110);
  const Eigen::ArrayXd change =
      Eigen::ArrayXd::Map(whole.data(), 203 * 190) - Eigen::ArrayXd::Map(tiled.data(), 203 * 190);
  EXPECT_GT(change.abs().maxCoeff(), 0);
  EXPECT_LT(change.abs().maxCoeff(), 0.01);
}

class Gradient : public ::testing::TestWithParam<std::pair<DenoiseModel, int>> {};

TEST_P(Gradient, AgreesWithFiniteDifferences) {
  const auto [model, channels] = GetParam();
  const std::vector<double> clean = scene(5, 7, channels, 0);
  const std::vector<double> noisy = scene(5, 7, channels, 4);
  const std::vector<double> noisier = scene(5, 7, channels, 5);
  const Pixels original(clean.data(), 5, 7, channels);
  const auto pairs = training::make_pairs(
      {original, original}, {{noisy.data(), 5, 7, channels}, {noisier.data(), 5, 7, channels}},
      {1.0}, 0, "");
  const training::Loss loss =
      (model == DenoiseModel::patch ? training::patch_loss : training::anova_loss)(
          training::make_crops(pairs, 64, 1024, 0), shipped_constants(model, channels > 1),
          Learn::all, 1e-12, {});
  constexpr double step = 1e-5;
  const Vector x = loss.box.start.cwiseMax((loss.box.low.array() + 0.01).matrix())
                       .cwiseMin((loss.box.high.array() - 0.01).matrix());
  Vector gradient(x.size());
  loss.function(x, &gradient);
  EXPECT_GT(gradient.norm(), 1e-4);
  for (Index i = 0; i < x.size(); ++i) {
    const Vector move = step * Vector::Unit(x.size(), i);
    const double slope =
        (loss.function(x + move, nullptr) - loss.function(x - move, nullptr)) / (2 * step);
    EXPECT_NEAR(gradient[i], slope, 1e-5 * gradient.norm()) << i;
  }
}

INSTANTIATE_TEST_SUITE_P(Models, Gradient,
                         ::testing::Values(std::pair(DenoiseModel::patch, 3),
                                           std::pair(DenoiseModel::anova, 1),
                                           std::pair(DenoiseModel::anova, 3)));

}  // namespace
}  // namespace fiedler::testing
