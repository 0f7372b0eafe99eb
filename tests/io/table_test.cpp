// Tables as people and programs write them are read right, or refused with the place and the cause.
#include <cstdlib>
#include <random>

#include "io/scratch.hpp"

namespace fiedler {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

using Table = Scratch;

Rows expected() { return {{1.5, -2}, {1234.25, 4}, {0.5, 6}}; }

TEST_F(Table, EverySpellingOfATableGivesTheSamePointsWithoutAWarning) {
  for (const std::string_view text : {
           "1.5,-2\n1234.25,4\n0.5,6\n",
           "x,y\n1.5,-2\n1234.25,4\n0.5,6",
           "x,y\r\n1.5,-2\r\n1234.25,4\r\n0.5,6\r\n\r\n",
           "x,y\r1.5,-2\r1234.25,4\n0.5,6\r\n",
           "\uFEFF1.5,-2\n1234.25,4\n0.5,6\n",
           "x;y\n1.5;-2\n1234.25;4\n0.5;6\n",
           "x|y\n1.5|-2\n1234.25|4\n0.5|6\n",
           "1,5;-2\n1234,25;4\n0,5;6\n",
           "1,5\t-2\n1.234,25\t4\n0,5\t6\n",
           "1,5 -2\n1\u00A0234,25 4\n0,5 6\n",
           "\"1,5\",-2\n\"1234,25\",4\n\"0,5\",6\n",
           "1.5,-2\n\"1,234.25\",4\n.5,6.\n",
           "1.5;-2\n1'234.25;4\n0.5;6\n",
           "     1.5 \t -2\n 1234.25    4  \n     0.5\t6\n",
           "\"x\", \"y\"\n\"1.5\", \"-2\"\n 1234.25 , 4\n0.5, 6\n",
           "0.15D+01 \u22122\n+1.23425e3 4\n5E-1 +6\n",
           "x,y,\n1.5,-2\n1234.25,4,\n0.5,6\n,\n,\n",
           "sep=;\nx;y\n1.5;-2\n1234.25;4\n0.5;6\n",
           "# made in 2020, by hand\n% 1 2\n\n1.5,-2\n1234.25,4\n0.5,6\n# end\n",
           "```csv\n1.5,-2\n1234.25,4\n0.5,6\n```\n",
       }) {
    const Input input = read(text);
    EXPECT_EQ(rows_of(input.points), expected()) << text;
    EXPECT_THAT(input.warnings, IsEmpty()) << text;
  }
}

TEST_F(Table, WhateverIsPassedOverGetsAWarning) {
  for (const auto& [text, warning] : std::vector<std::pair<std::string, std::string>>{
           {"name,x,y\na,1.5,-2\n\"b,\n\"\"c\"\"\",1234.25,4\n5\" disc,0.5,6\n", "1 (name): text"},
           {"Sample 1\t1.5\t-2\nSample 2\t1234.25\t4\nSample 3\t0.5\t6\n", "column 1: text"},
           {"a 1,5 -2\nb 1234,25 4\nc 0,5 6\n", "column 1: text"},
           {"1.5,-2,\n1234.25,4,\n0.5,6,\n", "column 3: empty"},
           {",x,y\n0,1.5,-2\n1,1234.25,4\n2,0.5,6\n", "an index"},
           {"Unnamed: 0,x,y\n0,1.5,-2\n1,1234.25,4\n2,0.5,6\n", "an index"},
           {"\"x\" \"y\"\n\"1\" 1.5 -2\n\"2\" 1234.25 4\n\"3\" 0.5 6\n", "an index"},
           {"Survey, 2020\nof the lake\n\nx,y\n1.5,-2\n1234.25,4\n0.5,6\n", "skipped 2 lines"},
           {"Survey,\n,\nx,y\nm,kg\n1.5,-2\n1234.25,4\n0.5,6\n", "skipped 2 lines"},
           {"x,y\n-,-\n1.5,-2\n1234.25,4\n0.5,6\n", "line 2: '-,-'"},
           {"Survey,\n1.5,-2\n1234.25,4\n0.5,6\n", "line 1: 'Survey,'"},
           {"1.5,-2\n,\n1234.25,4\n#7,8\n0.5,6\n", "2 empty or comment lines"},
           {"1.5,-2\n1234.25,4\n0.5,6\nTotal,8\n", "line 4, a row of totals"},
       }) {
    const Input input = read(text);
    EXPECT_EQ(rows_of(input.points), expected()) << text;
    EXPECT_THAT(input.warnings, ElementsAre(HasSubstr(warning))) << text;
  }
}

TEST_F(Table, ARefusalNamesThePlaceAndTheCause) {
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {"x,y\n1,2\n3,\n5,6\n", "line 3, column 2 (y) has no value"},
           {"x,y\n1,nan\n3,4\n", "line 2, column 2 (y) is 'nan', a missing value"},
           {"NA,NA\n1,2\n3,4\n", "line 1, column 1 is 'NA'"},
           {"#N/A,2\n3,4\n5,6\n", "line 1, column 1 is '#N/A'"},
           {"1\t2\t3\n4\t\t6\n7\t8\t9\n", "line 2, column 2 has no value"},
           {"1,2\n-inf,4\n", "line 2, column 1 is '-inf'; every value must be finite"},
           {"1,2\n3,1e999\n", "line 2, column 2 is '1e999'; every value must be finite"},
           {"about 1,2\n3,4\n5,6\n", "line 1, column 1 is 'about 1', which is not a number"},
           {"t,x\n\"a\nb\",1\nc,2x\n", "line 4, column 2 (x) is '2x'"},
           {"1,2\n3,4,5\n6,7\n", "line 2 has 3 fields where most rows have 2"},
           {"1,2\n3,4,5\n6,7,8\n", "line 1 has 2 fields where most rows have 3"},
           {"x,y\n1,5,2,5\n3,5,4,5\n", "line 1 has 2 names and line 2 has 4 fields"},
           {"1.5;2.5\n3,5;4.5\n", "line 2, column 1 is '3,5', but the decimal mark"},
           {"1,234\t5\n6\t7\n", "line 1: the comma in '1,234' may mark decimals or thousands"},
           {"x\n1,5\n2,25\n", "--decimal comma or --delimiter comma"},
           {"x,y\n", "no rows of numbers"},
           {"# only this\n", "no rows"},
           {"", "the file is empty"},
           {"\x01\x02\x03\x04\0\0\x05"s, "it is not text"},
           {"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n", "Matrix Market"},
       }) {
    EXPECT_THAT(refusal(text), testing::AllOf(HasSubstr("input: "), HasSubstr(message))) << text;
  }
}

