#include "io/table/layout.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "core/check.hpp"
#include "io/columns.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

bool is_integer(std::string_view field) {
  if (field.starts_with('-')) field.remove_prefix(1);
  return !field.empty() && field.find_first_not_of("0123456789") == std::string_view::npos;
}

Index width(const Record& record) { return std::ssize(record.fields); }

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

/// Whether the first record is the header "0,1,2" that pandas gives to columns without names, which
/// names may follow, or a run of years. Unless it has the empty cell of an index, no other row may
/// look like it.
bool starts_with_numbered_header(Records records) {
  std::span<const std::string_view> names = records.front().fields;
  if (records.size() < 2) return false;
  const bool indexed = names.size() > 1 && names.front().empty();
  if (names.size() > 1 && !is_number(names.front())) names = names.subspan(1);
  if (indexed && std::ranges::all_of(names, is_number) &&
      std::ranges::none_of(records.subspan(1),
                           [](auto& record) { return record.fields.front().empty(); }) &&
      records[1].fields.front() == "0") {
    return true;
  }

  double first = 0;
  if (!parse_number(names.front(), {}, first)) return false;
  if (first != 0 && !(first >= 1800 && first <= 2200 && names.size() > 1)) return false;
  std::size_t run = 0;
  while (run < names.size() && names[run] == fmt::format("{}", first + static_cast<double>(run)))
    ++run;
  if (run == 0 || !std::ranges::all_of(names.subspan(run), is_text)) return false;
  const std::size_t start = records.front().fields.size() - names.size();
  const auto any_below = [&](std::size_t from, std::size_t to, const auto& holds) {
    return std::ranges::any_of(records.subspan(1), [&](const Record& record) {
      return std::any_of(
          record.fields.begin() + static_cast<Index>(std::min(from, record.fields.size())),
          record.fields.begin() + static_cast<Index>(std::min(to, record.fields.size())), holds);
    });
  };
  if (indexed || (run > 1 && any_below(start + run, start + names.size(), is_number))) return true;
  // A lone 0 is a header only above the long fractions that pandas writes, which no series that
  // starts from 0 by hand has.
  const auto is_short = [](std::string_view field) { return field.size() < 10; };
  if (run == 1)
    return records.front().fields.size() == 1 && records.size() > 3 && !any_below(0, 1, is_short) &&
           !any_below(0, 1, is_integer);
  return !any_below(0, start + run, is_integer);
}

