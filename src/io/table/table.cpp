// Reads a text table of points, once its dialect and its layout are known.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/check.hpp"
#include "core/memory.hpp"
#include "core/progress.hpp"
#include "io/columns.hpp"
#include "io/image.hpp"
#include "io/readers.hpp"
#include "io/table/layout.hpp"
#include "io/table/plain_rows.hpp"
#include "io/text.hpp"

namespace fiedler::io {
namespace {

[[noreturn]] void refuse_field(Index line, const Column& column, std::string_view field,
                               Notation notation) {
  const std::string place = fmt::format("line {}, {}", line, describe(column));
  const std::string advice =
      fmt::format("mend or remove the row, or choose others with --columns{}",
                  line == 1 ? "; if it names the columns, give --header yes" : "");
  if (field.empty()) refuse("{} has no value; {}", place, advice);
  const std::string shown = printable(field);
  if (is_missing(field)) refuse("{} is '{}', a missing value; {}", place, shown, advice);
  double value = 0;
  if (parse_number(field, notation, value)) {
    refuse("{} is '{}'; every value must be finite", place, shown);
  }
  if (parse_number(field, {notation.decimal == '.' ? ',' : '.', true}, value)) {
    refuse("{} is '{}', but the decimal mark was taken to be a {}; --decimal sets the mark", place,
           shown, mark_name(notation.decimal));
  }
  refuse("{} is '{}', which is not a number; {}", place, shown, advice);
}

/// Turns the records of the data into the rows of `input.points`.
class RowReader {
 public:
  RowReader(const Dialect& dialect, const Layout& layout, Input& input)
      : dialect_(dialect), layout_(layout), input_(input) {
    for (const Column& column : input.left_out) {
      if (column.reason == empty_column) unfilled_.push_back(&column);
    }
    // A row needs a line, and two bytes for each value.
    const Index columns = std::ssize(input.columns);
    const Index lines = count_line_ends(layout.data) + (layout.data.ends_with('\n') ? 0 : 1);
    const Index most_rows = std::min(lines, std::ssize(layout.data) / (2 * columns) + 2);
    check_memory(static_cast<double>(most_rows * columns) * sizeof(double), "the table",
                 "use fewer rows or columns");
    input.points = allocate(most_rows, columns);
  }

  void read_all() {
    const Stage stage("reading");
    std::vector<Index> unfilled;
    for (const Column* column : unfilled_) unfilled.push_back(column->number);
    PlainRows plain(dialect_, input_.columns, unfilled);
    std::string_view rest = layout_.data;
    for (Index line = layout_.first_line; !rest.empty();) {
      constexpr Index longest_run = 1 << 14;
      const Index taken = plain.take(rest, input_.points, rows_, longest_run);
      rows_ += taken;
      line += taken;
      // Where one line is not plain, others tend not to be.
      read_records(rest, line, taken + 1 == longest_run ? 1 : 64);
      advance(static_cast<double>(rows_) / static_cast<double>(input_.points.rows()));
    }
    if (rows_ < input_.points.rows()) input_.points.conservativeResize(rows_, Eigen::NoChange);
    if (skipped_ > 0) {
      input_.warnings.push_back(fmt::format("skipped {} among the data, starting with line {}",
                                            counted(skipped_, "empty or comment line"),
                                            first_skipped_));
    }
  }

 private:
  // Up to `count` records by the general rules. It moves `rest` and `line` to the one after them.
  void read_records(std::string_view& rest, Index& line, Index count) {
    RecordReader reader(std::exchange(rest, {}), line, dialect_.delimiter, dialect_.comments);
    Record record;
    Record next;
    for (bool more = reader.next(record); more; std::swap(record, next)) {
      if (count-- == 0) {
        rest = record.from_here;
        line = record.line;
        return;
      }
      more = reader.next(next);
      if (!more && rows_ > 1 && is_totals_row(record) && !totals_word_recurs()) {
        input_.warnings.push_back(fmt::format("left out line {}, a row of totals", record.line));
        return;
      }
      read_row(record);
      if (more && next.line > record.next_line) {
        check_no_empty_row(record, next);
        if (skipped_ == 0) first_skipped_ = record.next_line;
        skipped_ += next.line - record.next_line;
      }
    }
  }

