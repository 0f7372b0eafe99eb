#include "io/classes/table.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include "core/check.hpp"
#include "io/table/number.hpp"
#include "io/text.hpp"

namespace fiedler::io {

namespace {

using Rows = std::span<const CellRow>;

constexpr auto class_titles = std::to_array<std::string_view>(
    {"label", "labels", "class", "classes", "class name", "class_name", "category", "target",
     "species", "known", "group", "name", "klasse"});

bool is_filled(const CellRow& row) { return !row.cells.empty(); }

class ClassTable {
 public:
  ClassTable(const Cells& table, Index rows, const ClassFileOptions& options,
             std::vector<std::string>& warnings)
      : table_(table), rows_(rows), options_(options), warnings_(warnings) {}

  GivenClasses read() {
    if (table_.width == 1) return read_in_order(table_.rows, 0, has_header_above_one_column());
    Rows data = table_.rows;
    // Titles fill fewer columns than the header or the first row does.
    const auto first = std::ranges::find_if(data, [](const CellRow& row) {
      return row.cells.size() > 1 || whole_number_in(row.cell(0));
    });
    data = Rows(first, data.end());
    const bool header = options_.header.value_or(has_header(data));
    const Rows body = data.subspan(header ? 1 : 0);
    const Index column = find_class_column(header ? &data.front() : nullptr, body);
    // An index without a name stands for the rows only if no other column could.
    const bool indexed = header && table_.width == 3 && column > 0 &&
                         data.front().cell(0).empty() &&
                         std::ranges::count_if(body, is_filled) != rows_;
    const Index numbers = indexed ? 3 - column : column == 0 ? 1 : 0;
    if (std::ranges::count_if(body, is_filled) == rows_ && !counts_the_rows(body, numbers)) {
      return read_in_order(data, column, header);
    }
    const auto has_number = [&](const CellRow& row) {
      return whole_number_in(row.cell(numbers)).has_value();
    };
    if (std::ranges::none_of(body, has_number)) {
      return read_in_order(header ? data : Rows(table_.rows), column, header);
    }
    return read_pairs(body, numbers, column);
  }

 private:
  // The first row is a header if it has text above a column of numbers, or a title that is known.
  [[nodiscard]] bool has_header(Rows data) const {
    const CellRow& top = data.front();
    if (top.cell(0).empty() && top.cell(1) == "0") return true;  // pandas's, for a nameless series
    if (std::ranges::any_of(top.cells,
                            [](const std::string& cell) { return number_in(cell).has_value(); })) {
      return false;
    }
    return std::ssize(data) != rows_ || std::ranges::any_of(top.cells, is_class_title);
  }

  [[nodiscard]] bool has_header_above_one_column() const {
    if (options_.header) return *options_.header;
    const Rows all = table_.rows;
    if (all.empty() || is_no_label(all.front().cell(0))) return false;
    const std::string_view top = all.front().cell(0);
    const Rows rest = all.subspan(1);
    const bool surplus = std::ssize(rest) >= rows_;
    const auto is_top = [&](const CellRow& row) { return row.cell(0) == top; };
    // pandas calls a series without a name 0, and writes its missing values as "".
    if (top == "0" && table_.quoted_blanks && std::ssize(rest) == rows_) return true;
    if (std::ranges::any_of(rest, is_top)) return false;
    if (is_class_title(top)) return true;
    if (!surplus || number_in(top)) return false;
    const auto is_text = [](const CellRow& row) {
      return !is_no_label(row.cell(0)) && !number_in(row.cell(0));
    };
    if (rest[rows_ - 1].cells.empty() && std::ranges::any_of(rest, is_text)) {
      warnings_.push_back(fmt::format(
          "took '{}' on line {} for a header; if it is a class, give --labels-header no",
          printable(top), all.front().line));
    }
    return true;
  }

  [[nodiscard]] Index find_class_column(const CellRow* header, Rows body) const {
    const auto titled = [&](const auto& fits) {
      for (Index column = 0; header != nullptr && column < table_.width; ++column) {
        if (fits(header->cell(column))) return column;
      }
      return Index{-1};
    };
    if (options_.column) {
      const std::string wanted = lowercase(*options_.column);
      const Index named = titled([&](std::string_view cell) { return lowercase(cell) == wanted; });
      const Index column = named >= 0 ? named : whole_number_in(wanted).value_or(0) - 1;
      if (column >= 0 && column < table_.width) return column;
      refuse(
          "there is no column '{}'; --labels-column takes a name from the header, or a number from "
          "1 to {}",
          printable(*options_.column), table_.width);
    }
    for (const std::string_view title : class_titles) {
      const Index column = titled([&](std::string_view cell) { return lowercase(cell) == title; });
      if (column >= 0 && (title != "name" || table_.width > 2)) return column;
    }
    std::vector<Index> with_text;
    for (Index column = 0; column < table_.width; ++column) {
      const auto is_text = [&](const CellRow& row) {
        double value = 0;
        const std::string_view cell = row.cell(column);
        return !is_missing(cell) && !number_in(cell) && !parse_number(cell, {',', true}, value);
      };
      if (std::ranges::any_of(body, is_text)) with_text.push_back(column);
    }
    // Text that differs in every row names the rows.
    if (with_text.size() == 1 && table_.width == 2 && std::ssize(body) > 2 &&
        std::ssize(body) == rows_) {
      std::set<std::string_view> different;
      for (const CellRow& row : body) different.insert(row.cell(with_text[0]));
      if (std::ssize(different) == rows_ && !counts_the_rows(body, 1 - with_text[0]))
        return 1 - with_text[0];
    }
    if (with_text.size() == 1) return with_text.front();
    if (table_.width == 2) return 1;
    refuse_unclear_column(table_.width);
  }