/// A first row that may be a header of numbers: whole ones in even steps, which no other row has.
void warn_of_numbered_row(Records records, std::vector<std::string>& warnings) {
  const auto is_progression = [](const Record& record) {
    std::vector<double> values;
    for (const std::string_view field : record.fields) {
      if (!is_integer(field) || !parse_number(field, {}, values.emplace_back())) return false;
      const std::size_t k = values.size() - 1;
      if (k > 0 &&
          (values[k] <= values[k - 1] || values[k] - values[k - 1] != values[1] - values[0]))
        return false;
    }
    return true;
  };
  constexpr std::size_t fewest_rows = 10;
  const Record& top = records.front();
  if (records.size() < fewest_rows || !is_progression(top)) return;
  const bool counts = top.fields[0] == "0" && (width(top) == 1 || top.fields[1] == "1");
  const auto has_integer = [](const Record& record) {
    return std::ranges::any_of(record.fields, is_integer);
  };
  const bool stands_out = std::ranges::none_of(records.subspan(1), has_integer);
  if (counts ? width(top) > 2 || stands_out : width(top) > 2 && stands_out) {
    warnings.push_back(
        fmt::format("read line {}, '{}', as data; if it names the columns, give --header yes",
                    top.line, printable(top.first_line())));
  }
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

/// Whether the first column could be the row names that R writes without a name in the header.
bool has_row_names(Records data, const std::vector<Column>& columns) {
  const auto starts_with_quote = [](const Record& row) { return row.from_here.starts_with('"'); };
  // With two columns, "1,5" above "2,5" is as likely one column with decimal commas.
  bool counts = data.size() > 1 && columns.size() > 2;
  for (std::size_t i = 0; counts && i < data.size(); ++i) {
    counts = data[i].fields.front() == std::to_string(i + 1);
  }
  return counts || columns.front().reason == "text" || std::ranges::all_of(data, starts_with_quote);
}

/// A record's fields as one name for each column; none if they do not fit the columns.
std::vector<std::string> fit_names(const Record& record, Records data,
                                   const std::vector<Column>& columns) {
  std::vector<std::string> names;
  for (const std::string_view field : record.fields) names.push_back(unescaped(field));
  while (names.size() > columns.size() && names.back().empty()) names.pop_back();
  if (names.size() + 1 == columns.size()) {
    if (columns.back().reason == empty_column) {
      names.emplace_back();
    } else if (has_row_names(data, columns)) {
      names.emplace(names.begin());
    }
  }
  if (names.size() != columns.size()) names.clear();
  return names;
}

void name_columns(std::vector<std::string> names, Index line, Layout& layout) {
  layout.header_line = line;
  for (std::size_t j = 0; j < names.size(); ++j) layout.columns[j].name = std::move(names[j]);
}

/// Of titles, group names, names and units, the row with the most different cells has the names.
void find_header(Records above, Records data, Layout& layout) {
  std::size_t most = 0;
  for (const Record& record : above) {
    std::vector<std::string> names = fit_names(record, data, layout.columns);
    std::set<std::string_view> different(names.begin(), names.end());
    different.erase("");
    // A spreadsheet pads a title with empty cells, to the width of the table.
    const bool is_title = different.size() == 1 && names.size() > 1 && !names[0].empty() &&
                          names[1].empty() && layout.columns[1].reason != empty_column;
    if (different.size() > most && !is_title) {
      most = different.size();
      name_columns(std::move(names), record.line, layout);
    }
  }
}

/// numpy.savetxt writes its header as a comment.
void name_from_comment(const Dialect& dialect, Layout& layout) {
  Record record;
  if (RecordReader(dialect.comment, 0, dialect.delimiter).next(record) &&
      width(record) == dialect.width && std::ranges::all_of(record.fields, is_text)) {
    name_columns({record.fields.begin(), record.fields.end()}, layout.first_line - 1, layout);
  }
}

/// A header that does not fit the rows below it is the sign of commas that are not delimiters.
void check_unfit_header(const Record& header, Records data, const Dialect& dialect,
                        const TableOptions& options) {
  if (dialect.delimiter == white_space || header.next_line != data.front().line) return;
  if (width(header) > 1 && width(header) != dialect.width) {
    refuse("line {} has {} and line {} has {}; if the first is not a header, give --skip-lines {}",
           header.line, counted(width(header), "name"), data.front().line,
           counted(dialect.width, "field"), header.line);
  }
  const auto could_be_one_number = [](const Record& row) {
    return width(row) <= 2 && std::ranges::all_of(row.fields, is_integer) &&
           !row.fields.back().starts_with('-');
  };
  if (width(header) == 1 && dialect.width == 2 && dialect.delimiter == ',' && !options.delimiter &&
      !options.decimal && std::ranges::all_of(data, could_be_one_number)) {
    refuse(
        "line {} has 1 name, so the commas below it may mark decimals or part two columns; give "
        "--decimal comma or --delimiter comma",
        header.line);
  }
}

}  // namespace

bool is_number(std::string_view field) {
  double value = 0;
  return parse_number(field, {'.', true}, value) || parse_number(field, {',', true}, value);
}

bool is_text(std::string_view field) { return !is_number(field) && !is_missing(field); }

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
  warnings.push_back(fmt::format(
      "skipped '{}' below line {} as a comment; if it is data, put its first field in quotes",
      printable(comment), header.line));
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
  warn_of_gap(above.back(), data.front(), warnings);

  if (layout.header_line == 0) return layout;
  // An index may have several levels. The last column is never one.
  for (Column& column : std::span(layout.columns).first(layout.columns.size() - 1)) {
    if (!column.name.empty() && column.name != fmt::format("Unnamed: {}", column.number - 1)) break;
    if (column.reason.empty()) column.reason = index_column;
  }
  return layout;
}

}  // namespace fiedler::io
