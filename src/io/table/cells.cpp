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

// A marker must be followed by a space, since "#1" and "#ff0000" are names.
bool is_comment(std::string_view line) {
  return line.starts_with("# ") || line.starts_with("% ") || line.starts_with("// ") ||
         line.starts_with("```");
}

// A line, and those that follow up to the end of a quoted cell that it opens.
std::string_view first_row(std::string_view text) {
  constexpr std::size_t longest_cell = 1000;
  constexpr std::string_view delimiters = ",;|\t\n";
  const std::string_view line = text.substr(0, text.find('\n'));
  if (std::ranges::count(line, '"') % 2 == 0) return line;
  const std::size_t open = line.rfind('"');
  const std::size_t close = text.substr(0, open + longest_cell).find('"', open + 1);
  const bool opens = open == 0 || delimiters.find(line[open - 1]) != delimiters.npos;
  if (!opens || close == text.npos ||
      (close + 1 < text.size() && delimiters.find(text[close + 1]) == delimiters.npos))
    return line;
  return text.substr(0, text.find('\n', close));
}

std::vector<std::string> split_line(std::string_view line, char delimiter) {
  std::vector<std::string> cells;
  if (trimmed(line).empty()) return cells;
  if (delimiter == white_space) {
    line = trimmed(line);
    const std::size_t gap = std::min(line.find_first_of(" \t"), line.size());
    cells = split_line(line.substr(gap), no_delimiter);
    cells.emplace(cells.begin(), line.substr(0, gap));
    return cells;
  }
  // A field in front keeps the reader from taking the line for a comment.
  const char mark = delimiter == no_delimiter ? '\0' : delimiter;
  const std::string padded = std::string{'x', mark}.append(line);
  Record record;
  RecordReader(padded, 1, mark).next(record);
  for (std::size_t i = 1; i < record.fields.size(); ++i) {
    cells.push_back(unescaped(trimmed(record.fields[i])));
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

// The first that most lines have, outside quotes.
char find_cell_delimiter(const std::vector<Line>& lines) {
  constexpr std::size_t sampled_lines = 1000;
  std::vector<std::string_view> sample;
  for (auto line = lines.begin(); line != lines.end() && sample.size() < sampled_lines; ++line) {
    if (!trimmed(line->text).empty()) sample.push_back(line->text);
  }
  const auto most = [&](const auto& holds) {
    return 2 * std::ranges::count_if(sample, holds) > std::ssize(sample);
  };
  for (const char delimiter : {'\t', ';', '|', ','}) {
    const auto splits = [&](std::string_view line) {
      const std::vector<std::string> cells = split_line(line, delimiter);
      return cells.size() > 1 || (delimiter != '\t' && trimmed(line).ends_with(delimiter));
    };
    if (most(splits)) return delimiter;
  }
  // Row numbers differ, where names such as "2 wheels" recur or stand among empty lines.
  std::vector<double> numbers;
  const auto starts_with_number = [&](std::string_view line) {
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

Cells split_cells(std::string_view text) {
  Cells table;
  table.ends_line = text.ends_with('\n');
  std::vector<Line> lines;
  std::optional<char> delimiter;
  for (Index number = 1, next = 1; !text.empty(); number = next) {
    const std::string_view line = first_row(text);
    next = number + 1 + count_line_ends(line);
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (number == 1 && line.starts_with("sep=") && line.size() == 5) {
      delimiter = line.back();  // as Excel reads it
    } else if (!is_comment(line)) {
      lines.push_back({line, number});
    }
  }
  if (!delimiter) delimiter = find_cell_delimiter(lines);
  for (const Line& line : lines) {
    table.quoted_blanks = table.quoted_blanks || line.text == "\"\"";
    table.rows.push_back({split_line(line.text, *delimiter), line.number});
    table.width = std::max(table.width, std::ssize(table.rows.back().cells));
    checkpoint();
  }
  return table;
}

}  // namespace fiedler::io
