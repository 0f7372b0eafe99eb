// Results are written exactly, and appear whole or not at all.
#include <cmath>

#include "io/scratch.hpp"
#include "io/writers.hpp"

namespace fiedler {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

void plain_csv(const io::Array& array, io::Sink& sink) { io::write_csv(array, sink); }

class Output : public Scratch {
 protected:
  fs::path written(void (*writer)(const io::Array&, io::Sink&), const Matrix& values) const {
    io::StagedFile staged(folder() / "result");
    staged.write([&](io::Sink& sink) { writer({"values", values}, sink); });
    staged.publish();
    return staged.target();
  }

  [[nodiscard]] Index files() const { return std::distance(fs::directory_iterator(folder()), {}); }
};

TEST_F(Output, CsvHasTheShortestNumbersThatReadBack) {
  EXPECT_EQ(content_of(written(plain_csv, Matrix{{0.1, -2}, {1e-300, 1.0 / 3}})),
            "0.1,-2\n1e-300,0.3333333333333333\n");
}

TEST_F(Output, CsvAndNpyKeepEveryBitAtEveryMagnitude) {
  Matrix values(6000, 3);
  for (int i = 0; i < values.size(); ++i) values(i) = std::ldexp(std::sin(i), i % 2090 - 1070);
  EXPECT_EQ(rows_of(read_points(written(plain_csv, values))), rows_of(values));
  EXPECT_EQ(rows_of(read_points(written(io::write_npy, values))), rows_of(values));
}

TEST_F(Output, AnNpyFileCutAnywhereIsRefused) {
  const std::string bytes = content_of(written(io::write_npy, Matrix::Ones(2, 2)));
  for (std::size_t size = 6; size < bytes.size(); ++size) {
    EXPECT_THAT(refusal(bytes.substr(0, size)), HasSubstr("cut short")) << size;
  }
}

TEST_F(Output, AFailedWriteLeavesTheOldFileAndNothingElse) {
  const fs::path target = file("old");
  const auto fail_halfway = [](io::Sink& sink) {
    sink.write("new");
    throw Interrupted();
  };
  EXPECT_THROW(io::StagedFile(target).write(fail_halfway), Interrupted);
  EXPECT_EQ(content_of(target), "old");
  EXPECT_EQ(files(), 1);
}

TEST_F(Output, AReplacedFileKeepsItsPermissionsAndTheLinksToIt) {
  const fs::path target = file("old");
  const fs::perms owner_only = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(target, owner_only);
  fs::create_symlink(target, folder() / "result");
  written(plain_csv, Matrix::Ones(1, 1));
  EXPECT_EQ(content_of(target), "1\n");
  EXPECT_EQ(fs::status(target).permissions(), owner_only);
  EXPECT_TRUE(fs::is_symlink(folder() / "result"));
}

TEST_F(Output, ATargetThatCannotBeWrittenIsRefusedAtOnce) {
  EXPECT_THROW(io::StagedFile(folder() / "absent/result.csv"), InputError);
  EXPECT_THROW(io::StagedFile{folder()}, InputError);
  EXPECT_EQ(files(), 0);
}

}  // namespace
}  // namespace fiedler
