// fiedler info: what a file holds, and how it was understood.
#include <fmt/core.h>

#include <algorithm>

#include "console.hpp"
#include "core/check.hpp"
#include "core/sparse_tools.hpp"
#include "io/text.hpp"
#include "job.hpp"
#include "values.hpp"

namespace fiedler::cli {
namespace {

struct Summary {
  double minimum;
  double maximum;
  double mean;
};

Summary summarize(const Matrix& points, Index column) {
  const auto values = points.col(column);
  return {values.minCoeff(), values.maxCoeff(), values.mean()};
}

std::string_view kind_of(const Input& input) {
  return name(input.image ? InputKind::image : InputKind::points);
}

Report column_report(const Column& column) {
  Report report;
  report.set("number", column.number);
  report.set("name", column.name);
  return report;
}

/// The same facts for people and for programs.
struct Facts {
  std::string text;
  Report report;

  void say(std::string_view key, std::string_view value) {
    text += fmt::format("{:<11}{}\n", key, value);
  }

  template <class Content>
  void add_file(const std::string& path, const Content& input, std::string_view kind, Index n) {
    say("file", io::printable(path, path.size()));
    say("format", input.format);
    report.set("file", path);
    report.set("format", input.format);
    report.set("kind", kind);
    report.set("n", n);
    for (const Detail& detail : input.details) {
      say(detail.name, detail.value);
      report.set(detail.name, detail.value);
    }
  }
};

void report_points(const Input& input, Report& report) {
  report.set("dimensions", input.points.cols());
  if (input.image) {
    Report image;
    image.set("rows", input.image->rows);
    image.set("columns", input.image->columns);
    image.set("channels", Index{input.image->channels});
    image.set("bits", Index{input.image->bits});
    report.set("image", image);
  }

  std::vector<Report> used;
  for (Index j = 0; j < input.points.cols(); ++j) {
    const Summary summary = summarize(input.points, j);
    Report& column = used.emplace_back(column_report(input.columns[j]));
    column.set("minimum", summary.minimum);
    column.set("maximum", summary.maximum);
    column.set("mean", summary.mean);
  }
  std::vector<Report> left_out;
  for (const Column& column : input.left_out) {
    left_out.emplace_back(column_report(column)).set("reason", column.reason);
  }
  report.set("columns", used);
  report.set("left_out", left_out);
}

/// A line for each column, up to a screenful of the used ones and of the others.
std::string column_table(const Input& input) {
  constexpr Index most_lines = 24;
  std::size_t width = 4;
  for (const auto* columns : {&input.columns, &input.left_out}) {
    for (const Column& column : *columns)
      width = std::max(width, io::printable(column.name).size());
  }
  std::string text = fmt::format("column  {:<{}} {:>15} {:>15} {:>15}\n", "name", width, "minimum",
                                 "maximum", "mean");
  const auto add_lines = [&](const std::vector<Column>& columns, const auto& rest_of_line) {
    for (Index j = 0; j < std::min(std::ssize(columns), most_lines); ++j) {
      text += fmt::format("{:>6}  {:<{}} {}\n", columns[j].number, io::printable(columns[j].name),
                          width, rest_of_line(j));
    }
    if (std::ssize(columns) > most_lines) {
      text += fmt::format("        and {} more; --json lists all\n", columns.size() - most_lines);
    }
  };
  add_lines(input.columns, [&](Index j) {
    const auto [minimum, maximum, mean] = summarize(input.points, j);
    return fmt::format("{:>15.9g} {:>15.9g} {:>15.9g}", minimum, maximum, mean);
  });
  add_lines(input.left_out, [&](Index j) { return " left out: " + input.left_out[j].reason; });
  return text;
}

/// The sum is `halved` where each edge has two entries.
void add_entries(const SparseMatrix& matrix, bool is_graph, bool halved, Facts& facts) {
  if (matrix.nonZeros() == 0) return;
  const auto values = matrix.coeffs();
  const double sum = values.sum() / (halved ? 2 : 1);
  facts.say(is_graph ? "weights" : "entries",
            fmt::format("from {} to {}, with the sum {:.10g}", values.minCoeff(), values.maxCoeff(),
                        sum));
  facts.report.set("minimum", values.minCoeff());
  facts.report.set("maximum", values.maxCoeff());
  facts.report.set("sum", sum);
}

void add_graph(const SparseMatrix& weights, bool directed, Facts& facts) {
  const Partition components = connected_components(weights);
  Labels sizes = Labels::Zero(components.count);
  for (const std::int32_t component : components.labels) ++sizes[component];
  const Index isolated = (sizes.array() == 1).count();
  add_entries(weights, true, !directed, facts);
  facts.say("components", fmt::format("{}; the largest has {}, and {} only one", components.count,
                                      io::counted(sizes.maxCoeff(), "node"),
                                      isolated == 1 ? "1 has" : fmt::format("{} have", isolated)));
  facts.report.set("edges", weights.nonZeros() / (directed ? 1 : 2));
  facts.report.set("directed", directed);
  facts.report.set("components", components.count);
  facts.report.set("isolated", isolated);
}

bool is_symmetric(const SparseMatrix& matrix) {
  try {
    checked_symmetric(matrix, "", "");
    return true;
  } catch (const InputError&) {
    return false;
  }
}

void add_sparse(const SparseInput& input, Facts& facts) {
  const SparseMatrix& matrix = input.matrix;
  facts.say("read as", describe(input) + (input.reason.empty() ? "" : ", since " + input.reason));
  facts.report.set("reason", input.reason);
  if (input.kind == InputKind::graph) {
    add_graph(matrix, input.directed, facts);
    facts.report.set("self_loops", input.self_loops);
  } else {
    const bool symmetric = is_symmetric(matrix);
    add_entries(matrix, false, false, facts);
    facts.say("symmetric", symmetric ? "yes" : "no");
    facts.report.set("size", Labels{{matrix.rows(), matrix.cols()}});
    facts.report.set("entries", matrix.nonZeros());
    facts.report.set("symmetric", symmetric);
  }
  if (input.nodes.empty()) return;
  facts.say("nodes",
            fmt::format("from '{}' to '{}'; --json lists them in order",
                        io::printable(input.nodes.front()), io::printable(input.nodes.back())));
  facts.report.set("nodes", input.nodes);
}

class Info : public Command {
 public:
  Usage usage() override {
    FlagGroup graph{"Neighbour graph", neighbors_.flags()};
    graph.flags.push_back({"--sigma", "WIDTH", "Of its Gaussian weights", into(sigma_)});
    graph.flags.push_back(seed_flag(seed_));
    return {"info",
            "Show what a file holds and how it was understood",
            "  fiedler info measurements.csv --columns height,weight --json\n"
            "  fiedler info shape.ply --as mesh\n"
            "  fiedler info friends.csv --as graph",
            {{"Options", {json_flag(json_), threads_flag(), device_flag()}},
             options_.graph_flags(),
             graph}};
  }

