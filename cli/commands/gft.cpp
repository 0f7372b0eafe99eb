// fiedler gft build, forward and inverse, and filter through a saved transform.
#include <filesystem>

#include "console.hpp"
#include "core/check.hpp"
#include "io/saved.hpp"
#include "io/text.hpp"
#include "responses.hpp"
#include "signal_tables.hpp"
#include "values.hpp"

namespace fiedler::cli {
namespace {

void describe_transform(const FourierTransform& transform, Report& report) {
  report.set("factors", transform.factors());
  report.set("layers", transform.layers());
  report.set("error", transform.error());
  report.set("condition", transform.condition());
  report.set("detail", transform.detail());
}

class Build : public Command {
 public:
  Usage usage() override {
    return {
        "gft build", "Build a fast Fourier transform of a graph or a square matrix",
        "  fiedler gft build roads.mtx --alpha 2 -o roads.npz\n"
        "  fiedler gft build points.csv --neighbors 10 --error 1e-3 -o points.npz --json",
        signal_job_flags(
            job_,
            {{"--alpha", "ALPHA", "Use alpha n log2(n) factors (default: 1)", into(options_.alpha)},
             {"--factors", "N", "Use this many factors", into(options_.factors)},
             {"--error", "ERROR", "Stop at this relative squared error", into(options_.error)},
             {"--quick", "", "One greedy pass, without polishing", switch_on(options_.quick)},
             {"--method", "NAME", "auto (default), rotations or shears",
              into(options_.method, parse_gft_method)},
             {"--score", "NAME", "Of a rotation: auto (default), gap, jacobi or paper",
              into(options_.score, parse_gft_score)},
             {"--stages", "N", "Of growth (default: from the size)", into(options_.stages)},
             {"--sweeps", "N", "Of polishing (default: from the size)", into(options_.sweeps)},
             {"--reselect", "", "Let the sweeps choose each factor's rows anew; slow",
              switch_on(options_.reselect)},
             {"--spectrum", "FILE", "The eigenvalues to start from (default: the diagonal)",
              into(spectrum_path_)},
             {"--keep-spectrum", "", "Never update them", switch_on(options_.keep_spectrum)},
             {"--exact-null", "yes|no", "Make a Laplacian's null vectors exact (default: yes)",
              into(options_.exact_null, parse_yes_or_no)},
             {"--max-condition", "BOUND", "Of a product of shears (default: 100)",
              into(options_.max_condition)}},
            "Write the transform (.npz)", "its spectrum", "")};
  }

  Status run() override {
    job_.output.check_kept();
    job_.input.check_apart(spectrum_path_, "--spectrum");
    Job job(job_, {Format::npz}, {.matrix = true, .directed = true});
    options_.laplacian = job_.method.solver.laplacian;
    options_.seed = job_.method.solver.seed;
    if (!spectrum_path_.empty()) {
      job.outputs().protect(spectrum_path_);
      options_.spectrum = read_and_warn({spectrum_path_, {}}).points.reshaped();
    }
    const FourierTransform transform =
        (job.matrix() != nullptr ? gft(*job.matrix(), options_) : gft(job.graph(), options_))
            .with_nodes(job.nodes());
    job.record_run(transform.converged(), name(transform.method()), transform.warnings());
    describe_transform(transform, job.report());
    tell("note", fmt::format("{}, with a relative squared error of {:.3g}",
                             io::counted(transform.factors(), "factor"), transform.error()));
    return job.finish(
        {.arrays = {},
         .plot =
             [&] { return plot::spectrum_chart(job.heading("Spectrum"), transform.spectrum()); },
         .archive = [&](io::Sink& sink) { io::write_transform(transform, sink); }},
        {});
  }

 private:
  JobOptions job_;
  GftOptions options_;
  std::string spectrum_path_;
};

enum class Action { forward, inverse, filter };

class Apply : public Command {
 public:
  explicit Apply(Action action) : action_(action) {}

