// Settles which columns of an edge list hold the nodes and the weights.
#include "io/sparse/edge_layout.hpp"

#include <algorithm>
#include <array>

#include "io/columns.hpp"

namespace fiedler::io {
namespace {

bool has_any(std::string_view title, std::initializer_list<std::string_view> parts) {
  const std::string key = lowercase(title);
  return std::ranges::any_of(parts, [&](auto part) { return key.find(part) != key.npos; });
}

/// 0 for the surest title of a weight, and 3 for one that names none.
int weight_rank(const Column& column) {
  constexpr auto titles = std::to_array<std::string_view>(
      {"w", "wt", "value", "count", "strength", "similarity", "affinity", "poids", "peso"});
  const std::string key = lowercase(column.name);
  if (key == "weight") return 0;
  if (has_any(key, {"weight", "gewicht"})) return 1;
  return std::ranges::count(titles, key) > 0 ? 2 : 3;
}

/// Numbers that are no measure of likeness.
bool names_no_weight(std::string_view title) {
  const std::string key = lowercase(title);
  return key == "id" || key == "key" || key.ends_with("_id") ||
         has_any(key, {"time", "date", "year", "dist", "length", "cost", "label", "type", "class"});
}

std::string_view cell(const Record& record, Index place) {
  return place < std::ssize(record.fields) ? record.fields[place] : std::string_view();
}

bool is_arrow(std::string_view field) {
  return field == "->" || field == "--" || field == "<->" || field == "-" || field == "→";
}

void take_chosen_columns(const std::vector<std::string>& wanted, EdgeLayout& layout) {
  Input chosen;
  choose_columns(layout.columns, wanted, chosen);
  const std::vector<Column>& columns = chosen.columns;
  if (columns.size() != 2 && columns.size() != 3) {
    refuse(
        "--columns names {}; for an edge list it takes the source, the target and, if there is "
        "one, the weight",
        counted(std::ssize(columns), "column"));
  }
  layout.source = columns[0].number - 1;
  layout.target = columns[1].number - 1;
  if (columns.size() == 3) layout.weight = columns[2].number - 1;
}

/// The decimal mark is that of the weights alone.
Notation weight_notation(const Dialect& dialect, Records data, Index weight,
                         const TableOptions& options, std::vector<std::string>& warnings) {
  Dialect weights{dialect.delimiter, {}, 2, {}, {}};
  for (const Record& record : data) {
    weights.sample.push_back({{"", cell(record, weight)}, record.line, 0, {}});
  }
  return find_notation(weights, options, warnings);
}

/// pandas numbers nameless columns and rows from 0, and those numbers look like nodes.
void warn_of_pandas(Records records, std::vector<std::string>& warnings) {
  constexpr std::size_t fewest_edges = 10;
  if (records.size() < fewest_edges) return;
  bool counts = true;
  bool whole_weights = true;
  for (std::size_t i = 0; i < records.size(); ++i) {
    counts = counts && records[i].fields[0] == std::to_string(i);
    whole_weights = whole_weights && records[i].fields.size() == 3 &&
                    records[i].fields[2].find('.') == std::string_view::npos;
  }
  const auto has_zero = [](const Record& record) {
    return cell(record, 0) == "0" || cell(record, 1) == "0";
  };
  const std::string_view top = records[0].first_line();
  if (counts && whole_weights &&
      std::ranges::any_of(records, [](const Record& record) { return record.fields[2] != "1"; })) {
    warnings.emplace_back(
        "column 1 counts the lines and is read as the source; if it is an index, give --columns "
        "2,3");
  } else if (!counts && (top == "0,1" || top == "0,1,2") &&
             std::ranges::none_of(records.subspan(1), has_zero)) {
    warnings.push_back(
        fmt::format("read '{}' on line {} as an edge; if it names the columns, give --header yes",
                    top, records[0].line));
  }
}

}  // namespace

void EdgeSurvey::guess_weight(EdgeLayout& layout, std::vector<std::string>& warnings) const {
  const Records data = Records(dialect.sample).subspan(first_);
  std::vector<Column> others;
  for (const Column& column : layout.columns) {
    const Index j = column.number - 1;
    const auto holds_nothing = [j](const Record& record) {
      return cell(record, j).empty() || (j == 1 && is_arrow(cell(record, j)));
    };
    const bool unused = weight_rank(column) == 3 && std::ranges::all_of(data, holds_nothing);
    if (j >= first_named_column() && j != layout.source && j != layout.target &&
        j != layout.direction && !unused) {
      others.push_back(column);
    }
  }
  if (others.empty()) return;
  const auto best = std::ranges::min_element(others, {}, weight_rank);
  const bool lone_numbers = others.size() == 1 && numeric_[best->number - 1];
  // In "3 likes 7" the word is no node, and the second number no weight.
  const bool has_verb = names_.empty() && numeric_[layout.source] && !numeric_[layout.target];
  const bool unclear = lone_numbers ? has_verb : names_.empty() || others.size() > 1;
  if (!titled() && weight_rank(*best) == 3 && unclear) {
    refuse(
        "line {} has {}, and it is not clear which are the source, the target and the weight; "
        "name them, as with --columns 1,2 or --columns 1,2,3. A matrix of weights must be square",
        layout.first_line, counted(dialect.width, "field"));
  }
  if (weight_rank(*best) < 3 || (lone_numbers && !names_no_weight(best->name))) {
    layout.weight = best->number - 1;
    if (weight_rank(*best) == 3 && !best->name.empty()) {
      warnings.push_back(
          fmt::format("took {} for the weights; --columns can leave it out", describe(*best)));
    }
    others.erase(best);
  }
  if (others.empty()) return;
  warnings.push_back(fmt::format(
      "left out {}{}; --columns names the source, the target and the weight", describe(others[0]),
      others.size() > 1 ? fmt::format(" and {} more", others.size() - 1) : ""));
}

void EdgeSurvey::guess_columns(EdgeLayout& layout, std::vector<std::string>& warnings) const {
  const Record& first = dialect.sample[first_];
  if (preamble.origin == "KONECT") {  // a fourth column holds times
    layout.weight = 2;
    return;
  }
  if (titles_) {
    layout.source = titles_->source;
    layout.target = titles_->target;
  } else if (dialect.width > 2 && is_arrow(cell(first, 1))) {
    layout.target = 2;
  } else {
    layout.source = first_named_column();
    layout.target = layout.source + 1;
  }
  if (const Column& target = layout.columns[layout.target]; weight_rank(target) == 0) {
    refuse("{} holds weights, which leaves one column for the two nodes", describe(target));
  }
  const auto opens = [&](char open, char close) {
    const std::string_view node = cell(first, layout.source);
    return node.starts_with(open) && node.find(close) == node.npos;
  };
  if (opens('(', ')') || opens('[', ']') || opens('{', '}')) {
    refuse("line {} is '{}'; an edge list has two nodes on each line, without brackets", first.line,
           printable(first.first_line()));
  }
  guess_weight(layout, warnings);
}

EdgeLayout EdgeSurvey::layout(std::vector<std::string>& warnings) const {
  const Records records = dialect.sample;
  if (first_ == records.size())
    refuse(
        "there are no edges, apart from titles and comments; --comments says what marks a comment");
  if (preamble.dynamic) refuse("it is a dynamic network of KONECT, whose lines also remove edges");
  const Record& first = records[first_];
  if (dialect.width < 2) {
    refuse(
        "line {} has 1 field, '{}'; an edge needs two nodes, and --delimiter says what parts them",
        records.back().line, printable(records.back().first_line()));
  }
  EdgeLayout layout;
  layout.columns =
      numbered_columns(std::max<Index>(dialect.width, preamble.origin == "KONECT" ? 3 : 0));
  for (std::size_t j = 0; j < names_.size(); ++j) {
    layout.columns[j].name = names_[j];
    const std::string value = lowercase(cell(first, static_cast<Index>(j)));
    if (lowercase(names_[j]) == "type" && (value == "directed" || value == "undirected")) {
      layout.direction = static_cast<Index>(j);
    }
  }
  layout.header_line = header_ ? records[*header_].line : names_.empty() ? 0 : first.line - 1;
  layout.first_line = first.line;
  layout.data = first.from_here;
  layout.dictionaries = dictionaries_;
  warn_of_skipped(records.first(first_), layout.header_line, warnings);
  if (first_ > 0 && !options.table.comments) warn_of_gap(records[first_ - 1], first, warnings);

  if (options.columns.empty()) {
    if (first_ == 0 && dialect.delimiter == ',' && !options.table.header)
      warn_of_pandas(records, warnings);
    guess_columns(layout, warnings);
  } else {
    take_chosen_columns(options.columns, layout);
  }
  if (layout.weight >= 0) {
    layout.notation =
        weight_notation(dialect, records.subspan(first_), layout.weight, options.table, warnings);
  }
  return layout;
}

}  // namespace fiedler::io
