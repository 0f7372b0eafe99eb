// What the graph commands share: reading the input, building its graph and reporting on both.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "io/plot/charts.hpp"
#include "options.hpp"
#include "outputs.hpp"
#include "report.hpp"

namespace fiedler::cli {

struct JobOptions {
  InputOptions input;
  MethodOptions method;
  OutputOptions output;

  /// The command's own flags, then the shared ones. The texts are for OutputOptions::flags.
  std::vector<FlagGroup> flags(std::vector<Flag> own, const std::string& written,
                               const std::string& drawn);
};

/// A path, or "standard input".
std::string input_name(const std::string& path);

/// Of the columns in use, for a plot.
std::vector<std::string> axis_names(const Input& input);

/// Reads the input, and tells the user of its warnings.
Input read_and_warn(const InputOptions& options);

class Job {
 public:
  /// Checks the outputs, whose formats must be among `formats`, and then reads the input.
  Job(const JobOptions& options, std::initializer_list<Format> formats);

  [[nodiscard]] const Input& input() const { return input_; }
  Outputs& outputs() { return outputs_; }
  Report& report() { return report_; }

  /// Built at the first call, so that a command can check its own options first.
  const KernelGraph& graph();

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

  /// Writes the files, and prints the report or else `printed`, if there is one.
  Status finish(const Results& results, const std::optional<io::Array>& printed);

 private:
  const JobOptions& options_;
  Outputs outputs_;
  Input input_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::optional<KernelGraph> graph_;
  std::vector<std::string> warnings_;
  Report report_;
  bool converged_ = false;
};

}  // namespace fiedler::cli
