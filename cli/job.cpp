#include "job.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "console.hpp"
#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/dealing.hpp"
#include "core/ranks/row_space.hpp"
#include "fiedler/embed.hpp"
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
  options.method.neighbors.check();
  return {.takes_matrix = takes.matrix && !options.has("--laplacian"),
          .expects_points =
              std::ranges::any_of(std::array{"--sigma", "--neighbors", "--kernel", "--window"},
                                  [&](std::string_view flag) { return options.has(flag); })};
}

}  // namespace

std::vector<FlagGroup> JobOptions::flags(std::vector<Flag> own, const std::string& written,
                                         const std::string& drawn) {
  std::vector<FlagGroup> groups{{"Options", std::move(own)},
                                output.flags(written, drawn),
                                method.flags(),
                                input.graph_flags(),
                                method.nfft_flags()};
  for (FlagGroup& group : groups) {
    for (Flag& flag : group.flags) {
      flag.set = [this, names = flag.names, set = flag.set](const std::string& text) {
        set(text);
        given.push_back(names);
      };
    }
  }
  return groups;
}

bool JobOptions::has(std::string_view flag) const { return std::ranges::count(given, flag) > 0; }

Job::Job(const JobOptions& options, std::initializer_list<Format> formats, Takes takes)
    : options_(options),
      outputs_(options.output, formats, options.input.path),
      input_(read_and_warn(options.input, purpose_of(options, takes))),
      n_(across::sum(world(), input_.sparse.matrix.rows() + input_.points.points.rows())),
      sparse_description_(describe(input_.sparse)),
      warnings_(warnings_of(input_)) {
  check_flags();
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

bool Job::has_kernel() const { return !input_.is_sparse() && !options_.method.neighbors.count; }

std::string Job::describe_subject() const {
  if (!input_.is_sparse()) return "--neighbors makes a sparse graph";
  return fmt::format("{} is read as {}", input_name(options_.input.path), sparse_description_);
}

void Job::check_flags() const {
  const MethodOptions& asked = options_.method;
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
    if (input_.is_sparse() && (flag == "--sigma" || flag == "--neighbors")) {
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

const Graph& Job::graph() {
  if (kernel_graph_) return *kernel_graph_;
  if (sparse_graph_) return *sparse_graph_;
  const MethodOptions& asked = options_.method;
  if (has_kernel()) {
    check_window_columns(asked.graph.windows, input().points.cols());
    KernelGraphOptions shared = asked.graph;
    shared.ranks = world();
    const KernelGraph& built = kernel_graph_.emplace(input().points, shared);
    if (!asked.graph.sigma) tell_picked_sigma(built.sigma());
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

  report_.set("n", n());
  report_.set("converged", converged_);
  report_.set("method", method);
  report_effort(seconds, report_);
  report_.set("tol", options_.method.solver.tol);
  report_.set("seed", options_.method.solver.seed);
  report_subject();
}

void Job::report_subject() {
  const MethodOptions& asked = options_.method;
  const InputKind dense = input().image ? InputKind::image : InputKind::points;
  report_.set("kind", name(input_.is_sparse() ? input_.sparse.kind : dense));
  if (matrix() != nullptr)
    return report_.set("entries", across::sum(world(), matrix()->nonZeros()));

  report_.set("laplacian", name(asked.solver.laplacian));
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

plot::Heading Job::heading(std::string_view subject) {
  const MethodOptions& asked = options_.method;
  std::vector<std::string> parts;
  if (input_.is_sparse()) {
    parts.push_back(sparse_description_);
  } else {
    parts.push_back(io::counted(n(), input().image ? "pixel" : "point"));
  }
  if (kernel_graph_) {
    parts.push_back(
        fmt::format("{} kernel, σ = {:.4g}", name(asked.graph.kernel), kernel_graph_->sigma()));
  } else if (asked.neighbors.count) {
    parts.push_back(io::counted(*asked.neighbors.count, "neighbour"));
    if (asked.graph.sigma) parts.back() += fmt::format(", σ = {:.4g}", *asked.graph.sigma);
  }
  if (matrix() == nullptr)
    parts.push_back(fmt::format("{} Laplacian", name(asked.solver.laplacian)));
  if (!converged_) parts.emplace_back("not converged");
  const std::filesystem::path path = input_name(options_.input.path);
  return {fmt::format("{} of {}", subject, path.filename().native()),
          fmt::format("{}", fmt::join(parts, " · "))};
}

plot::Drawing Job::draw_classes(std::string_view subject, std::string_view noun,
                                const Labels& labels, const std::vector<std::string>& classes) {
  const plot::Heading title = heading(subject);
  if (input().image) {
    const Labels all = on_first(world(), labels);
    return is_first_rank() ? plot::segments_chart(title, *input().image, all, classes)
                           : plot::Drawing();
  }
  if (!input_.is_sparse()) {
    return draw_cloud(title, {input().points, axis_names(input()), labels,
                              fmt::format("{} (points)", noun), classes});
  }
  // k classes lie apart in k - 1 coordinates. A picture needs few digits.
  constexpr double picture_tolerance = 1e-4;
  Embedding layout;
  if (n() == 1) {
    layout.values = Vector::Zero(1);
    layout.coordinates = Matrix::Zero(labels.size(), 1);
  } else {
    const EigsOptions& solver = options_.method.solver;
    const auto last_class = static_cast<Index>(RowSpace(world()).max_of(labels.cast<double>()));
    layout = embed(graph(), std::min(std::clamp<Index>(last_class, 2, 3), n() - 1),
                   {.laplacian = solver.laplacian, .tol = picture_tolerance, .seed = solver.seed});
  }
  return draw_embedding(title, layout.coordinates, layout.values, labels,
                        fmt::format("{} (nodes)", noun), classes);
}

Image Job::paint(const Labels& labels) const {
  const Labels all = on_first(world(), labels);
  return is_first_rank() ? paint_segments(input().image.value(), all) : Image();
}

Status Job::finish(const Results& results, const std::optional<io::Array>& printed) {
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
