#include "job.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "console.hpp"
#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/dealing.hpp"
#include "core/ranks/meeting.hpp"
#include "io/mesh/ply_write.hpp"
#include "io/text.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

Report plan_report(const SumPlan& plan) {
  Report report;
  report.set("method", name(plan.method));
  report.set("description", plan.description);
  report.set("distinct_points", plan.distinct_points);
  report.set("error", plan.error);
  report.set("converged", plan.converged);
  return report;
}

/// Flags settle what the content leaves open: only a graph has a Laplacian, only points a sigma.
io::Purpose purpose_of(const JobOptions& options, Takes takes) {
  return {
      .takes_matrix = takes.matrix && !options.has("--laplacian"),
      .expects_points = std::ranges::any_of(
          std::array{"--sigma", "--neighbors", "--kernel", "--window", "--standardize", "--metric"},
          [&](std::string_view flag) { return options.has(flag); })};
}

void tell_uneven_scales(const Input& input, const std::optional<UnevenScales>& scales) {
  if (!scales) return;
  const std::vector<std::string> names = axis_names(input);
  tell("note", fmt::format("the columns are on very different scales: {} spreads {:.3g} times as "
                           "widely as {}; --standardize gives each the same weight",
                           io::printable(names[scales->wide]), scales->ratio,
                           io::printable(names[scales->narrow])));
}

void advise_on_default_kernel(const Input& input, bool is_standardized) {
  constexpr Index most_kernel_columns = 3;
  if (input.points.cols() > most_kernel_columns) {
    tell("note", "one wide kernel blurs points with many columns; --graph auto suits them better");
  }
  // One rank's share of the rows might mislead.
  if (!is_standardized && !world().several())
    tell_uneven_scales(input, find_uneven_scales(Points(input.points)));
}

bool library_picks(const JobOptions& options, const io::AnyInput& input, Takes takes) {
  const MethodOptions& asked = options.method;
  if (input.is_sparse() || asked.kind == GraphKind::kernel ||
      options.input.read.kind == InputKind::mesh)
    return false;
  if (asked.kind) return asked.kind == GraphKind::automatic || !asked.neighbors.count;
  const bool by_default = takes.raw_data && !input.points.image &&
                          asked.solver.method == EigsMethod::automatic &&
                          asked.graph.method == SumMethod::automatic;
  return (by_default || asked.components || !options.model.empty()) &&
         std::ranges::none_of(options.given, names_graph_or_method);
}

}  // namespace

Job::Job(const JobOptions& options, std::initializer_list<Format> formats, Takes takes)
    : options_(options),
      outputs_(options.output, formats, options.input.path),
      input_(read_and_warn(options.input, purpose_of(options, takes))),
      n_(across::sum(world(), input_.sparse.matrix.rows() + input_.points.points.rows())),
      picks_graph_(library_picks(options, input_, takes)),
      sparse_description_(describe(input_.sparse)),
      warnings_(warnings_of(input_)) {
  check_mesh_flags();
  if (is_mesh()) return;
  tell_of_faces(input(), options.input, options.takes_mesh);
  check_flags();
  if (!options.model.empty()) outputs_.add(options.model, Content::model, {Format::npz});
  if (options.method.standardize && !picks_graph_) {
    check_one_rank(world(), "--standardize without --graph auto");
    input_.points.points = standardized(input().points);
  }
  if (!input_.is_sparse()) return;
  check_sparse_input(takes);
  // Names that are too long are refused before the work.
  if (outputs_.has_result(Format::npz)) io::text_member("nodes", io::Texts::of(nodes(), world()));
  const std::string& reason = input_.sparse.reason;
  if (reason.empty()) return;
  tell("note",
       fmt::format("read {} as {}, since {}{}", input_name(options.input.path), sparse_description_,
                   reason, matrix() == nullptr ? "; --as matrix takes the matrix itself" : ""));
}

