// The public readers of graphs and matrices, and the choice between points, a graph and a matrix.
#include <algorithm>
#include <array>

#include "core/sparse_tools.hpp"
#include "io/lines.hpp"
#include "io/readers.hpp"
#include "io/shares.hpp"
#include "io/sparse/edge_layout.hpp"
#include "io/sparse/readers.hpp"
#include "io/sparse/square_table.hpp"

namespace fiedler {
namespace io {
namespace {

using Stored = SparseMatrix::InnerIterator;

std::string describe_entry(const SparseInput& input, const Entry& entry) {
  if (!input.nodes.empty()) {
    return fmt::format("the entry from '{}' to '{}' is {}", printable(input.nodes[entry.row]),
                       printable(input.nodes[entry.column]), entry.value);
  }
  const Index first = input.first_number;
  return fmt::format("entry ({}, {}) (counted from {}) is {}", entry.row + first,
                     entry.column + first, first, entry.value);
}

struct Census {
  Index diagonal = 0;  // entries that are not zero
  std::optional<Entry> negative;
  std::optional<Entry> negative_weight;  // off the diagonal
};

Census take_census(const SparseMatrix& matrix) {
  Census census;
  for (std::int32_t row = 0; row < matrix.rows(); ++row) {
    for (Stored entry(matrix, row); entry; ++entry) {
      census.diagonal += entry.col() == row && entry.value() != 0 ? 1 : 0;
      if (entry.value() >= 0 || census.negative_weight) continue;
      const Entry found{row, entry.index(), entry.value()};
      if (!census.negative) census.negative = found;
      if (entry.col() != row) census.negative_weight = found;
    }
  }
  return census;
}

void guess_kind(const Declared& declared, const Census& census, SparseInput& input) {
  const Index n = input.matrix.rows();
  const auto settle = [&](InputKind kind, std::string reason) {
    input.kind = kind;
    input.reason = std::move(reason);
  };
  if (n != input.matrix.cols()) return settle(InputKind::matrix, "it is not square");
  if (census.negative) return settle(InputKind::matrix, describe_entry(input, *census.negative));
  if (declared.pattern) return settle(InputKind::graph, "it is a pattern without values");
  if (census.diagonal == 0) {
    return settle(InputKind::graph, "it has no diagonal and no negative entry");
  }
  if (census.diagonal < n) {
    settle(InputKind::graph, "it has no negative entry, and zeros on its diagonal");
  } else {
    settle(InputKind::matrix, "its diagonal is full");
  }
  input.warnings.emplace_back(
      "a matrix with a diagonal and no negative entry may be a graph with self-loops, or not; --as "
      "graph or --as matrix says which");
}

void take_larger_arcs(SparseMatrix& weights) {
  std::vector<Entry> entries;
  for (std::int32_t row = 0; row < weights.rows(); ++row) {
    for (Stored arc(weights, row); arc; ++arc) entries.push_back({row, arc.index(), arc.value()});
  }
  assemble(weights.rows(), weights.cols(), entries, {.mirror = 1, .keep_largest = true}, weights);
}

void settle_direction(const Declared& declared, const ReadOptions& options, SparseInput& input) {
  input.directed = options.directed == true;
  if (input.directed || declared.symmetric) return;
  if (options.symmetrize) return take_larger_arcs(input.matrix);
  try {
    checked_symmetric(input.matrix, "the matrix", "give --directed or --symmetrize")
        .swap(input.matrix);
  } catch (const InputError& error) {
    if (options.directed) throw;
    input.directed = true;
    input.warnings.push_back(fmt::format("read as a directed graph, since {}", error.what()));
  }
}

void make_graph(const Census& census, SparseInput& input) {
  SparseMatrix& matrix = input.matrix;
  if (matrix.rows() != matrix.cols()) {
    refuse("the matrix has {} rows and {} columns; the weights of a graph must be square{}",
           matrix.rows(), matrix.cols(),
           matrix.cols() == 2 || matrix.cols() == 3 ? ", and an edge list must be text" : "");
  }
  if (census.negative_weight) {
    refuse(
        "{}, but a weight must be at least 0; `fiedler eigs --as matrix` and read_matrix take "
        "a matrix itself",
        describe_entry(input, *census.negative_weight));
  }
  matrix.prune([](Index row, Index column, double value) { return row != column && value != 0; });
  input.self_loops = census.diagonal;
  if (input.self_loops > 0) {
    input.warnings.push_back(fmt::format("dropped {}", counted(input.self_loops, "self-loop")));
  }
}

/// Text formats of graphs that are not read, and might in part pass for an edge list.
void refuse_foreign_graph(const File& file) {
  constexpr auto starts =
      std::to_array<std::pair<std::string_view, std::string_view>>({{"<?xml", "XML"},
                                                                    {"<graphml", "GraphML"},
                                                                    {"*vertices", "Pajek"},
                                                                    {"*network", "Pajek"},
                                                                    {"graph [", "GML"},
                                                                    {"creator \"", "GML"},
                                                                    {"digraph ", "DOT"},
                                                                    {"graph {", "DOT"},
                                                                    {"strict ", "DOT"},
                                                                    {"p edge ", "DIMACS"},
                                                                    {"p sp ", "DIMACS"},
                                                                    {"{\"", "JSON"}});
  constexpr auto extensions = std::to_array<std::string_view>(
      {".adjlist", ".gml", ".graphml", ".gexf", ".dot", ".gv", ".json"});
  constexpr std::string_view advice = "save it as an edge list or as Matrix Market";
  if (std::ranges::count(extensions, file.extension) > 0) {
    refuse("{} files are not read; {}", file.extension, advice);
  }
  if (file.extension == ".mtx") {
    refuse("line 1 lacks a banner such as '%%MatrixMarket matrix coordinate real general'");
  }
  Lines lines(file.text.content);
  while (lines.next_filled('%') && lines.unread().starts_with("c ")) continue;
  const std::string start = lowercase(lines.unread().substr(0, 16));
  for (const auto& [opening, format] : starts) {
    if (start.starts_with(opening)) {
      refuse("line {} is '{}', as in {}, which is not read; {}", lines.number(),
             printable(lines.line()), format, advice);
    }
  }
}

/// By its name, or because all its counts agree and every edge is listed from both ends.
bool try_metis(const File& file, const ReadOptions& options, SparseInput& input) {
  if (!options.columns.empty()) return false;
  const bool named = file.extension == ".graph" || file.extension == ".metis";
  try {
    read_metis(file.text.content, input);
  } catch (const InputError& error) {
    if (!named) return false;
    refuse("{}; a {} file is read as METIS, or with --as graph --columns 1,2 as an edge list",
           error.what(), file.extension);
  }
  return named || input.matrix.nonZeros() > 0;
}

/// Whether its first lines differ in their numbers of words.
bool is_ragged(std::string_view text) {
  Index usual = -1;
  for (Lines lines(text); lines.next_filled('%');) {
    Index count = 0;
    while (!lines.word().empty()) ++count;
    if (usual >= 0 && count != usual) return true;
    usual = count;
  }
  return false;
}

/// Returns nothing for an edge list, whose direction is settled.
std::optional<Declared> read_sparse_table(const File& file, const ReadOptions& options,
                                          SparseInput& input) {
  refuse_foreign_graph(file);
  const EdgeSurvey survey(file, options);
  const bool marked = !survey.mark().empty();
  if (!marked && (input.format == "METIS" || try_metis(file, options, input))) {
    check_no_table_options(options.table, "a METIS file");
    if (input.kind == InputKind::automatic) input.kind = InputKind::graph;
    return Declared{.symmetric = true};
  }
  input.first_number = 0;
  if (!marked && read_square_table(survey, input)) return Declared{};
  const std::optional<Comments> comments = survey.find_marked_nodes(input.warnings);
  read_edge_list(comments ? EdgeSurvey(file, options, *comments) : survey, input);
  if (input.kind == InputKind::automatic) input.kind = InputKind::graph;
  return std::nullopt;
}

std::optional<Declared> read_entries(const File& file, const ReadOptions& options,
                                     SparseInput& input) {
  if (file.format == FileFormat::table) return read_sparse_table(file, options, input);
  check_no_table_options(options.table, describe(file.format));
  if (file.format == FileFormat::npy) {
    take_dense(read_npy(file.bytes, {.columns = options.columns}), input);
    return Declared{};
  }
  if (file.format != FileFormat::matrix_market && file.format != FileFormat::sparse_npz) {
    refuse("it is {}, which is read as points; --neighbors and knn_graph make a graph of those",
           describe(file.format));
  }
  if (!options.columns.empty()) {
    refuse("it is {}; --columns needs --as points", describe(file.format));
  }
  return read_stored_matrix(file, input);
}

bool asks_for_graph(const ReadOptions& options) {
  return options.directed || options.symmetrize || options.sum_repeats;
}

void read_sparse_file(const File& file, const ReadOptions& options, bool takes_matrix,
                      SparseInput& input) {
  if (options.directed == true && options.symmetrize) {
    refuse("--directed and --symmetrize exclude each other");
  }
  input.kind = options.kind;
  if (input.kind == InputKind::automatic && (!takes_matrix || asks_for_graph(options))) {
    input.kind = InputKind::graph;
  }
  const std::optional<Declared> declared = read_entries(file, options, input);
  input.details.insert(input.details.begin(), file.details.begin(), file.details.end());
  if (declared && options.sum_repeats) refuse("--sum-repeats is for edge lists, and it is none");
  if (declared && input.kind == InputKind::matrix && asks_for_graph(options)) {
    refuse("it is read as a matrix; --directed and --symmetrize are for graphs");
  }
  if (input.kind == InputKind::matrix) return;

  const Census census = take_census(input.matrix);
  if (input.kind == InputKind::automatic) guess_kind(declared.value(), census, input);
  if (input.kind == InputKind::matrix) return;
  make_graph(census, input);
  if (!declared) return;
  settle_direction(*declared, options, input);
  if (declared->repeats > 0) {
    input.warnings.push_back(
        fmt::format("added {} to earlier ones", counted(declared->repeats, "repeated weight")));
  }
}

/// Whether the content is certain to be a graph or a matrix. It may leave a METIS file in `input`.
bool is_certainly_sparse(const File& file, const ReadOptions& options, SparseInput& input) {
  if (file.format == FileFormat::matrix_market || file.format == FileFormat::sparse_npz)
    return true;
  if (file.format != FileFormat::table) return false;
  if (file.extension == ".mtx" || !EdgeSurvey(file, options).mark().empty()) return true;
  return try_metis(file, options, input) &&
         (file.extension == ".graph" || file.extension == ".metis" || is_ragged(file.text.content));
}

Input read_likely_points(const File& file, const ReadOptions& options, Purpose purpose) {
  const bool plain = file.format == FileFormat::table || file.format == FileFormat::npy;
  if (options.kind != InputKind::automatic || purpose.expects_points || !plain) {
    return read_points_file(file, options);
  }
  try {
    Input input = read_points_file(file, options);
    if (options.columns.empty()) warn_if_like_a_graph(input);
    return input;
  } catch (const InputError& error) {
    if (file.format != FileFormat::table || !options.columns.empty()) throw;
    const Index width = EdgeSurvey(file, options).dialect.width;
    if (width != 2 && width != 3) throw;
    refuse("{}. If it is an edge list, give --as graph", error.what());
  }
}

SparseInput read_as(InputKind kind, const std::filesystem::path& path, ReadOptions options) {
  options.kind = kind;
  return read_sparse(path, options);
}

}  // namespace

Declared read_stored_matrix(const File& file, SparseInput& input) {
  return file.format == FileFormat::matrix_market ? read_matrix_market(file.text.content, input)
                                                  : read_scipy_npz(file.bytes, input);
}

AnyInput read_any(const File& file, const ReadOptions& options, Purpose purpose) {
  AnyInput any;
  const bool sparse =
      options.kind == InputKind::automatic
          ? asks_for_graph(options) || is_certainly_sparse(file, options, any.sparse)
          : options.kind == InputKind::graph || options.kind == InputKind::matrix;
  if (sparse) {
    read_sparse_file(file, options, purpose.takes_matrix, any.sparse);
  } else {
    any.sparse = {};
    any.points = read_likely_points(file, options, purpose);
  }
  return any;
}

AnyInput read_any(const std::filesystem::path& path, const ReadOptions& options, Purpose purpose) {
  if (!options.ranks.several()) {
    return naming_the_file(
        path, [&](Source source) { return read_any(File(std::move(source)), options, purpose); });
  }
  AnyInput any;
  read_shared(path, options, !asks_for_graph(options), any,
              [&](const ReadOptions& alone) { any = read_any(path, alone, purpose); });
  return any;
}

}  // namespace io

SparseInput read_sparse(const std::filesystem::path& path, const ReadOptions& options) {
  if (options.kind == InputKind::points || options.kind == InputKind::image ||
      options.kind == InputKind::mesh) {
    refuse("the kind of input is '{}'; it must be 'auto', 'graph' or 'matrix'", name(options.kind));
  }
  if (options.ranks.several()) {
    io::AnyInput any;
    io::read_shared(path, options, false, any,
                    [&](const ReadOptions& alone) { any.sparse = read_sparse(path, alone); });
    return any.sparse;
  }
  return io::naming_the_file(path, [&](io::Source source) {
    SparseInput input;
    io::read_sparse_file(io::File(std::move(source)), options, true, input);
    return input;
  });
}

SparseGraph read_graph(const std::filesystem::path& path, const ReadOptions& options) {
  const SparseInput input = io::read_as(InputKind::graph, path, options);
  return SparseGraph(input.matrix,
                     {.directed = input.directed, .ranks = options.ranks, .owners = input.owners});
}

SparseMatrix read_matrix(const std::filesystem::path& path, const ReadOptions& options) {
  SparseMatrix matrix;
  io::read_as(InputKind::matrix, path, options).matrix.swap(matrix);
  return matrix;
}

}  // namespace fiedler
