// A fixture with a folder of its own, and helpers that the tests of readers and writers share.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

#include "fiedler/error.hpp"
#include "fiedler/io.hpp"

namespace fiedler {

using Rows = std::vector<std::vector<double>>;

inline Rows rows_of(const Matrix& matrix) {
  Rows rows(matrix.rows(), std::vector<double>(matrix.cols()));
  for (Index i = 0; i < matrix.rows(); ++i) {
    for (Index j = 0; j < matrix.cols(); ++j) rows[i][j] = matrix(i, j);
  }
  return rows;
}

inline std::string content_of(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

class Scratch : public testing::Test {
 protected:
  void SetUp() override {
    std::string pattern = std::filesystem::temp_directory_path() / "fiedler-test-XXXXXX";
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    folder_ = pattern;
  }

  void TearDown() override { std::filesystem::remove_all(folder_); }

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }

  /// A file named "input" that holds the bytes.
  [[nodiscard]] std::filesystem::path file(std::string_view bytes) const {
    std::filesystem::remove(folder_ / "input");  // truncating it would wait for the disk
    std::ofstream(folder_ / "input", std::ios::binary) << bytes;
    return folder_ / "input";
  }

  [[nodiscard]] Input read(std::string_view bytes, const ReadOptions& options = {}) const {
    return read_input(file(bytes), options);
  }

  /// The message with which the bytes are refused.
  [[nodiscard]] std::string refusal(std::string_view bytes, const ReadOptions& options = {}) const {
    try {
      return "read as " + testing::PrintToString(rows_of(read(bytes, options).points));
    } catch (const InputError& error) {
      return error.what();
    }
  }

 private:
  std::filesystem::path folder_;
};

}  // namespace fiedler