  // Whether a column holds each row's number once, from 0 or from 1.
  [[nodiscard]] bool counts_the_rows(Rows body, Index column) const {
    std::vector<bool> seen(rows_ + 1);
    for (const CellRow& row : body) {
      if (row.cells.empty()) continue;
      const Index number = whole_number_in(row.cell(column)).value_or(-1);
      if (number < 0 || number > rows_ || seen[number]) return false;
      seen[number] = true;
    }
    return !seen.front() || !seen.back();
  }

  [[nodiscard]] GivenClasses read_in_order(Rows data, Index column, bool header) const {
    if (header && !data.empty()) data = data.subspan(1);
    if (std::ranges::count_if(data, is_filled) == rows_) {  // then empty lines stand for no row
      GivenClasses given;
      for (const CellRow& row : data) {
        if (is_filled(row)) given.push_back({std::ssize(given), row.cell(column)});
      }
      return given;
    }
    while (std::ssize(data) > rows_ && data.back().cells.empty())
      data = data.first(data.size() - 1);
    // An empty last row leaves no trace in a text that does not end its last line.
    const bool lacks_last =
        table_.ends_line && std::ssize(data) + 1 == rows_ && !std::ranges::all_of(data, is_filled);
    if (std::ssize(data) != rows_ && !lacks_last) {
      refuse(
          "it has {}{}, and the input has {}; give a class or an empty line for each, or lines "
          "such as '12,oak' with a row's number and its class",
          counted(std::ssize(data), "row"), header ? " below its header" : "",
          counted(rows_, "point"));
    }
    if (lacks_last) {
      warnings_.push_back(fmt::format("it has {} for {}; took the last point to have no label",
                                      counted(std::ssize(data), "row"), counted(rows_, "point")));
    }
    GivenClasses given;
    for (Index i = 0; i < std::ssize(data); ++i) {
      if (is_filled(data[i])) given.push_back({i, data[i].cell(column)});
    }
    return given;
  }

  [[nodiscard]] Index row_number(const CellRow& row, Index column) const {
    const std::optional<Index> number = whole_number_in(row.cell(column));
    if (!number) {
      refuse(
          "line {}, column {} is '{}', which is not a row's number; a table without such numbers "
          "must have a row for each of the {}",
          row.line, column + 1, printable(row.cell(column)), counted(rows_, "point"));
    }
    return *number;
  }

  [[nodiscard]] Index find_first_row(Rows body, Index column) const {
    if (options_.first_row) return *options_.first_row;
    bool has_last = false;
    for (const CellRow& row : body) {
      if (row.cells.empty()) continue;
      if (row_number(row, column) == 0) return 0;
      has_last = has_last || row_number(row, column) == rows_;
    }
    if (has_last) return 1;
    warnings_.push_back(
        fmt::format("took the rows to be counted from {}; --first-row 0 or 1 says how they are",
                    options_.likely_first_row));
    return options_.likely_first_row;
  }

  [[nodiscard]] GivenClasses read_pairs(Rows body, Index numbers, Index column) const {
    const Index first = find_first_row(body, numbers);
    std::map<Index, std::string_view> names;
    for (const CellRow& row : body) {
      if (row.cells.empty()) continue;
      const Index number = row_number(row, numbers);
      if (number < first || number >= first + rows_) {
        refuse("line {} names row {}; the input's rows run from {} to {}", row.line, number, first,
               first + rows_ - 1);
      }
      std::string_view& name = names[number - first];
      if (!name.empty() && name != row.cell(column)) {
        refuse("line {} gives row {} the class '{}', but an earlier line gave it '{}'", row.line,
               number, printable(row.cell(column)), printable(name));
      }
      name = row.cell(column);
    }
    GivenClasses given;
    for (const auto& [row, name] : names) given.push_back({row, name});
    return given;
  }

  const Cells& table_;
  Index rows_;
  const ClassFileOptions& options_;
  std::vector<std::string>& warnings_;
};

}  // namespace

std::optional<double> number_in(std::string_view cell) {
  double value = 0;
  if (!parse_number(cell, {}, value) || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::optional<Index> whole_number_in(std::string_view cell) {
  constexpr double largest_exact = 0x1p53;
  if (cell.ends_with(",0") || cell.ends_with(",00")) cell = cell.substr(0, cell.rfind(','));
  const std::optional<double> value = number_in(cell);
  if (!value || *value != std::round(*value) || std::abs(*value) >= largest_exact)
    return std::nullopt;
  return static_cast<Index>(*value);
}

bool is_no_label(std::string_view cell) { return is_missing(cell) || whole_number_in(cell) == -1; }

bool is_class_title(std::string_view cell) {
  return std::ranges::count(class_titles, lowercase(cell)) > 0;
}

GivenClasses find_classes(const Cells& table, Index rows, const ClassFileOptions& options,
                          std::vector<std::string>& warnings) {
  return ClassTable(table, rows, options, warnings).read();
}

void refuse_unclear_column(Index width) {
  refuse(
      "there are {} columns, and it is not clear which holds the classes; choose it with "
      "--labels-column",
      width);
}

}  // namespace fiedler::io
