// A table of text, line by line. Unlike a table of points it need hold no number, and its empty
// lines count.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/types.hpp"

namespace fiedler::io {

struct CellRow {
  std::vector<std::string> cells;  ///< trimmed and unquoted; the last is not empty
  Index line = 0;                  ///< counted from 1

  [[nodiscard]] std::string_view cell(Index column) const {
    return column < std::ssize(cells) ? std::string_view(cells[column]) : std::string_view();
  }
};

struct Cells {
  std::vector<CellRow> rows;   ///< every line but the comments
  Index width = 1;             ///< the columns that hold anything
  bool quoted_blanks = false;  ///< some line is ""
  bool ends_line = false;      ///< the text ends with a line end, which may open one more empty row
};

/// Without the blanks around it, the invisible ones too.
std::string_view trimmed(std::string_view text);

/// Finds the delimiter. Spaces delimit only in lines such as "12 red deer", after the number, and
/// after a name in quotes. `comments` is as in TableOptions.
Cells split_cells(std::string_view text, const std::optional<std::string>& comments);

}  // namespace fiedler::io