TEST_F(Table, OptionsSettleWhatIsAmbiguous) {
  const auto with = [&](std::string_view text, const TableOptions& options) {
    return rows_of(read(text, {.table = options}).points);
  };
  EXPECT_EQ(with("1,234\t5\n", {.decimal = ','}), (Rows{{1.234, 5}}));
  EXPECT_EQ(with("1,234\t5\n", {.decimal = '.'}), (Rows{{1234, 5}}));
  EXPECT_EQ(with("x\n1,5\n2,25\n", {.decimal = ','}), (Rows{{1.5}, {2.25}}));
  EXPECT_EQ(with("x\n1,5\n2,25\n", {.delimiter = ','}), (Rows{{1, 5}, {2, 25}}));
  EXPECT_EQ(with("400,500\n1,2\n", {.header = true}), (Rows{{1, 2}}));
  EXPECT_EQ(with("0,1\n0.5,2.5\n", {.header = false}), (Rows{{0, 1}, {0.5, 2.5}}));
  EXPECT_EQ(with("2\n1 2\n3 4\n", {.skip_lines = 1}), (Rows{{1, 2}, {3, 4}}));
}

TEST_F(Table, TheNumberedHeaderOfPandasIsNoPoint) {
  EXPECT_EQ(rows_of(read("0,1\n0.5,2.0\n1.5,3.0\n").points), (Rows{{0.5, 2}, {1.5, 3}}));
  EXPECT_EQ(rows_of(read(",0,1\n0,5,2\n1,7,3\n").points), (Rows{{5, 2}, {7, 3}}));
  EXPECT_EQ(rows_of(read("0,1\n1,0\n").points), (Rows{{0, 1}, {1, 0}}));
}

