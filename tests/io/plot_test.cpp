// Ticks, the choice of view, and the two back ends of drawings.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "io/plot/view.hpp"

namespace fiedler::plot {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::vector<std::string> tick_texts(const Axis& axis) {
  std::vector<std::string> texts;
  for (const Tick& tick : axis.ticks(5)) texts.push_back(tick.text);
  return texts;
}

int red_at(const Image& image, Index x, Index y) {
  return image.samples[3 * (y * image.columns + x)];
}

TEST(Axis, TicksAreRoundAndHaveJustEnoughDigits) {
  EXPECT_THAT(tick_texts({"", -0.25, 0.7}), ElementsAre("−0.2", "0", "0.2", "0.4", "0.6"));
  EXPECT_THAT(tick_texts({"", 0.5, 2.5, true}), ElementsAre("1", "2"));
  EXPECT_THAT(tick_texts({"", -1e-9, 9e-8}), ElementsAre("0", "2", "4", "6", "8"));
  EXPECT_EQ((Axis{"u", -1e-9, 9e-8}).title(), "u ×10⁻⁸");
  EXPECT_THAT(tick_texts({"", 1e8 - 0.1, 1e8 + 4.1}), testing::Contains("100000003"));
}

TEST(Axis, AnyFiniteRangeHasAFewTicksWithinIt) {
  for (const auto& [low, high] : {std::pair{0.0, 0.0},
                                  {3.0, 3.0},
                                  {1.0, 1 + 1e-15},
                                  {0.0, 5e-324},
                                  {-1.7e308, 1.7e308},
                                  {1e-200, 2e-200}}) {
    const Axis axis = Axis::around("", low, high);
    const std::vector<Tick> ticks = axis.ticks(5);
    EXPECT_THAT(ticks.size(), testing::AllOf(testing::Ge(2), testing::Le(10))) << high;
    for (const Tick& tick : ticks) EXPECT_NEAR(axis.fraction(tick.value), 0.5, 0.5 + 1e-9) << high;
  }
}

TEST(PrincipalPlane, KeepsTheDistancesOfAFlatCloud) {
  Matrix points(50, 6);
  for (int i = 0; i < 50; ++i) {
    for (int j = 0; j < 6; ++j) points(i, j) = 100 + j * std::sin(i) + (j % 2) * std::cos(3 * i);
  }
  const Matrix plane = principal_plane(points);
  for (int i = 1; i < 50; ++i) {
    EXPECT_NEAR((plane.row(i) - plane.row(0)).norm(), (points.row(i) - points.row(0)).norm(), 1e-9);
  }
}

TEST(Raster, ADotAndALineCoverTheirAreas) {
  const auto inked = [](Mark mark) {
    Drawing drawing{40, 40, {}};
    drawing.marks.push_back(std::move(mark));
    double area = 0;
    for (const int sample : render_image(drawing, 1).samples) area += (255 - sample) / 765.0;
    return area;
  };
  EXPECT_NEAR(inked(Dots{{{20, 20}}, {}, 10}), M_PI * 100, 2);
  EXPECT_NEAR(inked(Line{{{5, 30}, {29, 12}}, {}, 4}), 30 * 4 + M_PI * 4, 2);
}

TEST(Raster, TextLiesOnTheSideThatItsAnchorSays) {
  const Image image = render_image({100, 40, {Label{{50, 30}, "██", {}, 20, Anchor::end}}}, 1);
  EXPECT_EQ(red_at(image, 42, 22), 0);
  EXPECT_EQ(red_at(image, 58, 22), 255);
}

TEST(Svg, AUsersTextStaysText) {
  const std::string svg = render_svg({10, 10, {Label{{}, "<b>&\x01\xFF", {}}}});
  EXPECT_THAT(svg, HasSubstr(">&lt;b&gt;&amp;\uFFFD\uFFFD</text>"));
}

TEST(CloudChart, StaysSmallForManyPoints) {
  const Matrix points = Matrix::Random(300'000, 2);
  const Labels labels = (points.col(0).array() > 0).cast<Index>();
  EXPECT_LT(render_svg(cloud_chart({}, {points, {"x", "y"}, labels})).size(), 300'000);
}

}  // namespace
}  // namespace fiedler::plot
