// What the graph commands share: reading the input, building its graph and reporting on both.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "charts.hpp"
#include "console.hpp"
#include "io/plot/shape.hpp"
#include "job_options.hpp"
#include "regression_tables.hpp"
#include "report.hpp"

namespace fiedler::cli {

/// What a command works on besides points and undirected graphs.
struct Takes {
  bool matrix = false;
  bool directed = false;
  bool raw_data = false;  ///< a table gets --graph auto, unless flags name a graph or a method
};

/// The subject of a command: a graph of points, a graph from a file, a mesh or a matrix.
class Job {
 public:
  /// Checks the outputs, whose formats must be among `formats`, reads the input, and refuses the
  /// flags that do not apply to it.
  Job(const JobOptions& options, std::initializer_list<Format> formats, Takes takes = {});

  /// Without points if the file holds a graph or a matrix.
  [[nodiscard]] const Input& input() const { return input_.points; }

  /// The number of points, nodes or rows on all ranks. All else here is this rank's share.
  [[nodiscard]] Index n() const { return n_; }

  /// Their names, if the file has any. CSV and NPZ outputs get them without more ado.
  [[nodiscard]] const std::vector<std::string>& nodes() const { return input_.sparse.nodes; }

  /// The number that the file gives the first of them.
  [[nodiscard]] Index first_number() const { return input_.sparse.first_number; }

  /// Null unless the subject is a matrix, which is then square, and has no graph.
  [[nodiscard]] const SparseMatrix* matrix() const;

  /// The rank that is to work on each of its rows.
  [[nodiscard]] std::span<const int> owners() const { return input_.sparse.owners; }

  /// Built at the first call, so that a command can check its own options first.
  const Graph& graph();

  /// A mesh has no graph. It is built at the first call too.
  [[nodiscard]] bool is_mesh() const { return options_.input.read.kind == InputKind::mesh; }
  const Mesh& mesh();

  /// With the boundary condition.
  [[nodiscard]] EigsOptions solver() const;

  /// Whether the library picks the graph.
  [[nodiscard]] bool picks_graph() const { return picks_graph_; }

  /// The result of task(graph), which gets the mesh, or an AutoGraph if the library picks the
  /// graph. The last runs on the first rank alone, so `share` must then hand out the result's rows.
  template <class Task>
  auto run(const Task& task) -> decltype(task(graph())) {
    if (is_mesh()) return task(mesh());
    if (!picks_graph_) return task(graph());
    if (const AutoGraph* picked = pick_graph()) return task(*picked);
    return {};
  }
  void share(Matrix& rows) const;
  void share(Labels& rows) const;

  /// From the rows of all ranks, as `run` returned them.
  template <class Result>
  [[nodiscard]] std::optional<Predictor> predictor(const Result& result) const {
    if (options_.model.empty() || !picked_) return {};
    Predictor model(*picked_, result);
    model.columns = table_columns(input(), input().columns);
    return model;
  }

  /// Empty until `graph` has built it, and for any other subject.
  [[nodiscard]] const std::optional<KernelGraph>& kernel_graph() const { return kernel_graph_; }

  Outputs& outputs() { return outputs_; }
  Report& report() { return report_; }

  /// Takes the fields that Eigenpairs, Clustering and Embedding have in common, and stops the
  /// clock.
  template <class Result>
  void record(const Result& result) {
    record_run(result.converged, name(result.method), result.warnings);
    report_.set("values", result.values);
    report_.set("residuals", result.residuals);
  }

  /// The same for a result without eigenvalues.
  void record_run(bool converged, std::string_view method,
                  const std::vector<std::string>& warnings);

  /// Tells the user of those that are new, and keeps them for the report.
  void warn(const std::vector<std::string>& warnings);

  /// "<subject> of <the input>", above the size of the graph and its parameters.
  plot::Heading heading(std::string_view subject);

  /// The image's segments, the points by class, or else the nodes at their place in the embedding.
  /// `noun` is "Cluster" or "Class", and `classes` are the names for the legend.
  plot::Drawing draw_classes(std::string_view subject, std::string_view noun, const Labels& labels,
                             const std::vector<std::string>& classes = {});

  /// The column of a mesh's result that --show names, or else `usual`. Both count from 0.
  [[nodiscard]] Index shown_column(const Matrix& result, Index usual = 0) const;

  /// These say what a PLY file and a plot get, if the subject is a mesh. They refer to the
  /// matrices. The shape is drawn under this `subject`, beside the results' own plot if they have
  /// one.
  void paint_shape(std::string subject, std::string name, const Matrix& result, Index column = 0);
  void paint_shape(std::string subject, const Matrix& positions);
  void paint_classes(std::string subject, std::string_view noun, const Labels& labels,
                     std::vector<std::string> classes = {});

  /// The image in the mean colours of its segments.
  [[nodiscard]] Image paint(const Labels& labels) const;

  /// Writes the files, and prints the report or else `printed`, if there is one. It has a row for
  /// each node, unless it is a spectrum, named "values".
  Status finish(Results results, const std::optional<io::Array>& printed);

 private:
  [[nodiscard]] bool has_kernel() const;
  const AutoGraph* pick_graph();
  void report_picked();
  Embedding layout(const Labels& labels);
  [[nodiscard]] std::string describe_subject() const;
  void check_flags() const;
  void check_mesh_flags() const;
  void check_sparse_input(Takes takes) const;
  void report_subject();

  const JobOptions& options_;
  Outputs outputs_;
  io::AnyInput input_;
  Index n_;
  bool picks_graph_;
  std::string sparse_description_;
  Stopwatch watch_;
  std::optional<KernelGraph> kernel_graph_;
  std::optional<SparseGraph> sparse_graph_;
  std::optional<AutoGraph> picked_;
  std::optional<Mesh> mesh_;
  std::optional<plot::PaintedShape> painted_;
  std::string painted_subject_;
  const Matrix* painted_result_ = nullptr;
  std::vector<std::string> warnings_;
  Report report_;
  bool has_picked_ = false;
  bool converged_ = false;
};

}  // namespace fiedler::cli
