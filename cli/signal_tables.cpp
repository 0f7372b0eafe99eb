#include "signal_tables.hpp"

#include <algorithm>
#include <unordered_map>

#include "console.hpp"
#include "core/check.hpp"
#include "io/source.hpp"
#include "io/table/cells.hpp"
#include "io/table/layout.hpp"
#include "io/text.hpp"

namespace fiedler::cli {
namespace {

// A column of the table as text, for each of its rows of numbers.
std::vector<std::string> text_column(const io::Cells& table, const Column& column, Index rows) {
  std::vector<std::string> cells;
  for (const io::CellRow& row : table.rows) {
    if (row.cells.empty()) continue;
    const std::string_view cell = row.cell(column.number - 1);
    cells.emplace_back(row.cells.size() > 1 ? cell : cell.substr(0, cell.find_first_of(" \t")));
  }
  if (std::ssize(cells) < rows) return {};
  cells.erase(cells.begin(), cells.end() - rows);
  return cells;
}

// The first column of numbers as text, if it is not the only one, and at most an index precedes it.
std::vector<std::string> number_column(const Input& input) {
  const auto is_before = [&](const Column& column) {
    return column.number < input.columns[0].number && column.reason == io::index_column;
  };
  if (input.columns.size() < 2 ||
      input.columns[0].number != 1 + std::ranges::count_if(input.left_out, is_before))
    return {};
  std::vector<std::string> cells;
  for (const double value : input.points.col(0)) cells.push_back(fmt::format("{:.17g}", value));
  return cells;
}

// The node of each row. Empty if the cells are not names of nodes.
std::vector<Index> named_nodes(const std::vector<std::string>& cells, Nodes nodes, bool numeric) {
  std::unordered_map<std::string_view, Index> index;
  for (const std::string& node : nodes) index.emplace(node, std::ssize(index));
  std::vector<Index> places;
  std::vector<bool> seen(nodes.size());
  std::string stray;
  for (const std::string& cell : cells) {
    auto found = index.find(cell);
    // Outputs keep a name from becoming a spreadsheet's formula with an apostrophe.
    if (found == index.end() && cell.starts_with('\''))
      found = index.find(std::string_view(cell).substr(1));
    if (found == index.end() || seen[found->second]) {
      stray = cell;
      continue;
    }
    seen[found->second] = true;
    places.push_back(found->second);
  }
  // A signal of whole numbers may match many numbered nodes by chance.
  const std::size_t telling = numeric ? cells.size() - cells.size() / 10 : 1;
  if (places.size() < telling) return {};
  if (places.size() < cells.size()) {
    refuse("a column names nodes, but '{}' is none of them or comes twice", io::printable(stray));
  }
  return places;
}

struct Naming {
  std::vector<Index> places;  // empty if no column names the nodes
  Index column = 0;
  bool numeric = false;  // it is the first of the columns that were read
};

// An index without a name comes last, since pandas writes one beside any other column.
Naming find_naming(const io::File& file, const TableOptions& options, const Input& input,
                   Nodes nodes) {
  const io::Cells table =
      input.left_out.empty() ? io::Cells() : io::split_cells(file.text.content, options.comments);
  for (const bool index : {false, true}) {
    for (const Column& column : input.left_out) {
      if ((column.reason == io::index_column) != index) continue;
      Naming naming{named_nodes(text_column(table, column, input.points.rows()), nodes, false),
                    column.number};
      if (!naming.places.empty()) return naming;
    }
    if (index) break;
    Naming naming{named_nodes(number_column(input), nodes, true), input.columns[0].number, true};
    if (!naming.places.empty()) return naming;
  }
  return {};
}

}  // namespace

Matrix read_signals(const std::string& path, const ReadOptions& options, Index n, Nodes nodes,
                    std::vector<std::string>& warnings, std::string_view noun) {
  Input input;
  Matrix signals;
  io::naming_the_file(path, [&](io::Source source) {
    const io::File file(std::move(source));
    ReadOptions asked = options;
    if (file.format == io::FileFormat::table && !asked.table.comments &&
        std::ranges::any_of(nodes, io::is_marked_name)) {
      asked.table.comments = "# ";  // which starts no such name
    }
    if (file.format == io::FileFormat::matrix_market) asked.kind = InputKind::points;
    input = io::read_points_file(file, asked);
    signals = input.points;
    if (signals.rows() != n) {
      const auto skipped = std::ranges::find_if(
          input.warnings, [](const std::string& text) { return text.starts_with("skipped"); });
      refuse("it has {} rows; {} must have one for each of the {} nodes{}", signals.rows(), noun, n,
             skipped != input.warnings.end() ? "; the reader " + *skipped : "");
    }
    const bool named = !nodes.empty() && input.format == "CSV";
    const auto [places, column, numeric] =
        named ? find_naming(file, asked.table, input, nodes) : Naming();
    if (!places.empty()) {
      signals.resize(n, signals.cols() - (numeric ? 1 : 0));
      for (Index i = 0; i < n; ++i)
        signals.row(places[i]) = input.points.row(i).tail(signals.cols());
      if (!numeric && input.left_out.size() == 1) {
        std::erase_if(input.warnings,
                      [](const std::string& text) { return text.starts_with("left out"); });
      }
      tell("note", fmt::format("{}: column {} names the nodes", input_name(path), column));
    } else if (named) {
      input.warnings.push_back(fmt::format(
          "it names no nodes, so its rows are taken in the nodes' order, from '{}' to '{}'",
          io::printable(nodes.front()), io::printable(nodes.back())));
    }
  });
  for (const std::string& warning : input.warnings) {
    warnings.push_back(fmt::format("{}: {}", input_name(path), warning));
  }
  return signals;
}

io::Array signal_array(std::string_view name, const Matrix& signals) {
  io::Array array(name, signals);
  if (signals.cols() == 1) array.axes = 1;
  return array;
}

plot::Drawing draw_spectra(const plot::Heading& heading, const Vector& spectrum,
                           const Matrix& coefficients) {
  constexpr Index most_signals = 4;
  const Index n = spectrum.size();
  const Index count = std::min(most_signals, coefficients.cols());
  Matrix marks(n * count, 2);
  Labels signals(n * count);
  std::vector<std::string> names;
  for (Index j = 0; j < count; ++j) {
    marks.middleRows(j * n, n) << spectrum, coefficients.col(j).cwiseAbs();
    signals.segment(j * n, n).setConstant(j);
    names.push_back(fmt::format("signal {}", j + 1));
  }
  return plot::cloud_chart(heading, {marks,
                                     {"eigenvalue", "magnitude of the coefficient"},
                                     signals,
                                     "Signal (coefficients)",
                                     names});
}

std::vector<FlagGroup> signal_job_flags(JobOptions& options, std::vector<Flag> own,
                                        const std::string& written, const std::string& drawn,
                                        const std::string& tol_help, Laplacian laplacian) {
  options.method.solver.laplacian = laplacian;
  std::vector<FlagGroup> groups = options.takes_mesh
                                      ? options.flags_with_shape(std::move(own), written, drawn)
                                      : options.flags(std::move(own), written, drawn);
  for (auto group = groups.begin() + 1; group != groups.end(); ++group) {
    std::erase_if(group->flags, [&](const Flag& flag) {
      return flag.names == "--method" || flag.names == "--samples" || flag.names == "--rank" ||
             (flag.names == "--tol" && tol_help.empty());
    });
    for (Flag& flag : group->flags) {
      if (flag.names == "--laplacian" && laplacian == Laplacian::combinatorial)
        flag.help = "combinatorial (default), normalized or random-walk";
      if (flag.names == "--tol") flag.help = tol_help;
    }
  }
  return groups;
}

}  // namespace fiedler::cli
