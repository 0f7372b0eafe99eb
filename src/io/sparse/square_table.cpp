#include "io/sparse/square_table.hpp"

#include <algorithm>
#include <set>

#include "io/readers.hpp"

namespace fiedler::io {
namespace {

bool starts_with_node_numbers(const Matrix& table) {
  if (table.cols() < 2) return false;
  const auto nodes = table.leftCols(2).array();
  return (nodes >= 0 && nodes == nodes.floor()).all();
}

/// Whether it is square below a row 0, 1, 2 and so on.
bool starts_with_column_numbers(const Matrix& table) {
  const Index n = table.cols();
  return n > 1 && table.rows() == n + 1 &&
         table.row(0).transpose() == Vector::LinSpaced(n, 0, static_cast<double>(n - 1));
}

bool is_symmetric(const Matrix& table) {
  return table.rows() == table.cols() && table == table.transpose();
}

/// Rows that have the columns' names must have them in the same order.
void check_row_names(const EdgeSurvey& survey, const std::vector<std::string>& nodes) {
  const Start start = find_start(survey.file.text.content, survey.options.table);
  RecordReader reader(start.text, start.line, survey.dialect.delimiter, start.comments);
  std::vector<std::pair<std::string, Index>> rows;
  for (Record record; reader.next(record);) {
    rows.emplace_back(unescaped(record.fields.front()), record.line);
  }
  if (rows.size() < nodes.size()) return;
  const std::set<std::string_view> known(nodes.begin(), nodes.end());
  const auto data = std::span(rows).last(nodes.size());
  if (!std::ranges::all_of(data, [&](const auto& row) { return known.contains(row.first); }))
    return;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (data[i].first == nodes[i]) continue;
    refuse("line {} is the row of '{}', where the order of the columns has '{}'; sort both alike",
           data[i].second, printable(data[i].first), printable(nodes[i]));
  }
}

/// A table of 2 × 2 or 3 × 3 numbers can be read in both ways.
bool prefers_square(const Matrix& table, std::vector<std::string>& warnings) {
  if (table.rows() > 3 || !starts_with_node_numbers(table)) return true;
  const bool square = table.diagonal().isZero(0) || (table.rows() == 3 && is_symmetric(table));
  warnings.push_back(fmt::format(
      "took the table of {0} × {0} for {1}", table.rows(),
      square ? fmt::format("a matrix of weights; --columns 1-{} reads it as an edge list",
                           table.rows())
             : "an edge list; an NPY or Matrix Market file is always a matrix"));
  return square;
}

}  // namespace

void take_dense(const Input& dense, SparseInput& input) {
  const Matrix& values = dense.points;
  const Index count = (values.array() != 0).count();
  check_matrix_size(values.rows(), values.cols(), static_cast<double>(count));
  std::vector<Entry> entries;
  entries.reserve(count);
  for (std::int32_t j = 0; j < values.cols(); ++j) {
    for (std::int32_t i = 0; i < values.rows(); ++i) {
      if (values(i, j) != 0) entries.push_back({i, j, values(i, j)});
    }
  }
  assemble(values.rows(), values.cols(), entries, {}, input.matrix);
  input.format = dense.format;
  input.details = dense.details;
  input.warnings.insert(input.warnings.end(), dense.warnings.begin(), dense.warnings.end());

  std::set<std::string_view> names;
  for (const Column& column : dense.columns) names.insert(column.name);
  if (values.rows() != values.cols() || std::ssize(names) != values.cols() || names.contains("")) {
    return;
  }
  for (const Column& column : dense.columns) input.nodes.push_back(column.name);
}

bool read_square_table(const EdgeSurvey& survey, SparseInput& input) {
  constexpr Index widest_edge_list = 4;  // without titles: an index, two nodes and a weight
  constexpr Index most_titles = 10;
  const ReadOptions& options = survey.options;
  const Index width = survey.dialect.width;
  const bool as_matrix = options.kind == InputKind::matrix;
  const bool wide = width > widest_edge_list;
  if (!as_matrix && (survey.titled() || std::ssize(survey.dialect.sample) > width + most_titles)) {
    return false;
  }
  Input dense;
  try {
    dense = read_table(survey.file.text, {.columns = options.columns, .table = options.table});
  } catch (const InputError&) {
    if (as_matrix || (wide && options.columns.empty())) throw;
    return false;
  }
  if ((as_matrix || wide) && !options.table.header && starts_with_column_numbers(dense.points)) {
    TableOptions headed = options.table;
    headed.header = true;
    dense = read_table(survey.file.text, {.columns = options.columns, .table = headed});
    dense.warnings.emplace_back(
        "took the first row for the columns' names, as pandas writes them; --header no reads it as "
        "data");
  }
  const Index n = dense.points.rows();
  const bool has_row_names = !dense.left_out.empty() && dense.left_out.front().number == 1;
  if (!as_matrix) {
    const bool chose_edges = !options.columns.empty() && dense.points.cols() <= 3;
    if (chose_edges || n != dense.points.cols() || (n == 1 && width > 1)) return false;
    const bool labelled = has_row_names && !dense.columns.front().name.empty();
    if (!labelled && !prefers_square(dense.points, input.warnings)) return false;
  }
  // What is worth a warning in a table of points is as it should be in a matrix.
  std::erase_if(dense.warnings, [&](const std::string& warning) {
    return warning.find("counts the rows") != warning.npos ||
           (dense.left_out.size() == 1 && warning.starts_with("left out column 1"));
  });
  take_dense(dense, input);
  if (has_row_names && !input.nodes.empty()) check_row_names(survey, input.nodes);
  return true;
}

void warn_if_like_a_graph(Input& input) {
  constexpr Index sampled_rows = 10'000;
  const Matrix& table = input.points;
  const auto warn = [&](std::string_view what, std::string_view kinds) {
    input.warnings.push_back(fmt::format(
        "read as points, though it looks like {}; {} or --as points says which", what, kinds));
  };
  if (table.rows() > 2 && is_symmetric(table)) {
    return warn("a symmetric matrix", "--as graph, --as matrix");
  }
  const std::vector<Column>& texts = input.left_out;
  bool like_edges = table.cols() == 1 && texts.size() == 2 && input.columns.front().number == 3 &&
                    texts[0].reason == "text" && texts[1].reason == "text";
  if (table.rows() > 2 && table.cols() <= 4 && lowercase(input.columns.front().name) != "x" &&
      starts_with_node_numbers(table)) {
    // A node is the source of one edge and the target of another.
    const auto top = table.topRows(std::min(table.rows(), sampled_rows));
    const std::set<double> sources(top.col(0).begin(), top.col(0).end());
    like_edges =
        sources.size() == 1 || std::any_of(top.col(1).begin(), top.col(1).end(),
                                           [&](double node) { return sources.contains(node); });
  }
  if (like_edges) warn("an edge list", "--as graph");
}

}  // namespace fiedler::io
