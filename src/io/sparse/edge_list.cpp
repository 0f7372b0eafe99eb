// Reads the lines of an edge list, once its layout is known, and merges those of one edge.
#include <algorithm>
#include <tuple>

#include "core/huge_pages.hpp"
#include "io/columns.hpp"
#include "io/lines.hpp"
#include "io/sparse/edge_layout.hpp"
#include "io/sparse/node_table.hpp"
#include "io/sparse/readers.hpp"

namespace fiedler::io {
namespace {

struct Edge {
  std::int32_t source;
  std::int32_t target;
  double weight;
  Index line;
};

/// The text of the weight in a dictionary such as {'weight': np.float64(0.5), 'color': 'red'}.
std::optional<std::string_view> weight_attribute(std::string_view dictionary) {
  for (const std::string_view key : {"'weight':", "\"weight\":"}) {
    const std::size_t at = dictionary.find(key);
    if (at == dictionary.npos) continue;
    std::string_view value = dictionary.substr(at + key.size());
    value = value.substr(0, value.find_first_of(",)}"));
    return value.substr(value.find_last_of("( ") + 1);
  }
  return std::nullopt;
}

class EdgeReader {
 public:
  EdgeReader(const EdgeSurvey& survey, SparseInput& input)
      : survey_(survey),
        options_(survey.options),
        input_(input),
        layout_(survey.layout(input.warnings)),
        konect_(survey.preamble.origin == "KONECT"),
        sources_(layout_.data.size()),
        targets_(layout_.data.size()),
        says_directed_(survey.preamble.directed) {}

  void read() {
    read_lines();
    name_nodes();
    doubt_first_line();
    doubt_weights();
    merge();
    describe_layout();
  }

 private:
  template <class... Arguments>
  void warn(fmt::format_string<Arguments...> message, Arguments&&... arguments) {
    input_.warnings.push_back(fmt::format(message, std::forward<Arguments>(arguments)...));
  }

  void read_lines() {
    constexpr std::size_t lines_per_report = 4096;
    const Stage stage("reading");
    const Index most = std::ranges::count(layout_.data, '\n') + 1;
    check_memory(static_cast<double>(most) * 3 * sizeof(Edge), "the edge list", "use a part of it");
    reserve_huge(edges_, most);
    RecordReader reader(layout_.data, layout_.first_line, survey_.dialect.delimiter,
                        survey_.dialect.comments);
    std::string_view comment;
    for (Record record; reader.next(record);) {
      if (comment.empty()) comment = reader.comment();
      drop_remark(survey_.dialect, record);
      if (!is_footer(record, reader)) read_edge(record);
      if (edges_.size() % lines_per_report == 0) {
        advance(static_cast<double>(edges_.size()) / static_cast<double>(most));
      }
    }
    // A line with a node such as "#tag" would be lost.
    if (comment.empty() && !reader.comment().starts_with(' ')) comment = reader.comment();
    if (!comment.empty() && !options_.table.comments) {
      warn(
          "skipped comments among the edges, such as '{}'; a node that starts with # or % needs "
          "quotes, or --comments none",
          printable(comment));
    }
    if (edges_.empty()) refuse("there are no edges");
    if (survey_.preamble.edges > std::ssize(edges_)) {
      warn("its comments promise {}, and it lists {}; it may be cut short",
           counted(survey_.preamble.edges, "edge"), edges_.size());
    }
  }

  /// A last row of totals, which lacks a node.
  bool is_footer(const Record& record, const RecordReader& reader) {
    const Index size = std::ssize(record.fields);
    const auto lacks = [&](Index j) { return j >= size || record.fields[j].empty(); };
    if (!(lacks(layout_.source) || lacks(layout_.target)) || !is_totals_row(record)) return false;
    Record next;
    if (RecordReader(reader).next(next)) return false;
    warn("left out line {}, a row of totals", record.line);
    return true;
  }

