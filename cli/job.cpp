#include "job.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "console.hpp"
#include "io/text.hpp"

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

}  // namespace

std::string input_name(const std::string& path) { return path == "-" ? "standard input" : path; }

std::vector<std::string> axis_names(const Input& input) {
  std::vector<std::string> names;
  for (const Column& column : input.columns) {
    names.push_back(column.name.empty() ? fmt::format("column {}", column.number) : column.name);
  }
  return names;
}

std::vector<FlagGroup> JobOptions::flags(std::vector<Flag> own, const std::string& written,
                                         const std::string& drawn) {
  return {{"Options", std::move(own)},
          output.flags(written, drawn),
          method.flags(),
          input.flags(),
          method.nfft_flags()};
}

Input read_and_warn(const InputOptions& options) {
  Input input = read_input(options.path, options.read);
  for (const std::string& warning : input.warnings) {
    tell("warning", fmt::format("{}: {}", input_name(options.path), warning));
  }
  return input;
}

Job::Job(const JobOptions& options, std::initializer_list<Format> formats)
    : options_(options),
      outputs_(options.output, formats, options.input.path),
      input_(read_and_warn(options.input)),
      warnings_(input_.warnings) {}

const KernelGraph& Job::graph() {
  if (graph_) return *graph_;
  check_window_columns(options_.method.graph.windows, input_.points.cols());
  const KernelGraph& built = graph_.emplace(input_.points, options_.method.graph);
  if (!options_.method.graph.sigma) {
    tell("note",
         fmt::format("picked sigma = {:.6g} from the data; --sigma sets it", built.sigma()));
  }
  warn(built.plan().warnings);
  return built;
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
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
  const MethodOptions& asked = options_.method;
  warn(warnings);
  converged_ = converged && graph().plan().converged;

  report_.set("n", graph().n());
  report_.set("converged", converged_);
  report_.set("method", method);
  report_.set("ranks", Index{1});
  report_.set("threads", Index{threads()});
  report_.set("seconds", elapsed.count());
  report_.set("kernel", name(asked.graph.kernel));
  report_.set("sigma", graph().sigma());
  report_.set("laplacian", name(asked.solver.laplacian));
  report_.set("tol", asked.solver.tol);
  report_.set("seed", asked.solver.seed);
  report_.set("components", graph().components());
  report_.set("summation", plan_report(graph().plan()));
}

plot::Heading Job::heading(std::string_view subject) {
  const std::filesystem::path path = input_name(options_.input.path);
  return {
      fmt::format("{} of {}", subject, path.filename().native()),
      fmt::format("{} · {} kernel, σ = {:.4g} · {} Laplacian{}",
                  io::counted(graph().n(), input_.image ? "pixel" : "point"),
                  name(options_.method.graph.kernel), graph().sigma(),
                  name(options_.method.solver.laplacian), converged_ ? "" : " · not converged")};
}

Status Job::finish(const Results& results, const std::optional<io::Array>& printed) {
  outputs_.write(results);
  if (options_.output.json) {
    report_.set("outputs", outputs_.paths());
    report_.set("warnings", warnings_);
    print(report_.text());
  } else if (printed) {
    print_array(*printed);
  }
  return converged_ ? Status::done : Status::failed;
}

}  // namespace fiedler::cli
