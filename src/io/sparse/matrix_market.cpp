// The Matrix Market format (Boisvert, Pozo and Remington, 1996), in all its real forms.
#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "core/huge_pages.hpp"
#include "io/lines.hpp"
#include "io/plain_number.hpp"
#include "io/readers.hpp"
#include "io/sparse/readers.hpp"

namespace fiedler::io {
namespace {

/// Moves past the first word of the banner. The standard has it on line 1, after two percent signs.
bool find_banner(Lines& lines) {
  constexpr std::string_view keyword = "matrixmarket";
  while (lines.next() && (lines.done() || lines.unread().starts_with('%'))) {
    while (lines.unread().starts_with('%')) lines.skip(1);
    if (lowercase(lines.word()) == keyword) return true;
  }
  return false;
}

struct Header {
  std::string form;  // such as "coordinate real general"
  bool coordinate = false;
  bool pattern = false;
  double mirror = 0;
  Index rows = 0;
  Index columns = 0;
  Index stored = 0;
  Index size_line = 0;
};

void read_banner(Lines& lines, Header& header) {
  const auto one_of = [&](std::string_view what, std::initializer_list<std::string_view> allowed) {
    std::string word = lowercase(lines.needed_word(what));
    if (std::ranges::count(allowed, word) == 0) {
      refuse("line {}: {} is '{}'; it must be {}", lines.number(), what, printable(word),
             fmt::join(allowed, " or "));
    }
    return word;
  };
  one_of("the object", {"matrix"});
  const std::string storage = one_of("the format", {"coordinate", "array"});
  const std::string field =
      one_of("the field", {"real", "double", "integer", "unsigned-integer", "pattern"});
  const std::string symmetry =
      one_of("the symmetry", {"general", "symmetric", "skew-symmetric", "hermitian"});
  header.form = fmt::format("{} {} {}", storage, field, symmetry);
  header.coordinate = storage == "coordinate";
  header.pattern = field == "pattern";
  header.mirror = symmetry == "general" ? 0 : symmetry == "skew-symmetric" ? -1 : 1;
  if (header.pattern && !header.coordinate) {
    refuse("line {}: an array cannot be a pattern", lines.number());
  }
}

Header read_header(Lines& lines) {
  Header header;
  find_banner(lines);
  read_banner(lines, header);
  if (!lines.next_filled('%')) refuse("the file ends before the line with the matrix's size");
  header.size_line = lines.number();
  const Index rows = header.rows = lines.whole("the number of rows", 1, largest_count);
  header.columns = lines.whole("the number of columns", 1, largest_count);
  if (header.mirror != 0 && rows != header.columns) {
    refuse("line {}: the size is {} × {}, but a matrix with a symmetry must be square",
           lines.number(), rows, header.columns);
  }
  if (header.coordinate) {
    header.stored = lines.whole("the number of entries", 0, Index{1} << 53);
  } else {
    header.stored = header.mirror == 0 ? rows * header.columns
                                       : rows * (rows + static_cast<Index>(header.mirror)) / 2;
  }
  lines.finish("the size");

  // A field takes a character and a blank.
  const Index fields = !header.coordinate ? 1 : header.pattern ? 2 : 3;
  if (header.stored > (std::ssize(lines.below()) + 1) / (2 * fields)) {
    refuse("the file is cut short: line {} promises {} entries, and only {} follow", lines.number(),
           header.stored, counted(std::ssize(lines.below()), "byte"));
  }
  check_matrix_size(rows, header.columns, static_cast<double>(header.stored));
  return header;
}

const char* after_blanks(const char* at) {
  while (*at == ' ' || *at == '\t') ++at;
  return at;
}

/// An index from 1 to `highest` that a blank or a line end follows, as one from 0.
bool scan_index(const char*& at, Index highest, std::int32_t& index) {
  constexpr int most_digits = 10;
  const char* const start = at = after_blanks(at);
  std::uint64_t value = 0;
  for (unsigned digit = 0; (digit = static_cast<unsigned char>(*at) - '0') < 10; ++at) {
    value = 10 * value + digit;
  }
  index = static_cast<std::int32_t>(value - 1);
  return value - 1 < static_cast<std::uint64_t>(highest) && at - start <= most_digits &&
         (*at == ' ' || *at == '\n' || *at == '\t');
}

/// Reads the entries. Plain lines take a fast path; whatever that does not accept, from comments
/// to mistakes, goes through Lines, which has the last word.
class Body {
 public:
  Body(const Header& header, const Lines& lines)
      : header_(header),
        at_(lines.below().data()),
        end_(at_ + lines.below().size()),
        line_(lines.number()) {}