  void check_width(Record& record) const {
    const Dialect& dialect = survey_.dialect;
    const Index found = std::ssize(record.fields);
    const auto is_empty = [](std::string_view field) { return field.empty(); };
    bool fits = found > std::max({layout_.source, layout_.target, konect_ ? 0 : layout_.weight});
    if (layout_.dictionaries) {
      fits = found == 2 || has_dictionary(record);
    } else if (!konect_ && found > dialect.width) {
      fits = std::all_of(record.fields.begin() + dialect.width, record.fields.end(), is_empty);
    } else if (!konect_ && dialect.delimiter == white_space) {
      fits = false;
    }
    if (!fits) refuse_width(record, dialect);
    if (found < dialect.width) record.fields.resize(dialect.width);
  }

  [[nodiscard]] double parse_weight(std::string_view field, Index line) const {
    double weight = 0;
    const bool is_read = parse_number(field, layout_.notation, weight) && std::isfinite(weight);
    if (is_read && (weight >= 0 || options_.kind == InputKind::matrix)) return weight;
    if (field.empty()) refuse("line {} has no weight; mend or remove the row", line);
    refuse("line {}: the weight is '{}'; it must be {}", line, printable(field),
           is_read ? "at least 0"
           : is_number(field) && std::isfinite(weight)
               ? fmt::format("written with a decimal {}, unless --decimal sets another mark",
                             mark_name(layout_.notation.decimal))
               : "a finite number");
  }

  double weight_of(const Record& record) {
    if (layout_.dictionaries && has_dictionary(record) && options_.columns.empty()) {
      const std::string_view rest(record.fields[2].data(), record.from_here.end());
      const std::string_view dictionary = rest.substr(0, rest.find('\n'));
      if (dictionary.find('}') == dictionary.npos) {
        refuse("line {}: the attributes '{}' do not end", record.line, printable(dictionary));
      }
      if (attributes_.empty() && !dictionary.starts_with("{}")) attributes_ = dictionary;
      const std::optional<std::string_view> text = weight_attribute(dictionary);
      weighted_ = weighted_ || text;
      return text ? parse_weight(*text, record.line) : 1;
    }
    if (layout_.weight < 0 || layout_.weight >= std::ssize(record.fields)) return 1;
    if (konect_ && record.fields[layout_.weight].empty()) return 1;
    weighted_ = true;
    return parse_weight(record.fields[layout_.weight], record.line);
  }

  void read_direction(const Record& record) {
    const bool directed = lowercase(record.fields[layout_.direction]) == "directed";
    if (edges_.empty()) says_directed_ = directed;
    if (directed != says_directed_ && !options_.directed && !options_.symmetrize) {
      refuse("line {} has another type of edge than line {}; give --directed or --symmetrize",
             record.line, layout_.first_line);
    }
  }

  void read_edge(Record& record) {
    if (std::ssize(record.fields) != survey_.dialect.width) check_width(record);
    if (layout_.direction >= 0) read_direction(record);
    const std::string_view source = record.fields[layout_.source];
    const std::string_view target = record.fields[layout_.target];
    if (layout_.header_line != 0 && source == layout_.columns[layout_.source].name &&
        target == layout_.columns[layout_.target].name && is_text(source)) {
      if (!std::exchange(header_recurs_, true))
        warn("skipped the header again on line {}", record.line);
      return;
    }
    NodeTable& targets = survey_.preamble.bipartite ? targets_ : sources_;
    edges_.push_back({sources_.number(source, record.line), targets.number(target, record.line),
                      weight_of(record), record.line});
  }

  void name_nodes() {
    const bool vouched = !options_.columns.empty();
    NodeOrder left = sources_.order(vouched, input_.warnings);
    NodeOrder right = targets_.order(vouched, input_.warnings);
    const bool bipartite = survey_.preamble.bipartite;
    const auto offset = static_cast<std::int32_t>(left.names.size());
    for (Edge& edge : edges_) {
      edge.source = left.place[edge.source];
      edge.target = bipartite ? offset + right.place[edge.target] : left.place[edge.target];
    }
    numbered_ = left.numbers;
    input_.nodes = std::move(left.names);
    if (!bipartite) return;
    for (std::string& name : input_.nodes) name.insert(0, 1, 'L');
    for (const std::string& name : right.names) input_.nodes.push_back('R' + name);
  }