const SparseMatrix* Job::matrix() const {
  return input_.sparse.kind == InputKind::matrix ? &input_.sparse.matrix : nullptr;
}

bool Job::has_kernel() const {
  return !input_.is_sparse() && !options_.method.neighbors.count && !picks_graph_;
}

std::string Job::describe_subject() const {
  if (picks_graph_) return "the graph is picked from the data";
  if (!input_.is_sparse()) return "--neighbors makes a sparse graph";
  return fmt::format("{} is read as {}", input_name(options_.input.path), sparse_description_);
}

void Job::check_mesh_flags() const {
  if (!is_mesh()) {
    if (outputs_.has_result(Format::ply)) refuse("-o writes a PLY file only with --as mesh");
    for (const std::string& flag : options_.given) {
      const bool names_file = flag == "--mass" && matrix() != nullptr;
      if (options_.takes_mesh && is_shape_flag(flag) && !names_file)
        refuse("{} needs --as mesh", flag);
    }
    return;
  }
  if (!options_.takes_mesh)
    refuse("this command takes no mesh; without --as mesh it takes the vertices as points");
  check_one_rank(world(), "a mesh");
  constexpr auto for_points =
      std::to_array<std::string_view>({"--graph", "--standardize", "--components", "--metric",
                                       "--approximate", "--recall", "--model", "--error-estimate"});
  for (const std::string& flag : options_.given) {
    if (names_graph_or_method(flag) || std::ranges::count(for_points, flag) > 0) {
      refuse("{} is not for a mesh, which has its own Laplacian", flag);
    }
  }
  if (const SumMethod sum = options_.method.graph.method; sum != SumMethod::automatic) {
    refuse("--method {} is a summation for the kernel graph of points, not for a mesh", name(sum));
  }
}

const Mesh& Job::mesh() {
  if (!is_mesh())
    refuse("--as is {}, but this command needs a mesh", name(options_.input.read.kind));
  if (!mesh_)
    warn(mesh_.emplace(options_.shape.build(input_.points, options_.input.path)).warnings());
  return *mesh_;
}

EigsOptions Job::solver() const {
  EigsOptions options = options_.method.solver;
  options.boundary = options_.shape.boundary;
  return options;
}

void Job::check_flags() const {
  const MethodOptions& asked = options_.method;
  if (!picks_graph_) {
    asked.neighbors.check();
    for (const std::string_view flag : {"--model", "--components"}) {
      if (options_.has(flag))
        refuse("{} needs points, and --graph auto in place of any other graph", flag);
    }
  }
  if (asked.kind == GraphKind::kernel && asked.neighbors.count) {
    refuse("--graph kernel and --neighbors exclude each other");
  }
  if (has_kernel()) {
    const EigsMethod method = asked.solver.method;
    if (method == EigsMethod::shift_invert || method == EigsMethod::hierarchical) {
      refuse("--method {} needs a sparse graph; --neighbors makes one from points", name(method));
    }
    return;
  }
  for (const std::string& flag : options_.given) {
    if (flag == "--kernel" || flag == "--window" || flag == "--error-estimate" ||
        flag.starts_with("--nfft-")) {
      refuse("{} is for the kernel graph of points, but {}", flag, describe_subject());
    }
    if (picks_graph_ && flag == "--sigma")
      refuse("--sigma sets a width, but {}", describe_subject());
    if (input_.is_sparse() &&
        (flag == "--sigma" || flag == "--neighbors" || flag == "--standardize" ||
         (flag == "--graph" && asked.kind != GraphKind::automatic))) {
      refuse("{} is for points, but {}; --as points reads a table's rows as points", flag,
             describe_subject());
    }
    if (matrix() != nullptr && flag == "--laplacian") {
      refuse("{} is for graphs, but {}", flag, describe_subject());
    }
  }
  if (asked.graph.method != SumMethod::automatic) {
    refuse("--method {} is a summation for the kernel graph of points, but {}",
           name(asked.graph.method), describe_subject());
  }
}

