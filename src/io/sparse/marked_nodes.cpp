// Tells edges whose first node is named like "#dogs" from comments, and from edges that are
// commented out.
#include <algorithm>
#include <unordered_set>

#include "core/progress.hpp"
#include "io/sparse/edge_layout.hpp"

namespace fiedler::io {
namespace {

bool has_marked_name(std::string_view text) {
  for (const char marker : {'#', '%'}) {
    for (std::size_t at = text.find(marker); at != text.npos; at = text.find(marker, at + 1)) {
      if (is_marked_name(text.substr(at, 2))) return true;
    }
  }
  return false;
}

struct MarkedRows {
  std::vector<Record> rows;
  std::unordered_set<std::string_view> nodes;  // of the other rows
  Index first_plain_line = 0;
  bool has_marked_target = false;  // in one of those, and outside quotes
};

MarkedRows find_marked_rows(RecordReader reader, std::size_t target) {
  MarkedRows found;
  for (Record row; reader.next(row);) {
    if (row.fields.size() <= target) continue;
    const std::string_view node = row.fields[target];
    if (row.is_marked()) {
      found.rows.push_back(row);
    } else {
      if (is_marked_name(node) && *(node.data() - 1) != '"') found.has_marked_target = true;
      if (found.nodes.empty()) found.first_plain_line = row.line;
      found.nodes.insert({row.fields[0], node});
    }
    if (row.line % 4096 == 0) checkpoint();
  }
  return found;
}

}  // namespace

std::optional<Comments> EdgeSurvey::find_marked_nodes(std::vector<std::string>& warnings) const {
  const Start start = find_start(file.text.content, options.table);
  if (options.table.comments || !has_marked_name(start.text)) return std::nullopt;
  if (dialect.width < 2) {  // every line may be marked
    if (dialect.comments.row_width != 0) return std::nullopt;
    return EdgeSurvey(file, options, {.row_width = Comments::any_width})
        .find_marked_nodes(warnings);
  }
  const Index target = titles_ ? std::max(titles_->source, titles_->target) : 1;
  if (numeric_[0] && numeric_[target]) return std::nullopt;
  const Comments rule{.row_width = dialect.width,
                      .row_has_number = std::ranges::count(numeric_, true) > (numeric_[0] ? 1 : 0)};
  const MarkedRows found =
      find_marked_rows(RecordReader(start.text, start.line, dialect.delimiter, rule), target);

  const auto is_node = [&](const Record& row) { return found.nodes.contains(row.fields[0]); };
  const auto hides_a_node = [&](const Record& row) {
    return found.nodes.contains(row.fields[0].substr(1));
  };
  // Titles stand above the data, and a sentence has spaces.
  const auto is_like_an_edge = [&](const Record& row) {
    return !numeric_[0] && !hides_a_node(row) &&
           (found.nodes.contains(row.fields[target]) || is_marked_name(row.fields[target]) ||
            (row.line > found.first_plain_line && dialect.delimiter != white_space));
  };
  const bool certain = found.has_marked_target || std::ranges::any_of(found.rows, is_node);
  if (!certain && std::ranges::none_of(found.rows, is_like_an_edge)) return std::nullopt;
  const auto doubtful = std::ranges::find_if(found.rows, [&](const Record& row) {
    return certain ? hides_a_node(row) && !is_node(row) : is_like_an_edge(row);
  });
  if (doubtful != found.rows.end()) warn_of_marked_row(*doubtful, warnings);
  return rule;
}

}  // namespace fiedler::io