  /// The first line may be a header with titles of its own, or hold the graph's size.
  void doubt_first_line() {
    constexpr std::size_t beyond_chance = 10;
    if (layout_.header_line != 0 || options_.table.header || options_.table.skip_lines > 0 ||
        !survey_.preamble.origin.empty() || layout_.dictionaries || edges_.size() < 3) {
      return;
    }
    const Edge& first = edges_.front();
    const std::span<const Edge> rest = std::span(edges_).subspan(1);
    const std::string& source = input_.nodes[first.source];
    const std::string& target = input_.nodes[first.target];
    if (!numbered_) {
      const auto shares_a_node = [&](const Edge& edge) {
        return edge.source == first.source || edge.source == first.target ||
               edge.target == first.source || edge.target == first.target;
      };
      if (weighted_ || std::ranges::any_of(rest, shares_a_node)) return;
      warn(
          "took '{}' and '{}' on line {} for nodes, though no other line has them; --header yes "
          "or no says what they are",
          printable(source), printable(target), first.line);
      return;
    }
    const bool counts_edges = source == target && weighted_
                                  ? first.weight == static_cast<double>(rest.size())
                                  : target == std::to_string(rest.size());
    std::int32_t last = 0;
    for (const Edge& edge : rest) last = std::max({last, edge.source, edge.target});
    const Index spare =
        parse_whole(source).value_or(-1) - parse_whole(input_.nodes[last]).value_or(0);
    if (!counts_edges || (spare != 0 && spare != 1)) return;
    const std::string doubt = fmt::format(
        "line {} may hold the numbers of nodes and edges; --header yes passes over it, and "
        "--header no reads it as an edge",
        first.line);
    if (rest.size() >= beyond_chance) throw InputError(doubt);
    input_.warnings.push_back(doubt);
  }

  void doubt_weights() {
    if (!weighted_ && !attributes_.empty()) {
      warn("left out attributes such as {}, since none is 'weight'", printable(attributes_));
    }
    const auto is_unix_time = [](const Edge& edge) {  // from 1989 to 2033
      return edge.weight > 6e8 && edge.weight < 2e9 && edge.weight == std::floor(edge.weight);
    };
    if (options_.columns.empty() && layout_.header_line == 0 && !konect_ &&
        std::ranges::all_of(edges_, is_unix_time)) {
      warn(
          "took column 3 for the weights, though it looks like times; --columns 1,2 leaves it out");
    }
  }

  [[noreturn]] void refuse_conflict(const Edge& one, const Edge& other,
                                    std::string_view advice) const {
    refuse("lines {} and {} give the edge between '{}' and '{}' the weights {} and {}; {}",
           one.line, other.line, printable(input_.nodes[one.source]),
           printable(input_.nodes[one.target]), one.weight, other.weight, advice);
  }

  /// Leaves one edge for each ordered pair, and puts opposite ones side by side.
  void merge_repeats(bool adds) {
    std::ranges::sort(edges_, {}, [](const Edge& edge) {
      const auto [low, high] = std::minmax(edge.source, edge.target);
      return std::tuple(Index{low} << 32 | Index{high} << 1 | (edge.source == low ? 0 : 1),
                        edge.line);
    });
    checkpoint();
    std::size_t kept = 1;
    Index first_repeat = 0;
    for (const Edge& edge : std::span(edges_).subspan(1)) {
      Edge& last = edges_[kept - 1];
      if (edge.source != last.source || edge.target != last.target) {
        edges_[kept++] = edge;
      } else if (adds) {
        last.weight += edge.weight;
      } else if (edge.weight != last.weight) {
        refuse_conflict(last, edge, "keep one, or add them up with --sum-repeats");
      } else if (first_repeat == 0 || edge.line < first_repeat) {
        first_repeat = edge.line;
      }
    }
    if (first_repeat != 0) {
      warn(
          "counted each edge once, though {} repeated one, starting with line {}; --sum-repeats "
          "adds them up",
          counted(static_cast<Index>(edges_.size() - kept), "line"), first_repeat);
    }
    edges_.resize(kept);
  }

