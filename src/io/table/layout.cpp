#include "io/table/layout.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/check.hpp"
#include "io/columns.hpp"
#include "io/table/header.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

/// A column in which a quarter of the values are numbers is one of numbers with mistakes, and
/// these must be named rather than the column left out.
std::vector<Column> classify_columns(Records records, Index count) {
  struct Tally {
    Index numbers = 0;
    Index texts = 0;
    Index filled = 0;
  };
  std::vector<Tally> tallies(count);
  for (const Record& record : records) {
    if (width(record) != count || std::ranges::none_of(record.fields, is_number)) continue;
    for (Index j = 0; j < count; ++j) {
      const std::string_view field = record.fields[j];
      if (!field.empty()) ++tallies[j].filled;
      if (!is_missing(field)) ++(is_number(field) ? tallies[j].numbers : tallies[j].texts);
    }
  }
  std::vector<Column> columns = numbered_columns(count);
  for (Index j = 0; j < count; ++j) {
    if (tallies[j].filled == 0) columns[j].reason = empty_column;
    if (tallies[j].texts > 3 * tallies[j].numbers) columns[j].reason = "text";
  }
  return columns;
}

/// The first record that has numbers in most columns of numbers, or a damaged row right above it.
std::size_t first_data_record(Records records, Index count) {
  const std::vector<Column> columns = classify_columns(records, count);
  const auto count_in_numeric_columns = [&](const Record& record, auto predicate) {
    return std::ranges::count_if(columns, [&](const Column& column) {
      return column.reason.empty() && column.number <= width(record) &&
             predicate(record.fields[column.number - 1]);
    });
  };
  const Index numeric = std::ranges::count(columns, "", &Column::reason);
  const auto is_data = [&](const Record& record) {
    return width(record) == count && 2 * count_in_numeric_columns(record, is_number) > numeric;
  };
  const auto is_damaged_data = [&](const Record& record) {
    const Index numbers = count_in_numeric_columns(record, is_number);
    const Index texts = count_in_numeric_columns(record, is_text);
    // A dash also stands for "no unit" in a row of units.
    const Index marks = count_in_numeric_columns(record, [](std::string_view field) {
      return !field.empty() && field != "-" && is_missing(field);
    });
    if (width(record) == count) return numbers > 0 || (marks > 0 && texts == 0);
    return texts == 0 && std::ranges::any_of(record.fields, is_number);
  };

  auto first = std::ranges::find_if(records, is_data);
  if (first == records.end()) first = std::ranges::find_if(records, is_damaged_data);
  if (first == records.end()) return 0;
  while (first != records.begin() && is_damaged_data(first[-1])) --first;
  return first - records.begin();
}

/// Arrays as JSON or Python print them would lose their first and last columns.
void check_no_brackets(const Record& row) {
  const std::string_view first = row.fields.front();
  if (width(row) > 2 && (first.starts_with('[') || first.starts_with('(')) &&
      is_number(first.substr(std::min(first.find_first_not_of("[("), first.size())))) {
    refuse("line {} is '{}'; a table has no brackets, so save it as CSV", row.line,
           printable(row.first_line()));
  }
}

}  // namespace

bool is_totals_row(const Record& record) {
  constexpr auto words =
      std::to_array<std::string_view>({"total", "totals", "grand total", "sum", "summe", "gesamt"});
  return std::ranges::any_of(record.fields, [&](std::string_view field) {
    if (field.ends_with(':')) field.remove_suffix(1);
    return std::ranges::count(words, lowercase(field)) > 0;
  });
}

void warn_of_skipped(Records above, Index header_line, std::vector<std::string>& warnings) {
  const auto is_skipped = [&](const Record& record) { return record.line != header_line; };
  const auto first = std::ranges::find_if(above, is_skipped);
  if (first == above.end()) return;
  warnings.push_back(fmt::format("skipped {} above the data, starting with line {}: '{}'",
                                 counted(std::ranges::count_if(above, is_skipped), "line"),
                                 first->line, printable(first->first_line())));
}

void warn_of_gap(const Record& header, const Record& first, std::vector<std::string>& warnings) {
  const std::string_view lines =
      header.from_here.substr(0, header.from_here.size() - first.from_here.size());
  const std::size_t mark = std::min(lines.find("\n#"), lines.find("\n%"));
  if (mark == lines.npos) return;
  const std::string_view comment = lines.substr(mark + 1, lines.find('\n', mark + 1) - mark - 1);
  if (comment.size() < 2 || comment[1] == ' ') return;
  warnings.push_back(
      fmt::format("skipped '{}' below line {} as a comment; if it is data, give --comments none",
                  printable(comment), header.line));
}

void warn_of_marked_row(const Record& row, std::vector<std::string>& warnings) {
  warnings.push_back(
      fmt::format("read line {}, '{}', as data; if such lines are comments, give --comments '{}'",
                  row.line, printable(row.first_line()), row.fields.front().front()));
}

std::vector<Detail> table_details(const Text& text, const Dialect& dialect, const Layout& layout) {
  return {{"encoding", fmt::format("{}{}", text.encoding, text.guessed ? " (assumed)" : "")},
          {"delimiter", dialect.width > 1 ? mark_name(dialect.delimiter) : "none"},
          {"decimal", mark_name(dialect.notation.decimal)},
          {"header", layout.header_line == 0 ? "none" : fmt::format("line {}", layout.header_line)},
          {"data", fmt::format("from line {}", layout.first_line)}};
}

Layout find_layout(const Dialect& dialect, const TableOptions& options,
                   std::vector<std::string>& warnings) {
  const Records records = dialect.sample;
  std::size_t first = 0;
  if (options.header) {
    first = *options.header ? 1 : 0;
  } else if (starts_with_numbered_header(records)) {
    first = 1;
    warnings.push_back(fmt::format(
        "took the numbers on line {} for the columns' names; --header no reads them as a point",
        records.front().line));
  } else {
    first = first_data_record(records, dialect.width);
  }
  if (first == records.size()) refuse("there are no rows below the header");

  const Records above = records.first(first);
  const Records data = records.subspan(first);
  Layout layout{classify_columns(data, dialect.width), 0, data.front().line,
                data.front().from_here};
  check_no_brackets(data.front());
  if (above.empty()) {
    if (!options.header) warn_of_numbered_row(records, warnings);
    if (!options.header) name_from_comment(dialect, layout);
    return layout;
  }
  find_header(above, data, layout);
  if (layout.header_line == 0) check_unfit_header(above.back(), data, dialect, options);
  warn_of_skipped(above, layout.header_line, warnings);
  if (!options.comments) warn_of_gap(above.back(), data.front(), warnings);

  if (layout.header_line == 0) return layout;
  // An index may have several levels. The last column is never one.
  for (Column& column : std::span(layout.columns).first(layout.columns.size() - 1)) {
    if (!column.name.empty() && column.name != fmt::format("Unnamed: {}", column.number - 1)) break;
    if (column.reason.empty()) column.reason = index_column;
  }
  return layout;
}

}  // namespace fiedler::io
