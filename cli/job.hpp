// What eigs, cluster and embed share: reading the input, building its graph and reporting on both.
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
    record(result.values, result.residuals, result.converged, result.method, result.warnings);
  }

  /// "<subject> of <the input>", above the size of the graph and its parameters.
  plot::Heading heading(std::string_view subject);

  /// Writes the files, and prints the report or else `printed`, if there is one.
  Status finish(const Results& results, const std::optional<io::Array>& printed);

 private:
  void record(const Vector& values, const Vector& residuals, bool converged, EigsMethod method,
              const std::vector<std::string>& warnings);
  void warn(const std::vector<std::string>& warnings);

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
