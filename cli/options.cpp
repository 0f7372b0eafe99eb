#include "options.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/ranks/meeting.hpp"
#include "fiedler/runtime.hpp"
#include "values.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

char parse_delimiter(const std::string& text) {
  if (text == "comma") return ',';
  if (text == "semicolon") return ';';
  if (text == "tab" || text == "\\t") return '\t';
  if (text == "space") return ' ';
  if (text.size() != 1 || text == "\n" || text == "\"") {
    refuse("'{}' is not comma, semicolon, tab, space or one other character", text);
  }
  return text.front();
}

char parse_decimal(const std::string& text) {
  if (text == "point" || text == ".") return '.';
  if (text == "comma" || text == ",") return ',';
  refuse("'{}' is neither point nor comma", text);
}

Index parse_line_count(const std::string& text) {
  Index count = 0;
  parse_value(text, count);
  if (count < 0) refuse("skip_lines is {}; it must be at least 0", count);
  return count;
}

std::vector<Index> parse_window(const std::string& text) {
  std::vector<std::string> items;
  append_list(text, items);
  std::vector<Index> window;
  for (const std::string& item : items) {
    parse_value(item, window.emplace_back());
    if (window.back()-- < 1) refuse("'{}' is not a column's number; they count from 1", item);
  }
  return window;
}

GraphKind parse_graph_kind(const std::string& text) {
  constexpr std::array<std::string_view, 3> names{"auto", "kernel", "neighbors"};
  return parse_name<GraphKind>(text, names, "graph");
}

Flag::Setter append_to(std::vector<std::string>& paths) {
  return [&paths](const std::string& text) { parse_value(text, paths.emplace_back()); };
}

/// Python calls the eigensolver and the summation both `method`, and no name means both but "auto".
void set_method(const std::string& text, MethodOptions& options) {
  const auto set_once = [&](auto& method, auto chosen) {
    if (name(method) != "auto" && method != chosen) {
      refuse("'{}' and '{}' exclude each other", name(method), text);
    }
    method = chosen;
  };
  if (text == "lanczos" || text == "dense" || text == "nystrom" || text == "nystrom-gaussian" ||
      text == "chebyshev" || text == "shift-invert" || text == "hierarchical" || text == "lobpcg") {
    set_once(options.solver.method, parse_eigs_method(text));
  } else if (text == "direct" || text == "boxes" || text == "nfft" || text == "neighbors" ||
             text == "cuda") {
    set_once(options.graph.method, parse_sum_method(text));
  } else if (text != "auto") {
    refuse(
        "'{}' is not auto, an eigensolver (lanczos, dense, chebyshev, shift-invert, "
        "hierarchical, lobpcg, nystrom, nystrom-gaussian) or a summation (direct, boxes, nfft, "
        "neighbors, "
        "cuda)",
        text);
  }
}

}  // namespace

bool parse_yes_or_no(const std::string& text) {
  if (text != "yes" && text != "no") refuse("'{}' is neither yes nor no", text);
  return text == "yes";
}

std::string parse_comments(const std::string& text) { return text == "none" ? "" : text; }

FlagGroup InputOptions::flags() {
  return {
      "Input",
      {{"INPUT", "FILE", "A table, an array, a mesh or an image; - for standard input", into(path),
        Flag::Use::required},
       known_as("the kind of input", {"--as", "KIND", "points or image (default: from the content)",
                                      into(read.kind, parse_input_kind)}),
       {"--columns", "LIST", "Names, or numbers from 1: x,y or 1,3-5 (default: all numeric)",
        [this](const std::string& text) { append_list(text, read.columns); }, Flag::Use::repeated},
       {"--delimiter", "MARK", "Of a table: comma, semicolon, tab, space or a character",
        into(read.table.delimiter, parse_delimiter)},
       {"--decimal", "MARK", "Of a table: point or comma", into(read.table.decimal, parse_decimal)},
       {"--header", "yes|no", "Whether a table's first row holds names",
        into(read.table.header, parse_yes_or_no)},
       {"--comments", "MARK", "What starts a table's comments, or none (default: #, % and //)",
        into(read.table.comments, parse_comments)},
       {"--skip-lines", "N", "Lines to pass over at the top of a table",
        into(read.table.skip_lines, parse_line_count)}}};
}

