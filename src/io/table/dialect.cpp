#include "io/table/dialect.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <span>

#include "core/check.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

// More records tell rare spellings apart better, and each is split once for every delimiter.
constexpr std::size_t sampled_records = 1000;
constexpr std::size_t sampled_bytes = 1 << 20;
constexpr std::size_t fewest_sampled = 20;

constexpr Notation point_notation{'.', true};
constexpr Notation comma_notation{',', true};

/// A delimiter, and how much of the sample it turns into numbers.
struct Trial {
  Dialect dialect;
  Index number_bytes = 0;
  Index other_fields = 0;
};

Trial try_delimiter(const Start& start, char delimiter) {
  Trial trial{take_sample(start, delimiter)};
  Dialect& dialect = trial.dialect;
  struct Tally {
    Index records = 0;
    Index number_bytes = 0;
    Index other_fields = 0;
  };
  std::map<Index, Tally> by_width;

  for (const Record& record : dialect.sample) {
    Tally row;
    for (const std::string_view field : record.fields) {
      if (is_number(field)) {
        row.number_bytes += std::ssize(field);
      } else {
        ++row.other_fields;
      }
    }
    if (row.number_bytes > 0) {
      Tally& tally = by_width[std::ssize(record.fields)];
      ++tally.records;
      tally.number_bytes += row.number_bytes;
      tally.other_fields += row.other_fields;
    }
  }

  Index most = 0;
  for (const auto& [width, tally] : by_width) {
    if (tally.records < most) continue;
    most = tally.records;
    dialect.width = width;
    trial.number_bytes = tally.number_bytes;
    trial.other_fields = tally.other_fields;
  }
  return trial;
}

/// Whether all rows, but perhaps for a header, are like "1,5 west 2,5".
bool has_two_decimal_commas(std::span<const Record> rows) {
  const auto is_decimal = [](std::string_view field) {
    double value = 0;
    return field.find(',') != field.npos && parse_number(field, {',', false}, value);
  };
  return std::ranges::all_of(rows.subspan(rows.size() > 1 ? 1 : 0), [&](const Record& row) {
    return std::ranges::count_if(row.fields, is_decimal) > 1;
  });
}

/// The delimiter under which the most text reads as numbers.
Dialect find_delimiter(const Start& start, std::optional<char> decimal) {
  std::optional<Trial> best;
  for (const char delimiter : {'\t', ';', '|', ',', white_space}) {
    Trial trial = try_delimiter(start, delimiter);
    // With decimal commas, "1,5" is one number. Such numbers between commas are in quotes.
    const bool splits_numbers = delimiter == ',' && decimal == ',' &&
                                start.text.substr(0, sampled_bytes).find('"') == start.text.npos;
    if (trial.dialect.width < 2 || splits_numbers) continue;
    if (best && trial.number_bytes <= best->number_bytes) continue;
    // Spaces also occur within text, where splitting "Sample 12" would find a false number.
    const bool splits_text = best && trial.other_fields >= std::max<Index>(best->other_fields, 1);
    if (delimiter == white_space && splits_text &&
        (best->dialect.delimiter != ',' || !has_two_decimal_commas(trial.dialect.sample))) {
      continue;
    }
    best = std::move(trial);
  }
  return best ? std::move(best->dialect) : try_delimiter(start, ';').dialect;
}

Dialect split_sample(const Start& start, std::optional<char> decimal) {
  return start.delimiter ? try_delimiter(start, *start.delimiter).dialect
                         : find_delimiter(start, decimal);
}

/// Where the first column holds names, a line such as "#dogs,1,2" is a row. Between spaces, it
/// could not be told from a sentence.
void admit_marked_rows(Start start, std::optional<char> decimal, Dialect& dialect) {
  const auto has_names = [](const Dialect& found) {
    const auto is_named = [](const Record& row) {
      return is_text(row.fields.front().substr(row.is_marked() ? 1 : 0));
    };
    const auto lower = std::span(found.sample).subspan(found.sample.size() / 2);
    return found.width > 1 && found.delimiter != white_space &&
           2 * std::ranges::count_if(lower, is_named) > std::ssize(lower);
  };
  start.comments.row_width = Comments::any_width;
  const Dialect all_marked = dialect.width == 0 ? split_sample(start, decimal) : Dialect();
  const Dialect& found = dialect.width == 0 ? all_marked : dialect;
  if (!has_names(found)) return;
  start.comments = {.row_width = found.width, .row_has_number = true};
  dialect = try_delimiter(start, found.delimiter).dialect;
}

}  // namespace

