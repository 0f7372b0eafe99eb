// The fast way through a table: lines whose numbers are plain are parsed in place, in one pass.
#pragma once

#include <string_view>
#include <vector>

#include "fiedler/io.hpp"
#include "io/table/dialect.hpp"

namespace fiedler::io {

class PlainRows {
 public:
  /// `unfilled` lists the columns that must be empty, by their numbers.
  PlainRows(const Dialect& dialect, const std::vector<Column>& used,
            const std::vector<Index>& unfilled);

  /// Reads lines from the start of `text` into `points` from this row on, while they are plain, and
  /// at most `most`. The last of them stays in `text`, since it may be a row of totals. Returns how
  /// many it has removed. A RecordReader would make the same of each.
  Index take(std::string_view& text, Matrix& points, Index row, Index most);

 private:
  enum class Use : char { skip, empty, read };

  const char* read_line(const char* at, const char* end, bool& is_long, double* values) const;

  char delimiter_;
  char decimal_;
  char marker_;                // the start of a comment, beside the usual ones
  std::vector<Use> uses_;      // of the file's columns; none if no line can be plain
  std::vector<Index> places_;  // of each used column, among those that are read
  Matrix strip_;               // a column for each line
};

}  // namespace fiedler::io
