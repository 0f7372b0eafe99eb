// The options that commands share, each with the flags that set it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "command.hpp"
#include "fiedler/eigs.hpp"
#include "fiedler/io.hpp"
#include "fiedler/kernel_graph.hpp"
#include "fiedler/sparse_graph.hpp"

namespace fiedler::cli {

struct InputOptions {
  std::string path;
  ReadOptions read;

  /// For points and images.
  FlagGroup flags();

  /// For those, graphs and matrices.
  FlagGroup graph_flags();

  /// Refuses standard input for both this and the file of another flag.
  void check_apart(const std::string& other, std::string_view flag) const;
};

struct NeighborOptions {
  std::optional<Index> count;
  bool approximate = false;
  std::optional<double> recall;
  std::optional<Metric> metric;

  std::vector<Flag> flags();

  /// Refuses --approximate and --metric without --neighbors, and --recall without --approximate.
  void check() const;

  [[nodiscard]] SparseGraph graph(const Matrix& points, std::optional<double> sigma,
                                  std::uint64_t seed) const;
};

enum class GraphKind { automatic, kernel, neighbors };

/// The graph and its eigensolver, which share --method and --tol.
struct MethodOptions {
  KernelGraphOptions graph;
  NeighborOptions neighbors;
  EigsOptions solver;
  std::optional<GraphKind> kind;
  bool standardize = false;
  std::optional<Index> components;

  FlagGroup flags();
  FlagGroup nfft_flags();
};

struct OutputOptions {
  std::vector<std::string> paths;
  std::vector<std::string> plots;
  bool json = false;

  /// The help says what -o writes and what --plot draws.
  FlagGroup flags(const std::string& written, const std::string& drawn);

  /// For a command that prints nothing by itself.
  void check_kept() const;
};

/// --sigma, --kernel and --window.
std::vector<Flag> kernel_flags(KernelGraphOptions& graph);

/// Refuses a column beyond the input, in the numbers of --window, which count from 1.
void check_window_columns(const Windows& windows, Index columns);

bool parse_yes_or_no(const std::string& text);

/// The mark of comments, which is empty for "none".
std::string parse_comments(const std::string& text);

Flag json_flag(bool& json);
Flag seed_flag(std::uint64_t& seed);
Flag threads_flag();
Flag device_flag();

}  // namespace fiedler::cli
