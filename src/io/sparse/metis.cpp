// The graph format of METIS and Chaco: a line of counts, then a line of neighbours for each node.
#include <vector>

#include "io/lines.hpp"
#include "io/sparse/readers.hpp"

namespace fiedler::io {
namespace {

struct MetisHeader {
  Index nodes = 0;
  Index edges = 0;
  Index code = 0;         // its digits stand for the nodes' sizes, their weights and edge weights
  Index node_fields = 0;  // before the neighbours
  Index line = 0;

  [[nodiscard]] bool weighted() const { return code % 10 == 1; }
};

MetisHeader read_metis_header(Lines& lines) {
  if (!lines.next_filled('%')) refuse("the file ends before the numbers of nodes and edges");
  MetisHeader header;
  header.line = lines.number();
  header.nodes = lines.whole("the number of nodes", 1, largest_count);
  header.edges = lines.whole("the number of edges", 0, largest_count);
  if (!lines.done()) header.code = lines.whole("the format", 0, 111);
  if (header.code % 10 > 1 || header.code / 10 % 10 > 1) {
    refuse("line {}: the format is {}; its digits must be 0 or 1", header.line, header.code);
  }
  const Index weights = lines.done() ? 1 : lines.whole("the number of weights", 0, largest_count);
  header.node_fields = header.code / 100 + header.code / 10 % 10 * std::max<Index>(weights, 1);
  lines.finish("the counts");
  const Index bytes = std::ssize(lines.below());
  if (header.nodes > bytes + 1 || 4 * header.edges > bytes + 1) {
    refuse("the file is cut short: line {} promises {} and {}, and only {} follow", header.line,
           counted(header.nodes, "node"), counted(header.edges, "edge"), counted(bytes, "byte"));
  }
  return header;
}

void read_neighbours(const MetisHeader& header, std::int32_t node, Lines& lines,
                     std::vector<Entry>& entries) {
  for (Index i = 0; i < header.node_fields; ++i) lines.real("the node's size or weight");
  while (!lines.done()) {
    const Index neighbour = lines.whole("a neighbour", 1, header.nodes);
    const double weight = header.weighted() ? lines.real("an edge's weight") : 1;
    if (weight < 0) {
      refuse("line {}: an edge's weight is {}; it must be at least 0", lines.number(), weight);
    }
    entries.push_back({node, static_cast<std::int32_t>(neighbour - 1), weight});
  }
}

}  // namespace

void read_metis(std::string_view text, SparseInput& input) {
  Lines lines(text);
  const MetisHeader header = read_metis_header(lines);
  std::vector<Entry> entries;
  std::vector<Index> line_of_node;
  while (std::ssize(line_of_node) < header.nodes && lines.next()) {
    if (lines.unread().starts_with('%')) continue;
    read_neighbours(header, static_cast<std::int32_t>(line_of_node.size()), lines, entries);
    line_of_node.push_back(lines.number());
  }
  // The empty line of an isolated last node need not end.
  if (std::ssize(line_of_node) + (text.ends_with('\n') ? 1 : 0) < header.nodes) {
    refuse("the file is cut short: line {} promises {}, and {} follow", header.line,
           counted(header.nodes, "node"), line_of_node.size());
  }
  if (lines.next_filled('%')) {
    refuse("line {} follows the {} that line {} promises", lines.number(),
           counted(header.nodes, "node"), header.line);
  }

  const Index repeats = assemble(header.nodes, header.nodes, entries, {}, input.matrix);
  Index loops = 0;
  for (const auto& [node, neighbour, weight] : entries) {
    loops += node == neighbour ? 1 : 0;
    const double back = input.matrix.coeff(neighbour, node);
    if (repeats > 0 && input.matrix.coeff(node, neighbour) != weight) {
      refuse("line {} lists the neighbour {} twice", line_of_node[node], neighbour + 1);
    }
    if (repeats > 0 || back == weight) continue;
    refuse("line {} joins node {} to node {}, but the line of that node {}", line_of_node[node],
           node + 1, neighbour + 1,
           back == 0 ? "does not" : fmt::format("gives the weight {}, not {}", back, weight));
  }
  const Index listed = (std::ssize(entries) - loops) / 2;
  if (header.edges < listed || header.edges > listed + loops) {
    refuse("line {} promises {}, and the nodes list {}", header.line, counted(header.edges, "edge"),
           listed);
  }
  input.format = "METIS";
  input.first_number = 1;
  input.details = {{"form", fmt::format("{:03}", header.code)}};
  if (header.node_fields > 0) {
    input.warnings.emplace_back("left out the sizes or weights of the nodes");
  }
}

}  // namespace fiedler::io
