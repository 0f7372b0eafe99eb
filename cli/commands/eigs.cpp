// fiedler eigs: the smallest eigenpairs of a graph's Laplacian.
#include "console.hpp"
#include "core/check.hpp"
#include "job.hpp"
#include "values.hpp"

namespace fiedler::cli {
namespace {

void report_error(const ErrorEstimate& estimate, Report& report) {
  tell("note", fmt::format("error estimate: kernel error {:.3g}, epsilon {:.3g}, eta {:.3g}, "
                           "bound {:.3g}",
                           estimate.kernel_error, estimate.epsilon, estimate.eta, estimate.bound));
  Report fields;
  fields.set("kernel_error", estimate.kernel_error);
  fields.set("epsilon", estimate.epsilon);
  fields.set("eta", estimate.eta);
  fields.set("bound", estimate.bound);
  report.set("error_estimate", fields);
}

class Eigs : public Command {
 public:
  Usage usage() override {
    return {"eigs", "Find the smallest eigenpairs of the Laplacian of points or an image",
            "  fiedler eigs points.csv -k 10 --sigma 3.5\n"
            "  fiedler eigs points.npy -k 20 -o pairs.npz --plot spectrum.svg --json",
            options_.flags(
                {{"-k", "N", "The number of eigenpairs (default: 10, or all if fewer)", into(k_)},
                 {"--error-estimate", "", "Also report the a-posteriori error of the weights",
                  switch_on(error_estimate_)}},
                "Write the vectors (.csv, .npy), or them with values and residuals (.npz)",
                "the spectrum")};
  }

  Status run() override {
    Job job(options_, {Format::csv, Format::npy, Format::npz});
    const Index n = job.input().points.rows();
    const Index k = k_.value_or(std::min<Index>(10, n));
    check_range(k, 1, n, "k");

    const Eigenpairs pairs = eigs(job.graph(), k, options_.method.solver);
    job.record(pairs);
    job.report().set("products", pairs.products);
    if (error_estimate_) report_error(job.graph().error_estimate(), job.report());

    const io::Array values("values", pairs.values);
    return job.finish(
        {.arrays = {{"vectors", pairs.vectors}, values, {"residuals", pairs.residuals}},
         .plot = [&] { return plot::spectrum_chart(job.heading("Spectrum"), pairs.values); }},
        values);
  }

 private:
  JobOptions options_;
  std::optional<Index> k_;
  bool error_estimate_ = false;
};

}  // namespace

std::unique_ptr<Command> eigs_command() { return std::make_unique<Eigs>(); }

}  // namespace fiedler::cli
