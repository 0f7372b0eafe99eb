// The part of a file that grows with its rows. It is made piece by piece, by the rank that has the
// rows, and reaches the first rank in their order. So no rank holds more than a piece.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/ranks.hpp"
#include "fiedler/types.hpp"
#include "io/output.hpp"

namespace fiedler::io {

struct RowBytes {
  Index rows = 0;      ///< of this rank
  Index row_size = 0;  ///< in bytes; for CSV, a guess
  std::function<void(Index first, Index count, std::string& bytes)> append;
  Ranks ranks{};
};

/// All ranks make one together, and take each piece together.
class Pieces {
 public:
  explicit Pieces(const RowBytes& source);

  [[nodiscard]] bool done() const { return next_ == starts_.back(); }

  /// Empty on all ranks but the first. It lasts until the next call.
  std::string_view next();

 private:
  const RowBytes& source_;
  std::vector<Index> starts_;
  Index next_ = 0;
  std::string piece_;
};

void write_rows(const RowBytes& rows, Sink& sink);

}  // namespace fiedler::io