Notation find_notation(const Dialect& dialect, const TableOptions& options,
                       std::vector<std::string>& warnings) {
  if (options.decimal) return {*options.decimal, true};
  Index need_point = 0;
  Index need_comma = 0;
  std::string_view doubtful;
  Index doubtful_line = 0;
  for (const Record& record : dialect.sample) {
    if (std::ssize(record.fields) != dialect.width) continue;
    for (const std::string_view field : record.fields) {
      double with_point = 0;
      double with_comma = 0;
      const bool point = parse_number(field, point_notation, with_point);
      const bool comma = parse_number(field, comma_notation, with_comma);
      need_point += point && !comma ? 1 : 0;
      need_comma += comma && !point ? 1 : 0;
      if (point && comma && std::abs(with_point - with_comma) > 0 && doubtful.empty()) {
        doubtful = field;
        doubtful_line = record.line;
      }
    }
  }
  if (need_comma > need_point) return comma_notation;
  if (need_point > 0) return point_notation;
  if (doubtful.empty()) return {};

  const char mark = doubtful.find(',') == std::string_view::npos ? '.' : ',';
  if (dialect.delimiter == ';' && dialect.width > 1) {
    warnings.push_back(
        fmt::format("took the {} in '{}' on line {} for a decimal mark; --decimal sets the mark",
                    mark_name(mark), doubtful, doubtful_line));
  } else if (mark == ',') {
    refuse(
        "line {}: the comma in '{}' may mark decimals or thousands; give --decimal comma or "
        "--decimal point",
        doubtful_line, doubtful);
  }
  return {mark, false};
}

Start find_start(std::string_view text, const TableOptions& options) {
  if (options.decimal && options.decimal != '.' && options.decimal != ',') {
    refuse("the decimal mark is '{}'; it must be a point or a comma", *options.decimal);
  }
  if (options.skip_lines < 0) {
    refuse("the number of lines to skip is {}; it must be at least 0", options.skip_lines);
  }
  const std::optional<std::string>& marker = options.comments;
  if (marker && (marker->find_first_of(" \t\"") == 0 || marker->find('\n') != marker->npos)) {
    refuse("the mark of comments is '{}'; it must be one line, and start with no blank or quote",
           printable(*marker));
  }
  Start start{text, 1, options.delimiter, {marker}};
  const auto skip_line = [&] {
    const std::size_t end = start.text.find('\n');
    start.text.remove_prefix(end == std::string_view::npos ? start.text.size() : end + 1);
    ++start.line;
  };
  while (start.line <= options.skip_lines && !start.text.empty()) skip_line();

  // Excel reads the delimiter from a first line such as "sep=;".
  if (start.text.starts_with("sep=") && start.text.find('\n') == 5) {
    start.delimiter = start.delimiter.value_or(start.text[4]);
    skip_line();
  }
  return start;
}

Dialect take_sample(const Start& start, char delimiter) {
  Dialect dialect;
  dialect.delimiter = delimiter;
  dialect.comments = start.comments;
  RecordReader reader(start.text, start.line, delimiter, start.comments);
  for (Record record; dialect.sample.size() < sampled_records && reader.next(record);) {
    if (dialect.sample.empty()) dialect.comment = reader.comment();
    dialect.sample.push_back(record);
    const std::size_t bytes = start.text.size() - record.from_here.size();
    if (bytes > sampled_bytes && dialect.sample.size() >= fewest_sampled) break;
  }
  return dialect;
}

Dialect find_dialect(std::string_view text, const TableOptions& options,
                     std::vector<std::string>& warnings) {
  const Start start = find_start(text, options);
  Dialect dialect = split_sample(start, options.decimal);
  if (!options.comments) admit_marked_rows(start, options.decimal, dialect);
  if (dialect.sample.empty())
    refuse(
        "there are no rows, apart from comments and empty lines; --comments says what marks a "
        "comment");
  if (dialect.width == 0) {
    const Record& last = dialect.sample.back();
    refuse("there are no rows of numbers; line {} is '{}'", last.line,
           printable(last.first_line()));
  }
  dialect.notation = find_notation(dialect, options, warnings);
  return dialect;
}

std::string mark_name(char mark) {
  switch (mark) {
    case '.':
      return "point";
    case ',':
      return "comma";
    case ';':
      return "semicolon";
    case '\t':
      return "tab";
    case white_space:
      return "space";
    default:
      return printable({&mark, 1});
  }
}

void refuse_width(const Record& record, const Dialect& dialect) {
  refuse("line {} has {} where most rows have {}, with {} as the delimiter: '{}'", record.line,
         counted(std::ssize(record.fields), "field"), dialect.width, mark_name(dialect.delimiter),
         printable(record.first_line()));
}

}  // namespace fiedler::io