void Job::check_sparse_input(Takes takes) const {
  const SparseInput& sparse = input_.sparse;
  if (matrix() != nullptr && !takes.matrix) {
    refuse("this command needs points or a graph, but {}; give --as graph", describe_subject());
  }
  if (n() != sparse.matrix.cols()) {
    refuse("{}; it must be square, or --as points takes its rows as points", describe_subject());
  }
  if (sparse.directed && !takes.directed) {
    refuse("{}, and this command needs an undirected one; --symmetrize ignores the directions",
           describe_subject());
  }
}

const AutoGraph* Job::pick_graph() {
  if (std::exchange(has_picked_, true)) return picked_ ? &*picked_ : nullptr;
  constexpr Index fewest_shared_points = 100'000;  // that would gain from more ranks
  if (world().several() && n() >= fewest_shared_points) {
    tell("note",
         "one rank works on a graph that is picked from the data; with --graph kernel or "
         "--neighbors all do");
  }
  const Matrix gathered = world().several() ? on_first(world(), input().points) : Matrix();
  if (!is_first_rank()) return nullptr;
  const MethodOptions& asked = options_.method;
  picked_ = auto_graph(world().several() ? gathered : input().points,
                       {.metric = asked.neighbors.metric.value_or(Metric::euclidean),
                        .seed = asked.solver.seed,
                        .standardize = asked.standardize,
                        .neighbors = asked.neighbors.count,
                        .sparse = asked.kind == GraphKind::neighbors,
                        .components = asked.components,
                        .recall = asked.neighbors.recall});
  tell("note", "picked " + picked_->choice().description);
  tell_uneven_scales(input(), picked_->choice().uneven_scales);
  if (picked_->kernel() != nullptr) warn(picked_->kernel()->plan().warnings);
  return &*picked_;
}

void Job::share(Matrix& rows) const {
  if (picks_graph_) deal(world(), rows);
}

void Job::share(Labels& rows) const {
  Matrix values = rows.cast<double>();
  share(values);
  rows = values.cast<Index>();
}

const Graph& Job::graph() {
  if (picks_graph_) {
    check_one_rank(world(), "--graph auto in this command");
    return pick_graph()->graph();
  }
  if (kernel_graph_) return *kernel_graph_;
  if (sparse_graph_) return *sparse_graph_;
  const MethodOptions& asked = options_.method;
  if (has_kernel()) {
    check_window_columns(asked.graph.windows, input().points.cols());
    KernelGraphOptions shared = asked.graph;
    shared.ranks = world();
    const KernelGraph& built = kernel_graph_.emplace(input().points, shared);
    if (!asked.graph.sigma) tell_picked_sigma(built.sigma());
    if (!asked.kind && !input().image &&
        std::ranges::none_of(options_.given, names_graph_or_method)) {
      advise_on_default_kernel(input(), asked.standardize);
    }
    warn(built.plan().warnings);
    return built;
  }
  if (matrix() != nullptr) refuse("a graph is needed, but {}", describe_subject());
  if (input_.is_sparse()) {
    sparse_graph_.emplace(input_.sparse.matrix,
                          SparseGraphOptions{input_.sparse.directed, world(), owners()});
  } else {
    sparse_graph_ = asked.neighbors.graph(input().points, asked.graph.sigma, asked.solver.seed);
  }
  warn(sparse_graph_->warnings());
  return *sparse_graph_;
}

void Job::warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    if (std::ranges::count(warnings_, warning) > 0) continue;
    tell("warning", warning);
    warnings_.push_back(warning);
  }
}

void Job::record_run(bool converged, std::string_view method,
                     const std::vector<std::string>& warnings) {
  const double seconds = watch_.seconds();
  warn(warnings);
  converged_ = converged && (!kernel_graph_ || kernel_graph_->plan().converged);
  if (picks_graph_) converged_ = across::any(world(), converged_);

  report_.set("n", n());
  report_.set("converged", converged_);
  report_.set("method", method);
  report_effort(seconds, report_);
  report_.set("tol", options_.method.solver.tol);
  report_.set("seed", options_.method.solver.seed);
  report_subject();
}

