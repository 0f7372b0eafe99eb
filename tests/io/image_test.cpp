// Images: samples, orientation, points and mean colours.
#include "io/image.hpp"

#include <numeric>

#include "io/scratch.hpp"
#include "io/writers.hpp"

namespace fiedler {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

using Png = Scratch;

TEST_F(Png, EveryDepthAndChannelCountComesBackAsWritten) {
  for (const auto& [channels, bits] : {std::pair{1, 1},
                                       {1, 2},
                                       {1, 4},
                                       {1, 8},
                                       {1, 16},
                                       {2, 8},
                                       {2, 16},
                                       {3, 8},
                                       {3, 16},
                                       {4, 8},
                                       {4, 16}}) {
    Image image = io::blank_image(5, 7, channels, bits);
    for (std::size_t i = 0; i < image.samples.size(); ++i)
      image.samples[i] = i * 997 % (1U << bits);
    const Image back = read_image(file(io::encode_png(image)));
    EXPECT_EQ(std::tie(back.rows, back.columns, back.channels, back.bits, back.samples),
              std::tie(image.rows, image.columns, image.channels, image.bits, image.samples));
  }
}

TEST_F(Png, AFileCutAnywhereIsRefused) {
  const std::string bytes = io::encode_png(io::blank_image(4, 4, 3, 8));
  for (std::size_t size = 4; size < bytes.size(); ++size) {
    EXPECT_THAT(refusal(bytes.substr(0, size)), HasSubstr("cut short")) << size;
  }
}

TEST(PixelPoints, AreColoursFromZeroTo255WithoutAlpha) {
  EXPECT_EQ(rows_of(pixel_points({1, 1, 4, 16, {0, 65535, 257, 9}})), (Rows{{0, 255, 1}}));
  EXPECT_EQ(rows_of(pixel_points({2, 1, 1, 2, {1, 3}})), (Rows{{85}, {255}}));
  EXPECT_THROW(pixel_points({2, 2, 1, 8, {1, 3}}), InputError);
}

TEST(PaintSegments, GivesEachSegmentItsMeanAndKeepsAlpha) {
  const Image image{1, 3, 2, 8, {10, 1, 200, 2, 20, 3}};
  EXPECT_THAT(paint_segments(image, Labels{{0, 1, 0}}).samples, ElementsAre(15, 1, 200, 2, 15, 3));
  EXPECT_THROW(paint_segments(image, Labels{{0, -1, 0}}), InputError);
  EXPECT_THROW(paint_segments(image, Labels::Zero(2)), InputError);
}

TEST(PaintSegments, WidensFewBitsToEight) {
  const Image painted = paint_segments({1, 3, 1, 1, {0, 1, 0}}, Labels::Zero(3));
  EXPECT_EQ(painted.bits, 8);
  EXPECT_THAT(painted.samples, ElementsAre(85, 85, 85));
}

TEST(Exif, ACutBlockTurnsTheImageRightOrNotAtAll) {
  using namespace std::string_literals;
  const std::string quarter_turn = "MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06"s;
  const Image stored{2, 3, 1, 8, {1, 2, 3, 4, 5, 6}};
  EXPECT_THAT(io::upright(stored, quarter_turn).samples, ElementsAre(4, 1, 5, 2, 6, 3));
  for (std::size_t size = 0; size < quarter_turn.size(); ++size) {
    EXPECT_EQ(io::upright(stored, quarter_turn.substr(0, size)).samples, stored.samples);
  }
}

TEST(SampleImages, HaveTheirPublishedShapesAndSums) {
  const char* data = std::getenv("FIEDLER_DATA");
  if (data == nullptr) GTEST_SKIP() << "FIEDLER_DATA does not name the folder of sample files";
  const auto folder = std::filesystem::path(data) / "formats/images";
  for (const auto& [name, channels, sum] :
       std::vector<std::tuple<std::string, int, Index>>{{"basn0g01", 1, 500},
                                                        {"basn0g08", 1, 130056},
                                                        {"basn0g16", 1, 37857070},
                                                        {"basi0g16", 1, 37857070},
                                                        {"basn2c08", 3, 587520},
                                                        {"basi2c08", 3, 587520},
                                                        {"basn2c16", 3, 78641960},
                                                        {"basn3p04", 3, 394944},
                                                        {"basn3p08", 3, 391232},
                                                        {"basn4a08", 2, 260160},
                                                        {"basn6a08", 4, 525984},
                                                        {"tbbn3p08", 4, 668434}}) {
    const Image image = read_image(folder / (name + ".png"));
    EXPECT_EQ(std::tuple(image.rows, image.columns, image.channels), std::tuple(32, 32, channels));
    EXPECT_EQ(std::accumulate(image.samples.begin(), image.samples.end(), Index{0}), sum) << name;
  }
  const Image portrait = read_image(folder / "Portrait_6.jpg");
  EXPECT_EQ(std::pair(portrait.rows, portrait.columns), (std::pair<Index, Index>(1800, 1200)));
}

}  // namespace
}  // namespace fiedler