  Status run() override {
    neighbors_.check();
    if (sigma_ && !neighbors_.count) refuse("--sigma needs --neighbors in this command");
    io::AnyInput input = read_and_warn(options_, {.expects_points = neighbors_.count.has_value()});
    const SparseInput& sparse = input.sparse;
    Facts facts;
    tell_of_faces(input.points, options_, true);
    if (options_.read.kind == InputKind::mesh) {
      add_mesh(input.points, facts);
    } else if (!input.is_sparse()) {
      add_points(input.points, facts);
    } else if (neighbors_.count) {
      refuse("--neighbors is for points, but {} is read as {}", input_name(options_.path),
             describe(sparse));
    } else {
      facts.add_file(options_.path, sparse, name(sparse.kind), sparse.matrix.rows());
      add_sparse(sparse, facts);
      facts.report.set("warnings", sparse.warnings);
    }
    print(json_ ? facts.report.text() : facts.text);
    return Status::done;
  }

 private:
  void add_mesh(Input& input, Facts& facts) const {
    if (neighbors_.count) refuse("--neighbors is for points, not for a mesh");
    const Mesh mesh = ShapeOptions().build(input, options_.path);
    facts.add_file(options_.path, input, name(InputKind::mesh), mesh.n());
    facts.say("read as", describe(mesh));
    facts.say(mesh.kind() == MeshKind::volume ? "volume" : "area",
              fmt::format("{:.9g}", mesh.mass().sum()));
    facts.say("components", std::to_string(mesh.components()));
    facts.say("boundary", fmt::format("{} of the vertices", mesh.boundary().size()));
    for (const std::string& warning : mesh.warnings())
      tell("warning", input.warnings.emplace_back(warning));
    report_mesh(mesh, facts.report);
    if (json_) report_points(input, facts.report);
    facts.text += '\n' + column_table(input);
    facts.report.set("warnings", input.warnings);
  }

  void add_points(const Input& input, Facts& facts) const {
    const Matrix& points = input.points;
    std::vector<std::string> warnings = input.warnings;
    facts.add_file(options_.path, input, kind_of(input), points.rows());
    facts.say("read as",
              fmt::format("{}: {} in {}", kind_of(input), io::counted(points.rows(), "point"),
                          io::counted(points.cols(), "dimension")));
    if (json_) report_points(input, facts.report);
    if (neighbors_.count) {
      const SparseGraph graph = neighbors_.graph(points, sigma_, seed_);
      for (const std::string& warning : graph.warnings()) {
        tell("warning", warnings.emplace_back(warning));
      }
      facts.say("graph", fmt::format("{} to the {} nearest", io::counted(graph.edges(), "edge"),
                                     *neighbors_.count));
      facts.report.set("neighbors", *neighbors_.count);
      add_graph(graph.weights(), false, facts);
    }
    facts.text += '\n' + column_table(input);
    facts.report.set("warnings", warnings);
  }

  InputOptions options_;
  NeighborOptions neighbors_;
  std::optional<double> sigma_;
  std::uint64_t seed_ = 0;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> info_command() { return std::make_unique<Info>(); }

}  // namespace fiedler::cli