  void merge() {
    const bool adds = options_.sum_repeats || survey_.preamble.parallel;
    merge_repeats(adds);
    const auto is_reverse = [&](std::size_t i) {
      return i > 0 && edges_[i].source == edges_[i - 1].target &&
             edges_[i].target == edges_[i - 1].source;
    };
    Index one_way = 0;
    Index two_way = 0;
    std::size_t unequal = 0;
    for (std::size_t i = 0; i < edges_.size(); ++i) {
      if (edges_[i].source == edges_[i].target) continue;
      one_way += is_reverse(i) ? -1 : 1;
      two_way += is_reverse(i) ? 1 : 0;
      if (unequal == 0 && is_reverse(i) && edges_[i].weight != edges_[i - 1].weight) unequal = i;
    }
    // Arcs that all have their equal in the other direction are how SNAP writes undirected graphs.
    const bool asked = options_.directed || options_.symmetrize;
    const bool symmetric = one_way == 0 && unequal == 0;
    input_.directed = asked ? options_.directed == true : says_directed_ && !symmetric;
    const bool adds_opposite = adds && !options_.symmetrize && !says_directed_;
    if (!input_.directed && !adds_opposite && !options_.symmetrize && unequal != 0) {
      refuse_conflict(edges_[unequal - 1], edges_[unequal],
                      "give --directed, or --symmetrize to take the larger");
    }
    if (!asked && !input_.directed && !adds && !konect_ && one_way > 0 && two_way > 0) {
      warn(
          "read as undirected, though it lists {} in both directions and {} in one; --directed "
          "keeps the directions",
          counted(two_way, "edge"), one_way);
    }

    std::vector<Entry> entries;
    reserve_huge(entries, edges_.size());
    for (const Edge& edge : edges_) {
      if (!std::isfinite(edge.weight)) refuse("the weights of line {}'s edge overflow", edge.line);
      if (edge.weight != 0) entries.push_back({edge.source, edge.target, edge.weight});
    }
    const Index n = std::ssize(input_.nodes);
    assemble(n, n, entries, {input_.directed ? 0.0 : 1.0, !adds_opposite}, input_.matrix);
  }

  void describe_layout() {
    Dialect dialect{survey_.dialect.delimiter, layout_.notation, survey_.dialect.width, {}, {}};
    input_.format = "edge list";
    input_.details = table_details(survey_.file.text, dialect, layout_);
    const std::vector<Column>& columns = layout_.columns;
    input_.details.push_back({"source", describe(columns[layout_.source])});
    input_.details.push_back({"target", describe(columns[layout_.target])});
    input_.details.push_back({"weight", !weighted_ ? "none"
                                        : layout_.dictionaries
                                            ? "the attribute 'weight'"
                                            : describe(columns[layout_.weight])});
    if (survey_.file.text.guessed && !numbered_) {
      warn("it is not valid UTF-8, and was read as {}", survey_.file.text.encoding);
    }
  }

  const EdgeSurvey& survey_;
  const ReadOptions& options_;
  SparseInput& input_;
  const EdgeLayout layout_;
  const bool konect_;
  NodeTable sources_;
  NodeTable targets_;  // of a bipartite graph
  std::vector<Edge> edges_;
  std::string_view attributes_;  // the first dictionary that is not empty
  bool says_directed_;
  bool weighted_ = false;
  bool numbered_ = false;
  bool header_recurs_ = false;
};

}  // namespace

void read_edge_list(const EdgeSurvey& survey, SparseInput& input) {
  EdgeReader(survey, input).read();
}

}  // namespace fiedler::io