  std::vector<Entry> read() {
    constexpr Index entries_per_report = 1 << 16;
    const Stage stage("reading");
    std::vector<Entry> entries;
    reserve_huge(entries, header_.stored);
    // An array runs down the columns, from the diagonal or below it if it has a symmetry.
    const std::int32_t below = header_.mirror < 0 ? 1 : 0;
    Entry entry{below, 0, 1};
    for (Index found = 0; found < header_.stored; ++found) {
      if (!scan_plain(entry)) parse_next(found, entry);
      if (below == 1 && entry.row == entry.column && entry.value != 0) {
        refuse("line {}: a skew-symmetric matrix has no entry on its diagonal", line_);
      }
      if (header_.coordinate || entry.value != 0) entries.push_back(entry);
      if (!header_.coordinate && ++entry.row == header_.rows) {
        ++entry.column;
        entry.row = header_.mirror == 0 ? 0 : entry.column + below;
      }
      if (found % entries_per_report == 0) {
        advance(static_cast<double>(found) / static_cast<double>(header_.stored));
      }
    }
    if (Lines rest({at_, end_}, line_); rest.next_filled('%')) {
      refuse("line {} follows the {} entries that line {} promises: '{}'", rest.number(),
             header_.stored, header_.size_line, printable(rest.line()));
    }
    return entries;
  }

 private:
  bool scan_plain(Entry& entry) {
    const char* at = at_;
    if (header_.coordinate && !(scan_index(at, header_.rows, entry.row) &&
                                scan_index(at, header_.columns, entry.column))) {
      return false;
    }
    if (!header_.pattern) {
      at = after_number(after_blanks(at), end_, '.', is_long_, entry.value);
      if (at == nullptr) return false;
    }
    at = after_blanks(at);
    if (*at != '\n') return false;
    at_ = at + 1;
    ++line_;
    return true;
  }

  [[gnu::noinline]] void parse_next(Index found, Entry& entry) {
    Lines lines({at_, end_}, line_);
    if (!lines.next_filled('%')) {
      refuse("the file is cut short: line {} promises {} entries, and {} follow", header_.size_line,
             header_.stored, found);
    }
    if (header_.coordinate) {
      entry.row = static_cast<std::int32_t>(lines.whole("the row", 1, header_.rows) - 1);
      entry.column = static_cast<std::int32_t>(lines.whole("the column", 1, header_.columns) - 1);
    }
    if (!header_.pattern) entry.value = lines.real("the value");
    lines.finish(header_.pattern ? "the entry of a pattern" : "the value");
    at_ = lines.below().data();
    line_ = lines.number();
  }

  const Header& header_;
  const char* at_;
  const char* end_;
  Index line_;
  bool is_long_ = false;
};

/// A file with a symmetry may use either triangle. If it has an entry in both, programs disagree
/// on whether that doubles it.
void check_one_triangle(const Header& header, std::span<const Entry> entries) {
  SparseMatrix stored;
  assemble(header.rows, header.columns, entries, {}, stored);
  for (const auto& [row, column, value] : entries) {
    if (row > column && value != 0 && stored.coeff(column, row) != 0) {
      refuse(
          "it lists both entry ({0}, {1}) and entry ({1}, {0}), but its banner says '{2}', which "
          "implies the one from the other; remove one triangle, or say 'general'",
          row + 1, column + 1, header.form);
    }
  }
}

}  // namespace

bool is_matrix_market(std::string_view text) {
  Lines lines(text);
  return find_banner(lines);
}

Declared read_matrix_market(std::string_view text, SparseInput& input) {
  Lines lines(text);
  const Header header = read_header(lines);
  const std::vector<Entry> entries = Body(header, lines).read();
  const Index repeats =
      assemble(header.rows, header.columns, entries, {.mirror = header.mirror}, input.matrix);
  if (repeats > 0 && header.mirror != 0) check_one_triangle(header, entries);
  input.format = "Matrix Market";
  input.first_number = 1;
  input.details = {{"form", header.form}, {"stored", std::to_string(header.stored)}};
  return {header.mirror > 0, header.pattern, header.mirror == 0 ? repeats : (repeats + 1) / 2};
}

}  // namespace fiedler::io
