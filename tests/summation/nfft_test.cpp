// The NFFT's parts, and its parameters set by hand.
#include "summation/nfft/nfft.hpp"

#include <numbers>

#include "fiedler/generate.hpp"
#include "fiedler/kernel_graph.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

TEST(Window, ItsPolynomialsAndTransformMatchItsDefinition) {
  const Window window = Window::for_oversampling(10, 2);
  const auto definition = [&](double x) {
    return std::cyl_bessel_i(0, window.shape * std::sqrt(1 - x * x / 25)) /
           std::cyl_bessel_i(0, window.shape);
  };
  const Matrix polynomials = window.polynomials();
  const double place = 0.3;
  double transform = 0;
  for (int tap = 0; tap < 10; ++tap) {
    double value = 0;
    for (Index k = polynomials.cols() - 1; k >= 0; --k) value = value * place + polynomials(tap, k);
    const double x = tap - 4 - (place + 1) / 2;
    EXPECT_NEAR(value, definition(x), 1e-11);
    transform += definition(x) * std::cos(2 * std::numbers::pi * 0.2 * x);
  }
  EXPECT_NEAR(window.unscaled_transform(0.2) / bessel_i0(window.shape), transform, 1e-8);
}

TEST(RegularizedGaussian, JoinsTheKernelAndTheConstantToTheOrderAskedFor) {
  const double sigma = 0.4;
  const RegularizedGaussian kernel(sigma, 0.125, 4);
  const auto gaussian = [&](double r) { return std::exp(-r * r / (sigma * sigma)); };
  EXPECT_DOUBLE_EQ(kernel(0.2), gaussian(0.2));
  EXPECT_DOUBLE_EQ(kernel(0.7), gaussian(0.5));
  const auto inner_gap = [&](double step) { return kernel(0.375 + step) - gaussian(0.375 + step); };
  const auto outer_gap = [&](double step) { return kernel(0.5 - step) - gaussian(0.5); };
  EXPECT_NEAR(inner_gap(4e-4) / inner_gap(2e-4), 16, 0.2);
  EXPECT_NEAR(outer_gap(4e-4) / outer_gap(2e-4), 16, 0.2);
}

class ByHand : public ::testing::Test {
 protected:
  const Matrix points_ = generate(Shape::spiral, 1500).points;
  const Matrix x_ = normal_matrix(1500, 1, 1).cwiseAbs();
  const Matrix expected_ = dense_kernel(points_, points_, 3.5) * x_;

  [[nodiscard]] double error_with(const NfftParameters& parameters) const {
    return relative_error(KernelSum(points_, {.sigma = 3.5, .nfft = parameters}).apply(x_),
                          expected_);
  }
};

// Section 6.1 of the paper reaches about 1e-4 to 1e-3, 1e-10 to 1e-9, and 1e-14 with these.
TEST_F(ByHand, ThePapersThreeSetupsReachThePapersAccuracy) {
  EXPECT_THAT(error_with({.bandwidth = 16, .cutoff = 2}),
              ::testing::AllOf(::testing::Gt(1e-7), ::testing::Lt(1e-2)));
  EXPECT_LT(error_with({.bandwidth = 32, .cutoff = 4}), 1e-8);
  EXPECT_LT(error_with({.bandwidth = 64, .cutoff = 7}), 1e-13);
}

TEST_F(ByHand, ParametersThatAreLeftOutFollowTheTolerance) {
  EXPECT_LT(error_with({.cutoff = 5}), 1e-8);
  EXPECT_LT(error_with({.smoothness = 4}), 1e-8);
  EXPECT_LT(error_with({.boundary = 0.125}), 1e-8);
}

TEST_F(ByHand, ARegularizedRimHelpsAWideKernel) {
  const Matrix expected = dense_kernel(points_, points_, 20) * x_;
  const auto error = [&](double boundary) {
    const NfftParameters parameters{
        .bandwidth = 64, .cutoff = 6, .smoothness = 6, .boundary = boundary};
    return relative_error(KernelSum(points_, {.sigma = 20, .nfft = parameters}).apply(x_),
                          expected);
  };
  EXPECT_LT(error(0.2), error(0) / 10);
}

TEST_F(ByHand, AMissedToleranceIsReportedWithItsSize) {
  const NfftParameters coarse{.bandwidth = 16, .cutoff = 2};
  const KernelSum sum(points_, {.sigma = 3.5, .nfft = coarse});
  EXPECT_FALSE(sum.plan().converged);
  EXPECT_EQ(sum.plan().warnings.size(), 1U);
  EXPECT_GT(sum.plan().error, error_with(coarse) / 2);
  EXPECT_THAT([&] { KernelGraph(points_, {.sigma = 0.2, .nfft = {.bandwidth = 32}}); },
              is_refused("at or below 0"));
}

TEST_F(ByHand, ValuesOutOfRangeAreRefused) {
  EXPECT_THAT([&] { return error_with({.bandwidth = 15}); }, is_refused("even"));
  EXPECT_THAT([&] { return error_with({.bandwidth = 4096}); }, is_refused("needs a grid"));
  EXPECT_THAT([&] { return error_with({.cutoff = 12}); }, is_refused("between 1 and 11"));
  EXPECT_THAT([&] { return error_with({.boundary = 0.5}); }, is_refused("below 0.5"));
}

}  // namespace
}  // namespace fiedler::testing
