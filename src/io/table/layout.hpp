// Finds the parts of a table in its first records: titles, header, data, and each column's kind.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/table/dialect.hpp"

namespace fiedler::io {

/// The reason of a column that has no value in the sample.
inline constexpr std::string_view empty_column = "empty";

struct Layout {
  std::vector<Column> columns;  ///< those that hold no coordinates have a reason
  Index header_line = 0;        ///< 0 if there is no header
  Index first_line = 0;         ///< of the data
  std::string_view data;        ///< the text from there on
};

Layout find_layout(const Dialect& dialect, const TableOptions& options,
                   std::vector<std::string>& warnings);

}  // namespace fiedler::io
