#include "io/class_names.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <span>

#include "core/check.hpp"
#include "io/readers.hpp"
#include "io/source.hpp"
#include "io/table/cells.hpp"
#include "io/table/number.hpp"
#include "io/text.hpp"
#include "io/twins.hpp"
#include "io/writers.hpp"

namespace fiedler::io {
namespace {

using Rows = std::span<const CellRow>;
using Names = std::vector<std::string_view>;  // one for each row of the input

constexpr auto class_titles = std::to_array<std::string_view>(
    {"label", "labels", "class", "classes", "class name", "class_name", "category", "target",
     "species", "known", "group", "name", "klasse"});

std::optional<double> number_in(std::string_view cell) {
  double value = 0;
  if (!parse_number(cell, {}, value) || !std::isfinite(value)) return std::nullopt;
  return value;
}

// Also when it is written as 3.0 or 3e+00, as columns with gaps often are.
std::optional<Index> whole_number_in(std::string_view cell) {
  constexpr double largest_exact = 0x1p53;
  if (cell.ends_with(",0") || cell.ends_with(",00")) cell = cell.substr(0, cell.rfind(','));
  const std::optional<double> value = number_in(cell);
  if (!value || *value != std::round(*value) || std::abs(*value) >= largest_exact)
    return std::nullopt;
  return static_cast<Index>(*value);
}

bool is_no_label(std::string_view cell) { return is_missing(cell) || whole_number_in(cell) == -1; }

bool is_filled(const CellRow& row) { return !row.cells.empty(); }

class ClassTable {
 public:
  ClassTable(const Cells& table, Index rows, const ClassFileOptions& options,
             std::vector<std::string>& warnings)
      : table_(table), rows_(rows), options_(options), warnings_(warnings) {}