  /// pandas writes a row of missing values as "" or as bare delimiters. Spreadsheets leave the
  /// latter between blocks, so only the first is certain.
  void check_no_empty_row(const Record& record, const Record& next) const {
    const std::string_view lines =
        record.from_here.substr(0, record.from_here.size() - next.from_here.size());
    const std::size_t at = lines.find("\n\"\"\n");
    if (at == lines.npos || dialect_.width > 1) return;
    refuse_field(record.line + count_line_ends(lines.substr(0, at + 1)), input_.columns.front(), "",
                 dialect_.notation);
  }

  /// A word that labels other rows too is a category, not the mark of a last row of totals.
  [[nodiscard]] bool totals_word_recurs() const {
    return std::ranges::count_if(dialect_.sample, [&](const Record& record) {
             return record.line >= layout_.first_line && is_totals_row(record);
           }) > 1;
  }

  void check_width(Record& record) const {
    const Index found = std::ssize(record.fields);
    // A delimiter at the end of a line adds empty fields, which rows may have or lack.
    const bool fits =
        found > dialect_.width
            ? std::all_of(record.fields.begin() + dialect_.width, record.fields.end(),
                          [](std::string_view field) { return field.empty(); })
            : std::all_of(layout_.columns.begin() + found, layout_.columns.end(),
                          [](const Column& column) { return column.reason == empty_column; });
    if (!fits) refuse_width(record, dialect_);
    record.fields.resize(dialect_.width);
  }

  void read_row(Record& record) {
    if (std::ssize(record.fields) != dialect_.width) check_width(record);
    if (dialect_.comments.row_width != 0 && record.is_marked() && !std::exchange(marked_, true))
      warn_of_marked_row(record, input_.warnings);
    double value = 0;
    for (Index j = 0; j < input_.points.cols(); ++j) {
      const Column& column = input_.columns[j];
      const std::string_view field = record.fields[column.number - 1];
      if (!parse_number(field, dialect_.notation, value) || !std::isfinite(value)) {
        refuse_field(record.line, column, field, dialect_.notation);
      }
      input_.points(rows_, j) = value;
    }
    // A column that is empty only as far as the sample goes has missing values.
    for (const Column* column : unfilled_) {
      if (parse_number(record.fields[column->number - 1], dialect_.notation, value)) {
        refuse_field(layout_.first_line, *column, "", dialect_.notation);
      }
    }
    ++rows_;
  }

  const Dialect& dialect_;
  const Layout& layout_;
  Input& input_;
  std::vector<const Column*> unfilled_;
  Index rows_ = 0;
  Index skipped_ = 0;
  Index first_skipped_ = 0;
  bool marked_ = false;  // some row might have been a comment
};

/// Row numbers would swamp the distances, but they may be meant, as the times of a series are.
void warn_of_row_numbers(Input& input) {
  constexpr Index fewest_rows = 10;  // fewer count upward by chance
  const Matrix& points = input.points;
  if (points.cols() < 2 || points.rows() < fewest_rows) return;
  for (Index i = 1; i < points.rows(); ++i) {
    if (points(i, 0) != points(i - 1, 0) + 1) return;
  }
  input.warnings.push_back(
      fmt::format("{} counts the rows and is used as a coordinate; --columns can leave it out",
                  describe(input.columns.front())));
}

void table_to_image(Input& input) {
  const Index rows = input.points.rows();
  const Matrix pixels = input.points.transpose().reshaped();
  input.columns.clear();
  array_to_image(pixels, rows, std::nullopt, input);
  describe_image({}, input);
}

}  // namespace

Input read_table(const Text& text, const ReadOptions& options) {
  Input input;
  input.format = "CSV";
  const Dialect dialect = find_dialect(text.content, options.table, input.warnings);
  const Layout layout = find_layout(dialect, options.table, input.warnings);
  input.details = table_details(text, dialect, layout);

  choose_columns(layout.columns, options.columns, input);
  RowReader(dialect, layout, input).read_all();
  if (options.kind == InputKind::image) {
    table_to_image(input);
  } else if (options.columns.empty()) {
    warn_of_row_numbers(input);
  }
  return input;
}

}  // namespace fiedler::io
