#include "io/table/header.hpp"

#include <algorithm>
#include <set>

#include "core/check.hpp"

namespace fiedler::io {
namespace {

bool is_integer(std::string_view field) {
  if (field.starts_with('-')) field.remove_prefix(1);
  return !field.empty() && field.find_first_not_of("0123456789") == std::string_view::npos;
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

}  // namespace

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

void name_from_comment(const Dialect& dialect, Layout& layout) {
  Record record;
  if (RecordReader(dialect.comment, 0, dialect.delimiter).next(record) &&
      width(record) == dialect.width && std::ranges::all_of(record.fields, is_text)) {
    name_columns({record.fields.begin(), record.fields.end()}, layout.first_line - 1, layout);
  }
}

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

}  // namespace fiedler::io