  Names read() {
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
    refuse(
        "there are {} columns, and it is not clear which holds the classes; choose it with "
        "--labels-column",
        table_.width);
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

  [[nodiscard]] Names read_in_order(Rows data, Index column, bool header) const {
    if (header && !data.empty()) data = data.subspan(1);
    if (std::ranges::count_if(data, is_filled) == rows_) {  // then empty lines stand for no row
      Names names;
      for (const CellRow& row : data) {
        if (is_filled(row)) names.push_back(row.cell(column));
      }
      return names;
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
    Names names(rows_);
    for (Index i = 0; i < std::ssize(data); ++i) names[i] = data[i].cell(column);
    return names;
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

  [[nodiscard]] Names read_pairs(Rows body, Index numbers, Index column) const {
    const Index first = find_first_row(body, numbers);
    Names names(rows_);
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
    return names;
  }

  const Cells& table_;
  Index rows_;
  const ClassFileOptions& options_;
  std::vector<std::string>& warnings_;
};

Cells npy_cells(std::string_view bytes) {
  Cells table;
  const auto add_row = [&](std::vector<std::string> cells) {
    if (cells.back().empty()) cells.pop_back();
    table.rows.push_back({std::move(cells), std::ssize(table.rows) + 1});
  };
  const std::string_view header = bytes.substr(0, bytes.find('}'));
  if (header.find("'<U") != header.npos || header.find("'>U") != header.npos) {
    for (std::string& name : read_npy_texts(bytes)) add_row({std::move(name)});
    return table;
  }
  const Matrix values = read_npy(bytes, {}).points;
  table.width = values.cols();
  for (const auto row : values.rowwise()) {
    std::vector<std::string> cells;
    for (const double value : row) cells.push_back(fmt::format("{}", value));
    add_row(std::move(cells));
  }
  return table;
}

// "none" and "missing" may well be classes. They mark rows without one only if nothing else does.
void clear_marks(Names& names, std::vector<std::string>& warnings) {
  const auto is_word = [](std::string_view name) {
    return lowercase(name) == "none" || lowercase(name) == "missing";
  };
  for (std::string_view& name : names) {
    if (name.starts_with('\'') && is_formula(name.substr(1)))
      name.remove_prefix(1);  // as we write it
    if (!name.empty() && is_no_label(name) && !is_word(name)) name = {};
  }
  const auto word = std::ranges::find_if(names, is_word);
  if (word == names.end() || std::ranges::count(names, "") > 0) return;
  warnings.push_back(fmt::format("took '{}' to mean that a row has no label", *word));
  std::ranges::replace_if(names, is_word, std::string_view());
}

void number_classes(const Names& by_row, NamedClasses& classes) {
  std::map<std::string_view, std::string> spellings;
  for (const std::string_view name : by_row) {
    if (!name.empty()) spellings.try_emplace(name, name);
  }
  if (spellings.empty()) refuse("no row has a class; at least one must");
  const auto all = [&](const auto& parse) {
    return std::ranges::all_of(spellings,
                               [&](const auto& entry) { return parse(entry.first).has_value(); });
  };
  const bool whole = all(whole_number_in);
  const bool numbers = whole || all(number_in);
  if (numbers && !whole) {
    classes.warnings.emplace_back(
        "the classes are numbers with fractions; `fiedler regress` predicts measured values");
  }
  for (auto& [written, name] : spellings) {
    if (whole && written.find_first_of(".,+") != written.npos)
      name = std::to_string(*whole_number_in(written));
    classes.names.push_back(name);
  }
  const auto key = [&](const std::string& name) {
    return std::pair(numbers ? number_in(name).value_or(0) : 0, std::string_view(name));
  };
  std::vector<std::string>& names = classes.names;
  std::ranges::sort(names, {}, key);
  names.erase(std::unique(names.begin(), names.end()), names.end());

  classes.labels.setConstant(std::ssize(by_row), -1);
  for (Index row = 0; row < classes.labels.size(); ++row) {
    if (by_row[row].empty()) continue;
    classes.labels[row] =
        std::ranges::lower_bound(names, key(spellings[by_row[row]]), {}, key) - names.begin();
  }
}

}  // namespace

bool is_class_title(std::string_view cell) {
  return std::ranges::count(class_titles, lowercase(cell)) > 0;
}

NamedClasses parse_classes(std::string bytes, Index rows, const ClassFileOptions& options) {
  ClassFileOptions settled = options;
  NamedClasses classes;
  Cells table;
  if (bytes.starts_with(npy_signature)) {
    table = npy_cells(bytes);
    settled.header = false;
  } else {
    const Text text = decode_text(std::move(bytes));
    if (looks_binary(text.content)) refuse("it is not text; labels can be read from CSV and NPY");
    if (text.guessed) {
      classes.warnings.push_back(
          fmt::format("it is not valid UTF-8, and was read as {}", text.encoding));
    }
    table = split_cells(text.content);
  }
  if (!options.nodes.empty() && order_by_nodes(table, settled, classes.warnings)) {
    settled = {.header = false};
  }
  Names names = ClassTable(table, rows, settled, classes.warnings).read();
  clear_marks(names, classes.warnings);
  number_classes(names, classes);
  warn_of_twins(classes.names, "classes", classes.warnings);
  if (classes.names.size() == 1 && rows > 1) {
    classes.warnings.push_back(fmt::format(
        "there is only the class '{}'; note that -1 means no label", printable(classes.names[0])));
  } else if (std::ssize(classes.names) == rows && rows > 3) {
    classes.warnings.emplace_back(
        "every row has a class of its own; --labels-column chooses another column");
  }
  return classes;
}

std::optional<Labels> class_numbers(const std::vector<std::string>& names) {
  Labels numbers(std::ssize(names));
  for (Index i = 0; i < numbers.size(); ++i) {
    numbers[i] = whole_number_in(names[i]).value_or(0);
    if (std::to_string(numbers[i]) != names[i]) return std::nullopt;
  }
  return numbers;
}

void write_classes(const Labels& labels, const std::vector<std::string>& names, Sink& sink,
                   std::span<const std::string> nodes, const Ranks& ranks) {
  constexpr Index usual_line = 16;
  std::vector<std::string> lines{"-1\n"};
  for (const std::string& name : names) lines.push_back(csv_field(name) + '\n');
  const auto append = [&](Index first, Index count, std::string& bytes) {
    for (Index i = first; i < first + count; ++i) {
      if (!nodes.empty()) bytes += csv_field(nodes[i]) + ',';
      bytes += lines[labels[i] + 1];
    }
  };
  write_rows({labels.size(), usual_line, append, ranks}, sink);
}

NamedClasses read_classes(const std::filesystem::path& path, Index rows,
                          const ClassFileOptions& options) {
  return naming_the_file(
      path, [&](Source source) { return parse_classes(std::move(source.bytes), rows, options); },
      "labels");
}

}  // namespace fiedler::io
