// Finds how a table is spelled, its delimiter and its decimal mark, from its first records.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/io.hpp"
#include "io/table/number.hpp"
#include "io/table/records.hpp"

namespace fiedler::io {

struct Dialect {
  char delimiter = ',';
  Notation notation;
  Index width = 0;             ///< the number of fields in most records that hold a number
  std::vector<Record> sample;  ///< the first records, split with the delimiter
  std::string_view comment;    ///< the comment above the first record
  Comments comments{};
};

/// A table without the lines that are to be skipped.
struct Start {
  std::string_view text;
  Index line = 1;
  std::optional<char> delimiter;  ///< if the options or the file name it
  Comments comments{};
};

Start find_start(std::string_view text, const TableOptions& options);

/// A dialect that has only its delimiter, its sample and its comments.
Dialect take_sample(const Start& start, char delimiter);

/// The mark that more of the sample's numbers need. "1,234" and "1.234" count for neither.
Notation find_notation(const Dialect& dialect, const TableOptions& options,
                       std::vector<std::string>& warnings);

/// Refuses text without numbers, and numbers that can be read in two ways.
Dialect find_dialect(std::string_view text, const TableOptions& options,
                     std::vector<std::string>& warnings);

/// For a record with too many or too few fields.
[[noreturn]] void refuse_width(const Record& record, const Dialect& dialect);

/// Such as "semicolon".
std::string mark_name(char mark);

}  // namespace fiedler::io