TEST_F(Table, OneColumnAndOneRowAreTables) {
  EXPECT_EQ(rows_of(read("x\n1\n2.5\n").points), (Rows{{1}, {2.5}}));
  EXPECT_EQ(rows_of(read("100 200 300").points), (Rows{{100, 200, 300}}));
  EXPECT_EQ(rows_of(read("7").points), (Rows{{7}}));
}

TEST_F(Table, NamesAreDecodedFromUtf16AndTheWindowsCodePage) {
  const std::string latin = "H\xF6he\ty\n1\t2\n";
  std::string little;
  std::string big;
  for (const char c : latin) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  for (const std::string& text : {latin, "\xFF\xFE" + little, "\xFE\xFF" + big, little, big}) {
    const Input input = read(text);
    EXPECT_EQ(input.columns[0].name, "Höhe");
    EXPECT_EQ(rows_of(input.points), (Rows{{1, 2}}));
  }
}

TEST_F(Table, ColumnsAreChosenByNameNumberOrRangeInTheOrderGiven) {
  const std::string text = "# a,B,c,d\n1,2,3,nan\n";
  EXPECT_EQ(rows_of(read(text, {.columns = {"c", "b", "1"}}).points), (Rows{{3, 2, 1}}));
  EXPECT_EQ(rows_of(read(text, {.columns = {"2-3"}}).points), (Rows{{2, 3}}));
  EXPECT_THAT(refusal(text, {.columns = {"0"}}), HasSubstr("numbered from 1 to 4 and named 'a'"));
  EXPECT_THAT(refusal(text, {.columns = {"a", "1"}}), HasSubstr("column 1 (a) is chosen twice"));
}

TEST_F(Table, AValueFarDownAColumnThatStartsEmptyIsNotDropped) {
  std::string text;
  for (int i = 0; i < 5000; ++i) text += "1,\n";
  EXPECT_THAT(refusal(text + "1,2\n"), HasSubstr("line 1, column 2 has no value"));
}

TEST_F(Table, RowNumbersAmongTheCoordinatesGetAWarning) {
  std::string text = "id,x\n";
  for (int i = 0; i < 20; ++i) text += std::to_string(i) + ",0.5\n";
  EXPECT_THAT(read(text).warnings, ElementsAre(HasSubstr("column 1 (id) counts the rows")));
}

TEST_F(Table, LongAndShortNumbersInAnyOrderAreRoundedAsByStrtod) {
  std::mt19937 random(1);
  const auto digits = [&](std::size_t count) {
    std::string text;
    while (text.size() < count) text += static_cast<char>('0' + random() % 10);
    return text;
  };
  std::string text = "x;y\n";
  std::vector<double> values;
  while (values.size() < 20'000) {
    std::string number = (random() % 2 == 0 ? "-" : "") + digits(1 + random() % 9);
    if (random() % 4 > 0) number += "." + digits(random() % 12);
    if (random() % 9 == 0) number += "e-" + digits(2);
    values.push_back(std::strtod(number.c_str(), nullptr));
    text += number + (values.size() % 2 == 0 ? "\n" : ";");
  }
  EXPECT_TRUE(read(text).points == Matrix::Map(values.data(), 2, 10'000).transpose());
  for (const char* broken : {"--1", "-", "-+1", "1.2.3", "1-2", "-inf"}) {
    EXPECT_THAT(refusal(text + broken + ";1\n1;2\n3;4\n"), HasSubstr("line 10002")) << broken;
  }
}

TEST_F(Table, RandomTextIsReadAsFinitePointsOrRefused) {
  const std::vector<std::string> pieces{"1", "0",  "23", ",",  ",", ";", ".", "\n",   "\n",  "\r",
                                        " ", "\t", "\"", "\"", "#", "x", "-", "\xE9", "nan", "sum"};
  std::mt19937 random(1);
  int accepted = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    std::string text;
    for (auto count = random() % 24; count > 0; --count) text += pieces[random() % pieces.size()];
    try {
      const Input input = read(text);
      ASSERT_TRUE(input.points.size() > 0 && input.points.allFinite()) << text;
      ++accepted;
    } catch (const InputError& error) {
      ASSERT_THAT(error.what(), HasSubstr("input: "));
    }
  }
  EXPECT_GT(accepted, 100);
}

}  // namespace
}  // namespace fiedler
