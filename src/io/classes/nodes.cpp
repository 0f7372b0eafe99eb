// Files of known labels that name the nodes of a graph, in lines such as "alice,red".
#include <algorithm>
#include <array>
#include <unordered_map>

#include "io/classes/table.hpp"
#include "io/lines.hpp"
#include "io/sparse/node_table.hpp"

namespace fiedler::io {
namespace {

using Rows = std::span<const CellRow>;

class NodeIndex {
 public:
  explicit NodeIndex(std::span<const std::string> nodes) {
    for (Index i = 0; i < std::ssize(nodes); ++i) places_.emplace(nodes[i], i);
  }

  /// -1 for what is no node. It takes 7.0 for 7, and the apostrophe that our outputs may add.
  [[nodiscard]] Index find(std::string_view cell) const {
    const std::string number = whole_name(cell);
    for (const std::string_view name :
         {cell, std::string_view(number), cell.substr(cell.starts_with('\'') ? 1 : 0)}) {
      if (const auto found = places_.find(name); found != places_.end()) return found->second;
    }
    return -1;
  }

  /// Whether at least half the rows have a node in this column.
  [[nodiscard]] bool fills(Rows rows, Index column) const {
    const auto has_node = [&](const CellRow& row) { return find(row.cell(column)) >= 0; };
    return !rows.empty() && 2 * std::ranges::count_if(rows, has_node) >= std::ssize(rows);
  }

 private:
  std::unordered_map<std::string_view, Index> places_;
};

/// Parts lines such as "alice red deer" after the node, if most have that form.
bool split_after_nodes(const NodeIndex& index, std::vector<CellRow>& rows) {
  Index split = 0;
  for (CellRow& row : rows) {
    const std::string line = row.cells.front();
    const std::size_t gap = line.find_first_of(" \t");
    if (gap == line.npos) continue;
    row.cells = {line.substr(0, gap), std::string(trimmed(std::string_view(line).substr(gap)))};
    split += index.find(row.cells.front()) >= 0 ? 1 : 0;
  }
  return split > 0 && 2 * split >= std::ssize(rows);
}

bool is_node_title(std::string_view cell) {
  constexpr auto titles =
      std::to_array<std::string_view>({"node", "vertex", "id", "node_id", "node id", "nodeid"});
  return std::ranges::count(titles, lowercase(cell)) > 0;
}

template <class Fits>
Index find_column(Index width, const Fits& fits) {
  for (Index column = 0; column < width; ++column) {
    if (fits(column)) return column;
  }
  return -1;
}

struct Places {
  Index node = -1;
  Index label = -1;
};

Places find_node_places(const NodeIndex& index, const CellRow& header, Rows body, Index width,
                        const std::optional<std::string>& wanted) {
  Places places;
  if (wanted) {
    places.label = find_column(width, [&](Index j) {
      return lowercase(header.cell(j)) == lowercase(*wanted) || *wanted == std::to_string(j + 1);
    });
    if (places.label < 0) {
      refuse(
          "there is no column '{}'; --labels-column takes a name from the header, or a number "
          "from 1 to {}",
          printable(*wanted), width);
    }
  }
  const bool indexed = width > 2 && !header.cells.empty() && header.cell(0).empty();
  const auto holds_nodes = [&](Index j) {
    const bool of_classes = is_class_title(header.cell(j)) && lowercase(header.cell(j)) != "name";
    return j != places.label && !(indexed && j == 0) && !of_classes && index.fills(body, j);
  };
  places.node =
      find_column(width, [&](Index j) { return is_node_title(header.cell(j)) && holds_nodes(j); });
  if (places.node < 0) places.node = find_column(width, holds_nodes);
  if (places.node < 0) places.node = places.label == 0 || indexed ? 1 : 0;

  if (places.label < 0) {
    places.label = find_column(width, [&](Index j) {
      return j != places.node && is_class_title(header.cell(j)) &&
             lowercase(header.cell(j)) != "name";
    });
  }
  const Index first = indexed ? 1 : 0;
  if (places.label < 0 && width - first == 2)
    places.label = places.node == first ? first + 1 : first;
  if (places.label < 0) {
    refuse_unclear_column(width);
  }
  return places;
}

/// A first row without a node, unless its class recurs, which shows a mistyped node.
bool has_header(const NodeIndex& index, Rows rows, std::vector<std::string>& warnings) {
  const CellRow& top = rows.front();
  const auto any_cell = [&](const auto& holds) { return std::ranges::any_of(top.cells, holds); };
  if (top.cell(0).empty()) return true;
  if (any_cell([&](const std::string& cell) { return index.find(cell) >= 0; })) return false;
  if (any_cell(is_class_title) || any_cell(is_node_title)) return true;
  const auto shares_a_cell = [&](const CellRow& row) {
    return std::ranges::find_first_of(row.cells, top.cells) != row.cells.end();
  };
  if (rows.size() == 1 || std::ranges::any_of(rows.subspan(1), shares_a_cell)) return false;
  warnings.push_back(fmt::format("took line {} for a header, since '{}' is not a node", top.line,
                                 printable(top.cell(0))));
  return true;
}

}  // namespace

bool order_by_nodes(Cells& table, const ClassFileOptions& options,
                    std::vector<std::string>& warnings) {
  const NodeIndex index(options.nodes);
  std::vector<CellRow> filled = table.rows;
  std::erase_if(filled, [](const CellRow& row) { return row.cells.empty(); });
  if (table.width == 1 && !split_after_nodes(index, filled)) {
    warnings.push_back(fmt::format(
        "it names no nodes, so its rows are taken in the nodes' order, from '{}' to '{}'",
        printable(options.nodes.front()), printable(options.nodes.back())));
    return false;
  }
  // Titles fill one cell.
  Rows rows(std::ranges::find_if(filled,
                                 [&](const CellRow& row) {
                                   return row.cells.size() > 1 || index.find(row.cell(0)) >= 0;
                                 }),
            filled.end());
  const bool titled = options.header ? *options.header : has_header(index, rows, warnings);
  const CellRow header = titled ? rows.front() : CellRow{};
  rows = rows.subspan(titled ? 1 : 0);
  const Places places =
      find_node_places(index, header, rows, std::max<Index>(table.width, 2), options.column);

  table = {std::vector<CellRow>(options.nodes.size())};
  for (const CellRow& row : rows) {
    const Index node = index.find(row.cell(places.node));
    if (node < 0) {
      refuse("line {} names the node '{}', which the graph does not have", row.line,
             printable(row.cell(places.node)));
    }
    const std::string_view label = row.cell(places.label);
    CellRow& known = table.rows[node];
    if (label.empty()) continue;
    if (!known.cells.empty() && known.cell(0) != label) {
      refuse("line {} gives the node '{}' the class '{}', but line {} gave it '{}'", row.line,
             printable(options.nodes[node]), printable(label), known.line,
             printable(known.cell(0)));
    }
    known = {{std::string(label)}, row.line};
  }
  return true;
}

}  // namespace fiedler::io
