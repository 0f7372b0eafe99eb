#include "io/table/cells.hpp"

#include <algorithm>
#include <optional>

#include "core/progress.hpp"
#include "io/table/number.hpp"
#include "io/table/records.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

constexpr char no_delimiter = '\n';

struct Line {
  std::string_view text;
  Index number;
};

// By default a marker must be followed by a space, since "#1" and "#ff0000" are names.
bool is_comment(std::string_view line, const std::optional<std::string>& marker) {
  if (marker) return !marker->empty() && line.starts_with(*marker);
  return line.starts_with("# ") || line.starts_with("% ") || line.starts_with("// ") ||
         line.starts_with("```");
}

bool may_part_cells(char c) { return std::string_view(",;|\t\n ").find(c) != std::string::npos; }

// The length of the cell in quotes that starts the text, or 0. The delimiter is not known yet.
std::size_t quoted_length(std::string_view text) {
  if (!text.starts_with('"')) return 0;
  std::size_t close = text.find('"', 1);
  while (close != text.npos && text.substr(close).starts_with("\"\""))
    close = text.find('"', close + 2);
  if (close == text.npos) return 0;
  return close + 1 == text.size() || may_part_cells(text[close + 1]) ? close + 1 : 0;
}

// Up to the first line end outside quotes.
std::string_view first_row(std::string_view text) {
  std::size_t end = 0;
  while (end < text.size() && text[end] != '\n') {
    const bool starts_cell = end == 0 || may_part_cells(text[end - 1]);
    end += std::max<std::size_t>(starts_cell ? quoted_length(text.substr(end)) : 0, 1);
  }
  return text.substr(0, end);
}

std::vector<std::string> split_line(const Line& line, char delimiter) {
  std::vector<std::string> cells;
  const std::string_view text = trimmed(line.text);
  if (text.empty()) return cells;
  if (delimiter == white_space) {
    const std::size_t gap = std::min(text.find_first_of(" \t", quoted_length(text)), text.size());
    cells = split_line({text.substr(gap), line.number}, no_delimiter);
    const std::vector<std::string> first =
        split_line({text.substr(0, gap), line.number}, no_delimiter);
    cells.emplace(cells.begin(), first.empty() ? "" : first.front());
    return cells;
  }
  Record record;
  RecordReader(line.text, line.number, delimiter == no_delimiter ? '\0' : delimiter, {.marker = ""})
      .next(record);
  for (const std::string_view field : record.fields) cells.push_back(unescaped(trimmed(field)));
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

// The first that most lines have, outside quotes.
char find_cell_delimiter(const std::vector<Line>& lines) {
  constexpr std::size_t sampled_lines = 1000;
  std::vector<Line> sample;
  for (auto line = lines.begin(); line != lines.end() && sample.size() < sampled_lines; ++line) {
    if (!trimmed(line->text).empty()) sample.push_back(*line);
  }
  const auto most = [&](const auto& holds) {
    return 2 * std::ranges::count_if(sample, holds) > std::ssize(sample);
  };
  for (const char delimiter : {'\t', ';', '|', ','}) {
    const auto splits = [&](const Line& line) {
      const std::vector<std::string> cells = split_line(line, delimiter);
      return cells.size() > 1 || (delimiter != '\t' && trimmed(line.text).ends_with(delimiter));
    };
    if (most(splits)) return delimiter;
  }
  const auto quotes_a_part = [](const Line& line) {
    const std::string_view text = trimmed(line.text);
    const std::size_t length = quoted_length(text);
    return length > 0 ? text.substr(length).starts_with(' ') : text.find('\n') != text.npos;
  };
  const auto has_space = [](const Line& line) { return line.text.find(' ') != line.text.npos; };
  if (std::ranges::any_of(sample, quotes_a_part) && std::ranges::all_of(sample, has_space))
    return white_space;
  // Row numbers differ, where names such as "2 wheels" recur or stand among empty lines.
  std::vector<double> numbers;
  const auto starts_with_number = [&](const Line& line) {
    const std::vector<std::string> cells = split_line(line, white_space);
    double number = 0;
    if (cells.size() < 2 || !parse_number(cells[0], {}, number) || !(number >= 0)) return false;
    numbers.push_back(number);
    return true;
  };
  if (2 * sample.size() < std::min(lines.size(), sampled_lines) || !most(starts_with_number)) {
    return no_delimiter;
  }
  std::ranges::sort(numbers);
  return std::ranges::adjacent_find(numbers) == numbers.end() ? white_space : no_delimiter;
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : {" ", "\t", "\u00A0", "\u200B", "\uFEFF", "\x1A"}) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

Cells split_cells(std::string_view text, const std::optional<std::string>& comments) {
  Cells table;
  table.ends_line = text.ends_with('\n');
  std::vector<Line> lines;
  std::optional<char> delimiter;
  for (Index number = 1, next = 1; !text.empty(); number = next) {
    const bool skipped = is_comment(text, comments);
    const std::string_view line = skipped ? text.substr(0, text.find('\n')) : first_row(text);
    next = number + 1 + count_line_ends(line);
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (number == 1 && line.starts_with("sep=") && line.size() == 5) {
      delimiter = line.back();  // as Excel reads it
    } else if (!skipped) {
      lines.push_back({line, number});
    }
  }
  if (!delimiter) delimiter = find_cell_delimiter(lines);
  for (const Line& line : lines) {
    table.quoted_blanks = table.quoted_blanks || line.text == "\"\"";
    table.rows.push_back({split_line(line, *delimiter), line.number});
    table.width = std::max(table.width, std::ssize(table.rows.back().cells));
    checkpoint();
  }
  return table;
}

}  // namespace fiedler::io
