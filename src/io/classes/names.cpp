#include "io/classes/names.hpp"

#include <algorithm>
#include <charconv>
#include <map>
#include <set>

#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/dealing.hpp"
#include "core/ranks/meeting.hpp"
#include "core/ranks/route.hpp"
#include "fiedler/propagate.hpp"
#include "io/readers.hpp"
#include "io/shares.hpp"
#include "io/source.hpp"
#include "io/twins.hpp"
#include "io/writers.hpp"

namespace fiedler::io {
namespace {

Cells number_cells(const Matrix& values) {
  Cells table;
  table.width = values.cols();
  for (const auto row : values.rowwise()) {
    std::vector<std::string> cells;
    for (const double value : row) cells.push_back(fmt::format("{}", value));
    table.rows.push_back({std::move(cells), std::ssize(table.rows) + 1});
  }
  return table;
}

Cells text_cells(std::vector<std::string> names) {
  Cells table;
  for (std::string& name : names) {
    table.rows.push_back({{}, std::ssize(table.rows) + 1});
    if (!name.empty()) table.rows.back().cells.push_back(std::move(name));
  }
  return table;
}

/// A whole file, and the classes that it gives.
class ClassFile {
 public:
  void parse(std::string bytes, Index rows, ClassFileOptions options) {
    if (bytes.starts_with(npy_signature)) {
      table_ = npy_contents(bytes).texts ? text_cells(read_npy_texts(bytes))
                                         : number_cells(read_npy(bytes, {}).points);
      options.header = false;
    } else {
      const Text text = decode_text(std::move(bytes));
      if (looks_binary(text.content)) refuse("it is not text; labels can be read from CSV and NPY");
      if (text.guessed) {
        warnings.push_back(fmt::format("it is not valid UTF-8, and was read as {}", text.encoding));
      }
      table_ = split_cells(text.content, options.comments);
    }
    if (!options.nodes.empty() && order_by_nodes(table_, options, warnings)) {
      options = {.header = false};
    }
    given = find_classes(table_, rows, options, warnings);
  }

  /// This rank's part of an NPY file with an entry for each row.
  void read_share(const ByteSource& source, Index rows, const Ranks& ranks) {
    const Index first = even_share(ranks, rows).first;
    if (npy_contents(source).texts) {
      texts_ = read_npy_text_share(source, ranks);
      for (const std::string& name : texts_) given.push_back({first + std::ssize(given), name});
      return;
    }
    const Matrix values = read_npy_share(source, {.ranks = ranks}).points;
    for (Index i = 0; i < values.rows(); ++i) {
      if (values(i, 0) == unlabelled) continue;
      given.push_back({first + i, *spellings_.insert(fmt::format("{}", values(i, 0))).first});
    }
  }

  GivenClasses given;  // points into this object
  std::vector<std::string> warnings;

