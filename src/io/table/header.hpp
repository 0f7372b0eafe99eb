// Tells a table's header from its titles and its data, and names the columns from it.
#pragma once

#include "io/table/layout.hpp"

namespace fiedler::io {

inline Index width(const Record& record) { return std::ssize(record.fields); }

/// Whether the first record is the header "0,1,2" that pandas gives to columns without names, which
/// names may follow, or a run of years. Unless it has the empty cell of an index, no other row may
/// look like it.
bool starts_with_numbered_header(Records records);

/// A first row that may be a header of numbers: whole ones in even steps, which no other row has.
void warn_of_numbered_row(Records records, std::vector<std::string>& warnings);

/// Of titles, group names, names and units, the row with the most different cells has the names.
void find_header(Records above, Records data, Layout& layout);

/// numpy.savetxt writes its header as a comment.
void name_from_comment(const Dialect& dialect, Layout& layout);

/// A header that does not fit the rows below it is the sign of commas that are not delimiters.
void check_unfit_header(const Record& header, Records data, const Dialect& dialect,
                        const TableOptions& options);

}  // namespace fiedler::io