FlagGroup InputOptions::graph_flags() {
  FlagGroup group = flags();
  const auto reword = [&](std::string_view names, const char* help) {
    std::ranges::find(group.flags, names, &Flag::names)->help = help;
  };
  reword("INPUT", "Points, an image, a mesh, a graph or a matrix; - for standard input");
  reword("--as",
         "points, mesh, graph, matrix or image (default: from the content,\nbut never mesh)");
  reword("--columns",
         "Names, or numbers from 1: x,y or 1,3-5 (default: all numeric). Of an\n"
         "edge list: the source, the target and perhaps the weight");
  group.flags.insert(
      group.flags.end(),
      {{"--directed", "",
        "Read edges as arcs, for gft, filter, solve and info (default: as\n"
        "the file says)",
        [this](const std::string& /*text*/) { read.directed = true; }},
       {"--symmetrize", "", "Ignore directions; of two opposite arcs the heavier counts",
        switch_on(read.symmetrize)},
       {"--sum-repeats", "", "Add up the lines that list one edge (default: it counts once)",
        switch_on(read.sum_repeats)}});
  return group;
}

void InputOptions::check_apart(const std::string& other, std::string_view flag) const {
  if (path == "-" && other == "-")
    refuse("INPUT and {} are both standard input; one must be a file", flag);
}

std::vector<Flag> NeighborOptions::flags() {
  return {{"--neighbors", "N",
           "Join each point to its N nearest alone, with weights of 1, or\n"
           "Gaussian ones if --sigma is given",
           into(count)},
          {"--approximate", "", "Let that search miss a few, where that is faster",
           switch_on(approximate)},
          {"--recall", "R", "The share that it must then find (default 0.95)", into(recall)},
          {"--metric", "NAME", "Of that search: euclidean (default) or cosine",
           into(metric, parse_metric)}};
}

void NeighborOptions::check() const {
  if (approximate && !count) refuse("--approximate needs --neighbors");
  if (recall && !approximate) refuse("--recall needs --approximate");
  if (metric && !count) refuse("--metric needs --neighbors or --graph auto");
}

SparseGraph NeighborOptions::graph(const Matrix& points, std::optional<double> sigma,
                                   std::uint64_t seed) const {
  return knn_graph(points, {.neighbors = count.value(),
                            .sigma = sigma,
                            .approximate = approximate,
                            .seed = seed,
                            .ranks = world(),
                            .metric = metric.value_or(Metric::euclidean),
                            .recall = recall.value_or(KnnOptions().recall)});
}

FlagGroup MethodOptions::flags() {
  const auto set_tolerance = [this](const std::string& text) {
    parse_value(text, graph.tol);
    check_tolerance(graph.tol);
    solver.tol = graph.tol;
  };
  FlagGroup group{
      "Graph and solver",
      {{"--laplacian", "NAME", "normalized (default), combinatorial or random-walk",
        into(solver.laplacian, parse_laplacian)},
       {"--method", "NAME",
        "auto (default); the eigensolver lanczos, dense, chebyshev, lobpcg,\n"
        "shift-invert, hierarchical, nystrom or nystrom-gaussian; the summation\n"
        "direct, boxes, nfft, neighbors or cuda. Give it twice to set both",
        [this](const std::string& text) { set_method(text, *this); }, Flag::Use::repeated},
       {"--samples", "N", "Nodes that nystrom samples, or vectors that nystrom-gaussian draws",
        into(solver.samples)},
       {"--rank", "N", "Of the inverse in nystrom-gaussian (default: the pairs wanted)",
        into(solver.rank)},
       {"--tol", "TOL", "Relative error of the sums and the eigenpairs (default: 1e-8)",
        set_tolerance},
       seed_flag(solver.seed),
       threads_flag(),
       device_flag()}};
  const std::vector<Flag> choices{
      {"--graph", "KIND",
       "Of points: auto picks one; kernel is fully connected; neighbors has\n"
       "self-tuning weights. cluster and label take auto for a table unless\n"
       "another flag names a graph or a method; otherwise the default is kernel",
       into(kind, parse_graph_kind)},
      {"--standardize", "", "Give each column the variance 1 first", switch_on(standardize)},
      {"--components", "N",
       "Principal components for --graph auto, or 0 for none (default: 50\nif there are more than "
       "64 columns)",
       into(components)}};
  for (const std::vector<Flag>& more : {neighbors.flags(), kernel_flags(graph), choices}) {
    group.flags.insert(group.flags.begin(), more.begin(), more.end());
  }
  return group;
}