 private:
  Cells table_;
  std::vector<std::string> texts_;
  std::set<std::string> spellings_;
};

// "none" and "missing" may well be classes. They mark rows without one only if nothing else does.
void drop_marks(GivenClasses& given, Index rows, const Ranks& ranks,
                std::vector<std::string>& warnings) {
  const auto is_word = [](const GivenClass& known) {
    return lowercase(known.name) == "none" || lowercase(known.name) == "missing";
  };
  for (GivenClass& known : given) {
    if (known.name.starts_with('\'') && is_formula(known.name.substr(1)))
      known.name.remove_prefix(1);  // as we write it
  }
  std::erase_if(
      given, [&](const GivenClass& known) { return is_no_label(known.name) && !is_word(known); });
  if (across::sum(ranks, std::ssize(given)) < rows) return;
  std::vector<std::string> words;
  if (const auto word = std::ranges::find_if(given, is_word); word != given.end())
    words.emplace_back(word->name);
  words = across::gather(ranks, words);
  if (words.empty()) return;
  warnings.push_back(fmt::format("took '{}' to mean that a row has no label", words.front()));
  std::erase_if(given, is_word);
}

using ClassPlaces = std::map<std::string, Index, std::less<>>;

/// Fills `classes.names` from all ranks' spellings, and returns the place of each spelling there.
ClassPlaces name_classes(const GivenClasses& given, const Ranks& ranks, NamedClasses& classes) {
  std::set<std::string_view> own;
  for (const GivenClass& known : given) own.insert(known.name);
  const std::vector<std::string> spellings =
      across::gather(ranks, std::vector<std::string>(own.begin(), own.end()));
  if (spellings.empty()) refuse("no row has a class; at least one must");
  const auto all = [&](const auto& parse) {
    return std::ranges::all_of(spellings,
                               [&](const auto& text) { return parse(text).has_value(); });
  };
  const bool whole = all(whole_number_in);
  const bool numbers = whole || all(number_in);
  if (numbers && !whole) {
    classes.warnings.emplace_back(
        "the classes are numbers with fractions; `fiedler regress` predicts measured values");
  }
  const auto plain = [&](const std::string& written) {
    return whole && written.find_first_of(".,+") != written.npos
               ? std::to_string(*whole_number_in(written))
               : written;
  };
  const auto key = [&](const std::string& name) {
    return std::pair(numbers ? number_in(name).value_or(0) : 0, std::string_view(name));
  };
  std::vector<std::string>& names = classes.names;
  for (const std::string& written : spellings) names.push_back(plain(written));
  std::ranges::sort(names, {}, key);
  names.erase(std::unique(names.begin(), names.end()), names.end());

  ClassPlaces places;
  for (const std::string& written : spellings) {
    places[written] = std::ranges::lower_bound(names, key(plain(written)), {}, key) - names.begin();
  }
  return places;
}

/// The labels of this rank's share, from those that any rank knows.
Labels own_labels(const GivenClasses& given, const ClassPlaces& places, Index rows,
                  const Ranks& ranks) {
  struct Known {
    Index row;
    Index label;
  };
  const Share share = even_share(ranks, rows);
  const std::vector<Index> starts = across::starts(ranks, share.count);
  std::vector<Known> known;
  Indices owners;
  for (const auto& [row, name] : given) {
    known.push_back({row, places.find(name)->second});
    owners.push_back(across::owner(starts, row));
  }
  if (ranks.several()) known = Route(ranks, owners).send(known);
  Labels labels = Labels::Constant(share.count, unlabelled);
  for (const auto [row, label] : known) labels[row - share.first] = label;
  return labels;
}

NamedClasses number_classes(ClassFile& file, Index rows, const Ranks& ranks) {
  NamedClasses classes;
  classes.warnings = from_first(ranks, file.warnings);
  drop_marks(file.given, rows, ranks, classes.warnings);
  const ClassPlaces places = name_classes(file.given, ranks, classes);
  classes.labels = own_labels(file.given, places, rows, ranks);
  warn_of_twins(classes.names, "classes", classes.warnings);
  if (classes.names.size() == 1 && rows > 1) {
    classes.warnings.push_back(fmt::format(
        "there is only the class '{}'; note that -1 means no label", printable(classes.names[0])));
  } else if (std::ssize(classes.names) == rows && rows > 3) {
    classes.warnings.emplace_back(
        "every row has a class of its own; --labels-column chooses another column");
  }
  return classes;
}

bool is_npy_column(const std::filesystem::path& path, Index rows, const Ranks& ranks) {
  if (!is_npy_file(path)) return false;
  const std::vector<Index> shape = npy_contents(open_for_share(path, ranks)).shape;
  return shape == std::vector{rows} || shape == std::vector<Index>{rows, 1};
}

}  // namespace

NamedClasses parse_classes(std::string bytes, Index rows, const ClassFileOptions& options) {
  ClassFile file;
  file.parse(std::move(bytes), rows, options);
  return number_classes(file, rows, {});
}

NamedClasses read_classes(const std::filesystem::path& path, Index rows,
                          const ClassFileOptions& options, const Ranks& ranks) {
  const bool first = ranks.rank() == 0;
  const auto read = [&] {
    check_same_files(ranks, {&path, 1});
    ClassFile file;
    if (across::any(ranks, first && options.nodes.empty() && is_npy_column(path, rows, ranks))) {
      file.read_share(open_for_share(path, ranks), rows, ranks);
    } else if (first) {
      file.parse(load_source(path, "labels").bytes, rows, options);
    }
    return number_classes(file, rows, ranks);
  };
  return naming_in_errors(path, [&] { return made_together(ranks, read); });
}

std::optional<Labels> class_numbers(const std::vector<std::string>& names) {
  Labels numbers(std::ssize(names));
  for (Index i = 0; i < numbers.size(); ++i) {
    numbers[i] = 0;
    std::from_chars(names[i].data(), names[i].data() + names[i].size(), numbers[i]);
    if (std::to_string(numbers[i]) != names[i]) return std::nullopt;
  }
  return numbers;
}

void write_classes(const Labels& labels, const std::vector<std::string>& names, Sink& sink,
                   std::span<const std::string> nodes, const Ranks& ranks) {
  constexpr Index usual_line = 16;
  std::vector<std::string> lines{"-1\n"};
  for (const std::string& name : names) lines.push_back(csv_field(name) + '\n');
  const auto append = [&](Index first, Index count, std::string& bytes) {
    for (Index i = first; i < first + count; ++i) {
      if (!nodes.empty()) bytes += csv_field(nodes[i]) + ',';
      bytes += lines[labels[i] + 1];
    }
  };
  write_rows({labels.size(), usual_line, append, ranks}, sink);
}

}  // namespace fiedler::io