  Usage usage() override {
    Usage usage = action_ == Action::forward
                      ? Usage{"gft forward",
                              "Turn signals into coefficients, in the order of frequency",
                              "  fiedler gft forward roads.npz traffic.csv -o coefficients.csv "
                              "--plot spectrum.svg",
                              {}}
                  : action_ == Action::inverse
                      ? Usage{"gft inverse",
                              "Turn coefficients back into signals",
                              "  fiedler gft inverse roads.npz coefficients.csv -o traffic.csv",
                              {}}
                      : Usage{"gft filter",
                              "Filter signals through a transform, which suits sharp responses",
                              "  fiedler gft filter roads.npz traffic.csv --low-pass 0.5 --width 0",
                              {}};
    usage.groups = {{"Options",
                     {{"TRANSFORM", "FILE", "From `fiedler gft build`, or saved in Python or C++",
                       into(transform_path_), Flag::Use::required},
                      threads_flag()}},
                    output_.flags("Write the result (.csv, .npy), or it with the spectrum (.npz)",
                                  "the signals' spectra"),
                    input_.flags()};
    if (action_ == Action::filter)
      usage.groups.insert(usage.groups.begin() + 1, {"Response", response_.flags()});
    return usage;
  }

  Status run() override {
    const Response response = action_ == Action::filter ? response_.chosen() : Response();
    Outputs outputs(output_, {Format::csv, Format::npy, Format::npz}, input_.path);
    outputs.protect(transform_path_);
    const FourierTransform transform =
        load_as<FourierTransform>(transform_path_, "a transform comes from `fiedler gft build`");
    std::vector<std::string> warnings;
    const Matrix given =
        read_signals(input_.path, input_.read, transform.n(),
                     action_ == Action::inverse ? Nodes() : transform.nodes(), warnings);

    const Stopwatch watch;
    CheckedFiltered filtered;
    if (action_ == Action::filter) filtered = checked_filter(transform, given, response);
    const Matrix result = action_ == Action::forward   ? transform.forward(given)
                          : action_ == Action::inverse ? transform.inverse(given)
                                                       : std::move(filtered.y);
    const double seconds = watch.seconds();
    for (const std::string& warning : filtered.warnings) {
      warnings.push_back(warning + " (`fiedler filter GRAPH --signal FILE` takes the graph)");
    }
    for (const std::string& warning : warnings) tell("warning", warning);

    const io::Array array =
        signal_array(action_ == Action::forward ? "coefficients" : "signals", result);
    const Nodes nodes = action_ == Action::forward ? Nodes() : transform.nodes();
    const auto draw = [&] {
      const plot::Heading heading{
          fmt::format("Spectrum of {}",
                      std::filesystem::path(input_name(input_.path)).filename().native()),
          fmt::format("{} · {} · error {:.2g}", io::counted(transform.n(), "node"),
                      io::counted(transform.factors(), "factor"), transform.error())};
      return draw_spectra(heading, transform.spectrum(),
                          action_ == Action::forward ? result : transform.forward(result));
    };
    outputs.write({.arrays = {array, {"spectrum", transform.spectrum()}}, .plot = draw}, nodes);
    if (output_.json) {
      Report report;
      report.set("n", transform.n());
      report.set("signals", result.cols());
      report.set("method", name(transform.method()));
      report_effort(seconds, report);
      describe_transform(transform, report);
      if (action_ == Action::filter) report.set("filter_error", filtered.error);
      report.set("outputs", outputs.paths());
      report.set("warnings", warnings);
      print(report.text());
    } else if (output_.paths.empty()) {
      print_array(array, nodes);
    }
    return Status::done;
  }

 private:
  Action action_;
  std::string transform_path_;
  InputOptions input_;
  OutputOptions output_;
  ResponseOptions response_;
};

}  // namespace

std::unique_ptr<Command> gft_build_command() { return std::make_unique<Build>(); }
std::unique_ptr<Command> gft_forward_command() { return std::make_unique<Apply>(Action::forward); }
std::unique_ptr<Command> gft_inverse_command() { return std::make_unique<Apply>(Action::inverse); }
std::unique_ptr<Command> gft_filter_command() { return std::make_unique<Apply>(Action::filter); }

}  // namespace fiedler::cli