FlagGroup MethodOptions::nfft_flags() {
  NfftParameters& nfft = graph.nfft;
  return {
      "NFFT by hand (default: from --tol)",
      {known_as("the NFFT's bandwidth", {"--nfft-bandwidth", "N",
                                         "Fourier modes on each axis; even", into(nfft.bandwidth)}),
       known_as("the NFFT's cutoff",
                {"--nfft-cutoff", "M", "The window covers 2M + 2 grid points", into(nfft.cutoff)}),
       known_as("the NFFT's smoothness",
                {"--nfft-smoothness", "P", "The regularized kernel has P - 1 derivatives",
                 into(nfft.smoothness)}),
       known_as("the NFFT's boundary",
                {"--nfft-boundary", "WIDTH", "Of the regularized rim; below 0.5",
                 into(nfft.boundary)})}};
}

FlagGroup OutputOptions::flags(const std::string& written, const std::string& drawn) {
  return {
      "Output",
      {{"-o,--output", "FILE", written, append_to(paths), Flag::Use::repeated},
       {"--plot", "FILE", "Draw " + drawn + " (.svg, .png)", append_to(plots), Flag::Use::repeated},
       json_flag(json)}};
}

void OutputOptions::check_kept() const {
  if (paths.empty() && plots.empty() && !json)
    refuse("nothing would be kept; give -o FILE.npz, --plot or --json");
}

void check_window_columns(const Windows& windows, Index columns) {
  for (const std::vector<Index>& window : windows) {
    for (const Index column : window) check_range(column + 1, 1, columns, "a column of --window");
  }
}

std::vector<Flag> kernel_flags(KernelGraphOptions& graph) {
  return {
      {"--sigma", "WIDTH", "The kernel's width (default: picked from the data)", into(graph.sigma)},
      {"--kernel", "NAME",
       "gaussian (default): exp(-r^2 / sigma^2); laplacian, multiquadric,\n"
       "inverse-multiquadric, matern32 or matern52",
       into(graph.kernel, parse_kernel)},
      {"--window", "LIST",
       "One to three of the columns in use, from 1: 1,2,3. Give it again for\n"
       "more; the kernel is the mean over the windows",
       [&graph](const std::string& text) { graph.windows.push_back(parse_window(text)); },
       Flag::Use::repeated}};
}

Flag json_flag(bool& json) {
  return {"--json", "", "Print one JSON object on standard output", switch_on(json)};
}

Flag seed_flag(std::uint64_t& seed) {
  return {"--seed", "N", "Of the random numbers (default: 0)", into(seed)};
}

Flag threads_flag() {
  return known_as("the number of threads",
                  {"--threads", "N", "Threads to use (default: OMP_NUM_THREADS, or all)",
                   [](const std::string& text) {
                     int count = 0;
                     parse_value(text, count);
                     set_threads(count);
                   }});
}

Flag device_flag() {
  return {"--device", "NAME", "cpu (default), or cuda to use an NVIDIA card where it is faster",
          [](const std::string& text) {
            if (text != "cpu") check_one_rank(world(), "a card");
            set_device(text);
          }};
}

}  // namespace fiedler::cli
