// Finds the parts of a table in its first records: titles, header, data, and each column's kind.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/table/dialect.hpp"
#include "io/text.hpp"

namespace fiedler::io {

/// The reason of a column that has no value in the sample.
inline constexpr std::string_view empty_column = "empty";
inline constexpr std::string_view index_column = "an index without a name";

struct Layout {
  std::vector<Column> columns;  ///< those that hold no coordinates have a reason
  Index header_line = 0;        ///< 0 if there is no header
  Index first_line = 0;         ///< of the data
  std::string_view data;        ///< the text from there on
};

Layout find_layout(const Dialect& dialect, const TableOptions& options,
                   std::vector<std::string>& warnings);

std::vector<Detail> table_details(const Text& text, const Dialect& dialect, const Layout& layout);

using Records = std::span<const Record>;

bool is_totals_row(const Record& record);

/// Of the records above the data, but for the header.
void warn_of_skipped(Records above, Index header_line, std::vector<std::string>& warnings);

/// Of a line such as "#1,2,3" between a header and the data, which may have been meant as a row.
void warn_of_gap(const Record& header, const Record& first, std::vector<std::string>& warnings);

/// Of such a line that was taken for a row.
void warn_of_marked_row(const Record& row, std::vector<std::string>& warnings);

}  // namespace fiedler::io
