// Finds how an edge list is written, from its comments and its first records.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/source.hpp"
#include "io/table/layout.hpp"

namespace fiedler::io {

/// What the comments of SNAP and KONECT say.
struct Preamble {
  std::string_view origin;  ///< "SNAP", "KONECT" or empty
  bool directed = false;
  bool bipartite = false;  ///< the two columns number different nodes
  bool parallel = false;   ///< an edge may be listed again, which adds to its weight
  bool dynamic = false;    ///< lines add and remove edges
  Index edges = 0;         ///< if the comments tell
};

/// Places count from 0, and are -1 for what the list does not have.
struct EdgeLayout : Layout {
  Index source = 0;
  Index target = 1;
  Index weight = -1;
  Index direction = -1;       ///< Gephi's column "Type"
  bool dictionaries = false;  ///< NetworkX's, after the two nodes
  Notation notation;
};

/// A first look at a table, which refuses nothing but bad options.
class EdgeSurvey {
 public:
  /// The marker of `comments` comes from the options.
  EdgeSurvey(const File& file, const ReadOptions& options, Comments comments = {});

  /// The rule for a second survey, if lines such as "#dogs,bob" are edges and not comments.
  std::optional<Comments> find_marked_nodes(std::vector<std::string>& warnings) const;

  /// What proves that the table is an edge list, such as "it has the comments of SNAP"; or empty.
  [[nodiscard]] std::string mark() const;

  /// Whether a header names a source and a target, if only as "u" and "v".
  [[nodiscard]] bool titled() const { return titles_.has_value(); }

  /// Refuses a table whose columns are not clear.
  EdgeLayout layout(std::vector<std::string>& warnings) const;

  const File& file;
  const ReadOptions& options;
  Preamble preamble;
  Dialect dialect;

  struct Titles {
    Index source;
    Index target;
    bool certain;  ///< no table of points would have them
  };

 private:
  [[nodiscard]] bool recurs(std::size_t record) const;
  [[nodiscard]] bool is_above_data(std::size_t record) const;
  void find_header();
  void name_columns();
  [[nodiscard]] Index first_named_column() const;
  void guess_columns(EdgeLayout& layout, std::vector<std::string>& warnings) const;
  void guess_weight(EdgeLayout& layout, std::vector<std::string>& warnings) const;

  bool dictionaries_ = false;
  std::vector<bool> numeric_;  // for each column, whether it mostly holds numbers
  std::size_t first_ = 0;      // of the sample, the first record of the data
  std::optional<std::size_t> header_;
  std::vector<std::string> names_;  // of the columns; none without a header
  std::optional<Titles> titles_;
};

/// Drops the remark from a line such as "1 2 # note", if spaces part its fields.
void drop_remark(const Dialect& dialect, Record& record);

bool has_dictionary(const Record& record);

}  // namespace fiedler::io
