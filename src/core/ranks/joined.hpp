// Texts as they travel between ranks: their bytes in a row, and their lengths.
#pragma once

#include <string>
#include <vector>
#include "fiedler/types.hpp"

namespace fiedler {

struct Joined {
  explicit Joined(const std::vector<std::string>& texts) : lengths(texts.size()) {
    for (Index i = 0; i < lengths.size(); ++i) {
      bytes += texts[i];
      lengths[i] = std::ssize(texts[i]);
    }
  }

  [[nodiscard]] std::vector<std::string> texts() const {
    std::vector<std::string> result;
    for (Index at = 0; const Index length : lengths) {
      result.push_back(bytes.substr(at, length));
      at += length;
    }
    return result;
  }

  std::string bytes;
  Labels lengths;
};

}  // namespace fiedler