// The fields of the kernel graph, which these commands once took by default, are all there.
void Job::report_picked() {
  if (!picked_) return;
  const GraphChoice& choice = picked_->choice();
  const KernelGraph* kernel = picked_->kernel();
  report_.set("components", kernel != nullptr ? kernel->components() : Index{1});
  if (world().several()) report_.set("bytes_per_product", 0.0);
  report_.set("graph", kernel != nullptr ? "kernel" : "neighbors");
  report_.set("choice", choice.description);
  report_.set("kernel", name(Kernel::gaussian));
  report_.set("sigma", choice.sigma);
  SumPlan stored;
  stored.method = SumMethod::neighbors;
  stored.description = "the stored weights of nearest neighbours";
  stored.distinct_points = choice.distinct_points;
  stored.converged = true;
  report_.set("summation", plan_report(kernel != nullptr ? kernel->plan() : stored));
  report_.set("neighbors", choice.neighbors);
  report_.set("principal_components", choice.components);
  report_.set("recall", choice.recall);
  report_.set("metric", name(options_.method.neighbors.metric.value_or(Metric::euclidean)));
  report_.set("standardize", options_.method.standardize);
}

void Job::report_subject() {
  const MethodOptions& asked = options_.method;
  if (is_mesh()) {
    report_.set("kind", name(InputKind::mesh));
    report_.set("boundary", name(options_.shape.boundary));
    return report_mesh(mesh(), report_);
  }
  const InputKind dense = input().image ? InputKind::image : InputKind::points;
  report_.set("kind", name(input_.is_sparse() ? input_.sparse.kind : dense));
  if (matrix() != nullptr)
    return report_.set("entries", across::sum(world(), matrix()->nonZeros()));

  report_.set("laplacian", name(asked.solver.laplacian));
  if (picks_graph_) return report_picked();
  report_.set("components", graph().components());
  if (world().several()) report_.set("bytes_per_product", graph().bytes_per_product());
  if (kernel_graph_) {
    report_.set("kernel", name(asked.graph.kernel));
    report_.set("sigma", kernel_graph_->sigma());
    report_.set("summation", plan_report(kernel_graph_->plan()));
    return;
  }
  report_.set("edges", sparse_graph_->edges());
  report_.set("directed", sparse_graph_->directed());
  if (!asked.neighbors.count) return;
  report_.set("neighbors", *asked.neighbors.count);
  report_.set("approximate", asked.neighbors.approximate);
  report_.set("recall", sparse_graph_->recall());
  report_.set("metric", name(asked.neighbors.metric.value_or(Metric::euclidean)));
  if (asked.graph.sigma) report_.set("sigma", *asked.graph.sigma);
}

Status Job::finish(Results results, const std::optional<io::Array>& printed) {
  if (painted_) {
    results.shape = [&](io::Sink& sink) {
      const Matrix none;
      io::write_ply(*painted_, painted_result_ != nullptr ? *painted_result_ : none, sink);
    };
    results.plot = [&, own = results.plot] {
      return plot::beside(plot::shape_chart(heading(painted_subject_), *painted_),
                          own ? own() : plot::Drawing());
    };
  }
  outputs_.write(results, nodes());
  if (!nodes().empty() && outputs_.has_result(Format::npy)) {
    tell("note",
         "an NPY file has no room for the nodes' names; CSV and NPZ files hold them, and "
         "`fiedler info --json` lists them in the same order");
  }
  if (options_.output.json) {
    report_.set("outputs", outputs_.paths());
    report_.set("warnings", warnings_);
    print(report_.text());
  } else if (printed) {
    print_array(*printed, printed->name == "values" ? Nodes() : nodes());
  }
  return converged_ ? Status::done : Status::failed;
}

}  // namespace fiedler::cli
