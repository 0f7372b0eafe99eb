// Numbers as people and programs write them in tables.
#pragma once

#include <string_view>

namespace fiedler::io {

struct Notation {
  char decimal = '.';

  /// Whether the other of point and comma may group thousands. That is safe only once the decimal
  /// mark is known for sure.
  bool grouping = false;
};

/// Returns false unless all of `field` is a number. Takes a plus sign, the typographic minus,
/// Fortran's exponent letter D, and thousands in groups of three. The value may be infinite or NaN.
bool parse_number(std::string_view field, Notation notation, double& value);

/// Whether `field` is empty or a common mark for a missing value, such as "NA" or "#DIV/0!".
bool is_missing(std::string_view field);

bool is_spreadsheet_error(std::string_view field);

/// With either decimal mark.
bool is_number(std::string_view field);

/// Neither a number nor the mark of a missing one.
bool is_text(std::string_view field);

}  // namespace fiedler::io
