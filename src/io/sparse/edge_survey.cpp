// Finds the comments, the delimiter and the header of an edge list.
#include <algorithm>
#include <array>
#include <map>

#include "io/lines.hpp"
#include "io/sparse/edge_layout.hpp"
#include "io/table/cells.hpp"

namespace fiedler::io {
namespace {

struct TitlePair {
  std::string_view source;
  std::string_view target;
  bool certain = true;
};

constexpr auto title_pairs = std::to_array<TitlePair>({
    {"source", "target"},
    {"source", "destination"},
    {"source", "dest"},
    {"src", "dst"},
    {"src", "dest"},
    {"src", "trg"},
    {"src", "tgt"},
    {"from", "to"},
    {"node1", "node2"},
    {"nodea", "nodeb"},
    {"vertex1", "vertex2"},
    {"quelle", "ziel"},
    {"origin", "destination", false},
    {"von", "nach", false},
    {"1", "2", false},  // what is left of "id_1" and "id_2"
    {"u", "v", false},
    {"i", "j", false},
    {"start", "end", false},
    {"tail", "head", false},
    {"parent", "child", false},
    {"sender", "receiver", false},
    {"sender", "recipient", false},
});

/// "FromNodeId", "source_id" and "Node 1" become "from", "source" and "node1".
std::string title_key(std::string_view cell) {
  if (is_number(cell)) return {};
  std::string key = lowercase(trimmed(cell));
  std::erase_if(key,
                [](char c) { return std::string_view(" _-.:#").find(c) != std::string::npos; });
  for (const std::string_view suffix : {"id", "name", "node"}) {
    if (key.size() > suffix.size() && key.ends_with(suffix)) key.resize(key.size() - suffix.size());
  }
  return key == "id1" || key == "id2" ? key.substr(2) : key;
}

template <class Cells>
std::optional<EdgeSurvey::Titles> find_titles(const Cells& cells) {
  std::vector<std::string> keys;
  for (const std::string_view cell : cells) keys.push_back(title_key(cell));
  for (const TitlePair& pair : title_pairs) {
    const auto source = std::ranges::find(keys, pair.source);
    const auto target = std::ranges::find(keys, pair.target);
    if (source != keys.end() && target != keys.end()) {
      return EdgeSurvey::Titles{source - keys.begin(), target - keys.begin(), pair.certain};
    }
  }
  return std::nullopt;
}

constexpr std::size_t most_title_rows = 10;

/// The first record with titles that are certain, if one stands near the top.
std::optional<std::size_t> find_titled_record(Records records) {
  for (std::size_t i = 0; i < std::min(records.size(), most_title_rows); ++i) {
    const auto titles = find_titles(records[i].fields);
    if (titles && titles->certain) return i;
  }
  return std::nullopt;
}

Preamble read_preamble(std::string_view text) {
  Preamble preamble;
  for (Lines lines(text); lines.next();) {
    if (lines.done()) continue;
    const char marker = lines.unread().front();
    if (marker != '#' && marker != '%') break;
    lines.skip(1);
    const std::string first = lowercase(lines.word());
    const std::string second = lowercase(lines.word());
    if (marker == '%' && (first == "sym" || first == "asym" || first == "bip")) {
      preamble = {.origin = "KONECT",
                  .directed = first == "asym",
                  .bipartite = first == "bip",
                  .parallel = second == "positive" || second.starts_with("multi"),
                  .dynamic = second == "dynamic"};
    } else if (preamble.origin == "KONECT") {
      if (preamble.edges == 0 && parse_whole(second)) {
        preamble.edges = parse_whole(first).value_or(0);
      }
    } else if ((first == "directed" || first == "undirected") && second.starts_with("graph")) {
      preamble.origin = "SNAP";
      preamble.directed = first == "directed";
    } else if (first == "nodes:" && lowercase(lines.word()) == "edges:") {
      preamble.origin = "SNAP";
      preamble.edges = parse_whole(lines.word()).value_or(0);
    }
  }
  return preamble;
}

template <class Holds>
bool most(Records records, const Holds& holds) {
  return !records.empty() && 2 * std::ranges::count_if(records, holds) >= std::ssize(records);
}

Index filled(const Record& record) {
  return std::ssize(record.fields) - std::ranges::count(record.fields, "");
}

/// As in "a b 0,5".
bool has_only_decimal_commas(const Record& spaced) {
  for (std::size_t j = 0; j < spaced.fields.size(); ++j) {
    const std::string_view field = spaced.fields[j];
    if (field.find(',') != field.npos && (j < 2 || !is_number(field))) return false;
  }
  return spaced.fields.size() > 2;
}

/// Names may hold the marks that come later in the list, as "Smith, J." does between tabs.
Dialect find_delimiter(const Start& start) {
  std::vector<Dialect> trials;
  for (const char mark : {'\t', ';', '|', ',', white_space}) {
    trials.push_back(take_sample(start, mark));
  }
  for (const Dialect& trial : trials) {
    if (most(trial.sample, has_dictionary)) return trial;
  }
  for (const Dialect& trial : trials) {
    if (find_titled_record(trial.sample)) return trial;
  }
  const Records spaced = trials.back().sample;
  const auto has_only_numbers = [](const Record& record) {
    return record.fields.size() > 1 && std::ranges::all_of(record.fields, is_number);
  };
  const auto pads_a_mark = [](const Record& record) {
    return record.fields[0].ends_with(',') || record.fields[0].ends_with(';');
  };
  for (const Dialect& trial : trials) {
    if (!most(trial.sample, [](const Record& record) { return filled(record) > 1; })) continue;
    if (trial.delimiter == '\t' && most(trial.sample, pads_a_mark)) continue;
    if (trial.delimiter == '\t' && most(spaced, has_only_numbers)) break;  // may mix with spaces
    if (trial.delimiter == ',' && most(spaced, has_only_decimal_commas)) continue;
    return trial;
  }
  return trials.back();
}

Index usual_width(Records records) {
  std::map<Index, Index> counts;
  for (const Record& record : records) ++counts[std::ssize(record.fields)];
  Index usual = 0;
  Index most_records = 0;
  for (const auto& [width, count] : counts) {
    if (count < most_records) continue;
    usual = width;
    most_records = count;
  }
  return usual;
}

/// "0,1,2", which pandas writes above columns without names.
bool counts_columns(std::span<const std::string_view> cells) {
  for (std::size_t j = 0; j < cells.size(); ++j) {
    if (cells[j] != std::to_string(j)) return false;
  }
  return cells.size() > 1;
}

}  // namespace

void drop_remark(const Dialect& dialect, Record& record) {
  const std::string_view marker = dialect.comments.marker.value_or("#");
  if (dialect.delimiter != white_space || marker.empty()) return;
  for (std::size_t j = 2; j < record.fields.size(); ++j) {
    if (record.fields[j].starts_with(marker) && !is_spreadsheet_error(record.fields[j])) {
      record.fields.resize(j);
    }
  }
}

bool has_dictionary(const Record& record) {
  return record.fields.size() > 2 && record.fields[2].starts_with('{');
}

EdgeSurvey::EdgeSurvey(const File& table, const ReadOptions& asked, Comments comments)
    : file(table), options(asked) {
  Start start = find_start(file.text.content, options.table);
  if (!start.comments.marker) start.comments = comments;
  preamble = read_preamble(start.text);
  dialect = start.delimiter ? take_sample(start, *start.delimiter) : find_delimiter(start);
  for (Record& record : dialect.sample) drop_remark(dialect, record);
  dictionaries_ = most(dialect.sample, has_dictionary);

  // The lower half is free of titles.
  const Records lower = Records(dialect.sample).subspan(dialect.sample.size() / 2);
  dialect.width = dictionaries_ ? 2 : usual_width(lower);
  for (std::size_t j = 0; j < static_cast<std::size_t>(dialect.width); ++j) {
    numeric_.push_back(most(lower, [j](const Record& record) {
      return j < record.fields.size() && is_number(record.fields[j]);
    }));
  }
  if (options.table.header == true && !dialect.sample.empty()) {
    header_ = 0;
    first_ = 1;
  } else if (!options.table.header && preamble.origin != "KONECT") {
    find_header();
  }
  name_columns();
}

/// Whether one of a record's first two cells is a node further down, which no title would be.
bool EdgeSurvey::recurs(std::size_t record) const {
  const std::vector<std::string_view>& cells = dialect.sample[record].fields;
  const auto is_same = [&](std::string_view cell) {
    return !cell.empty() && (cell == cells[0] || (cells.size() > 1 && cell == cells[1]));
  };
  return std::ranges::any_of(Records(dialect.sample).subspan(record + 1), [&](const Record& row) {
    return row.fields != cells && std::ranges::any_of(row.fields, is_same);
  });
}

bool EdgeSurvey::is_above_data(std::size_t record) const {
  const Record& row = dialect.sample[record];
  const std::span<const std::string_view> cells = row.fields;
  if (has_dictionary(row)) return false;
  if (header_ && std::ranges::count(cells, "-") == filled(row)) return true;  // units, of none
  if (cells[0].empty() && counts_columns(cells.subspan(1))) return true;
  if (counts_columns(cells)) return !numeric_[0] && !recurs(record);
  if (recurs(record) && !is_text(cells[0])) return false;

  Index texts = 0;  // in columns of numbers
  Index numbers = 0;
  for (std::size_t j = 0; j < std::min(cells.size(), numeric_.size()); ++j) {
    texts += numeric_[j] && is_text(cells[j]) ? 1 : 0;
    numbers += numeric_[j] && is_number(cells[j]) ? 1 : 0;
  }
  const bool fits = std::ssize(cells) == dialect.width;
  if (numeric_[0] && is_text(cells[0]) && !fits) return true;
  if (numbers > 0 || is_number(cells[0]) || recurs(record)) return false;
  return texts > 0 || filled(row) == 1 || (!header_ && find_titles(cells));
}

void EdgeSurvey::find_header() {
  const Records records = dialect.sample;
  header_ = find_titled_record(records);
  if (header_ && recurs(*header_)) header_.reset();
  const bool settled = header_.has_value();
  Index most_cells = 1;
  for (first_ = header_ ? *header_ + 1 : 0; first_ < records.size() && is_above_data(first_);
       ++first_) {
    // R gives its column of row names no title.
    const Index lacking = dialect.width - std::ssize(records[first_].fields);
    if (settled || (lacking != 0 && lacking != 1) || filled(records[first_]) <= most_cells)
      continue;
    header_ = first_;
    most_cells = filled(records[first_]);
  }
}

void EdgeSurvey::name_columns() {
  Record header;
  if (header_) {
    header = dialect.sample[*header_];
  } else if (options.table.header ||
             !RecordReader(dialect.comment, 0, dialect.delimiter).next(header) ||
             std::ssize(header.fields) != dialect.width || !find_titles(header.fields)) {
    return;
  }
  for (const std::string_view cell : header.fields) names_.push_back(unescaped(trimmed(cell)));
  const auto ends_empty = [](const Record& record) { return record.fields.back().empty(); };
  if (std::ssize(names_) + 1 == dialect.width && first_ < dialect.sample.size() &&
      !most(dialect.sample, ends_empty)) {
    // R's row names are in quotes, or count from 1.
    const Record& first = dialect.sample[first_];
    const bool counts =
        first.fields[0] == "1" &&
        dialect.sample.back().fields[0] == std::to_string(dialect.sample.size() - first_);
    const bool quoted = first.from_here.starts_with('"') && is_number(first.fields[0]);
    if (quoted || counts) names_.emplace(names_.begin());
  }
  if (dialect.delimiter != white_space) dialect.width = std::max(dialect.width, std::ssize(names_));
  names_.resize(dialect.width);
  numeric_.resize(dialect.width);
  titles_ = find_titles(names_);
}

/// It follows an index, if there is one.
Index EdgeSurvey::first_named_column() const {
  constexpr auto index_titles = std::to_array<std::string_view>(
      {"", "unnamed: 0", "id", "index", "edge", "edge id", "edge_id", "no", "nr", "row"});
  return names_.size() > 2 && std::ranges::count(index_titles, lowercase(names_[0])) > 0 ? 1 : 0;
}

std::string EdgeSurvey::mark() const {
  constexpr auto extensions =
      std::to_array<std::string_view>({".edges", ".edgelist", ".ncol", ".konect"});
  if (!preamble.origin.empty()) return fmt::format("it has the comments of {}", preamble.origin);
  if (std::ranges::count(extensions, file.extension) > 0) {
    return fmt::format("its name ends in {}", file.extension);
  }
  if (dictionaries_) return "it has the attributes of NetworkX";
  if (!titles_ || !titles_->certain) return {};

  // A table of points may have a source and a target too, but not as its first two columns, nor
  // with fractions, nor with names in one and numbers in the other.
  const auto [source, target, certain] = *titles_;
  const auto has_fraction = [from = source, to = target](const Record& record) {
    return std::ranges::any_of(std::array{from, to}, [&](Index j) {
      double value = 0;
      return j < std::ssize(record.fields) && parse_number(record.fields[j], {}, value) &&
             value != std::floor(value);
    });
  };
  const auto is_node_column = [&](const std::string& wanted, Index place) {
    return lowercase(wanted) == lowercase(names_[place]) || wanted == std::to_string(place + 1);
  };
  const std::vector<std::string>& wanted = options.columns;
  const bool follow_weights =
      names_.size() == 3 && lowercase(names_[3 - source - target]) == "weight";
  if ((std::max(source, target) > first_named_column() + 1 && !follow_weights) ||
      numeric_[source] != numeric_[target] || std::ranges::any_of(dialect.sample, has_fraction) ||
      !(wanted.empty() || (wanted.size() > 1 && is_node_column(wanted[0], source) &&
                           is_node_column(wanted[1], target)))) {
    return {};
  }
  return fmt::format("it has the columns '{}' and '{}'", printable(names_[source]),
                     printable(names_[target]));
}

}  // namespace fiedler::io
