// fiedler filter: a function of a graph's or a mesh's Laplacian, applied to signals.
#include <algorithm>

#include "responses.hpp"
#include "signal_tables.hpp"

namespace fiedler::cli {
namespace {

class Filter : public Command {
 public:
  Usage usage() override {
    job_.method.solver.tol = options_.tol;
    job_.takes_mesh = true;
    std::vector<Flag> own = response_.flags();
    own.insert(own.begin(),
               {{"--signal", "FILE",
                 "A signal in each column; the first may name the nodes. Only a mesh\nneeds none, "
                 "and is then filtered itself",
                 into(signal_path_)},
                {"--signal-columns", "LIST", "Names, or numbers from 1 (default: all numeric)",
                 [this](const std::string& text) { append_list(text, signal_.columns); },
                 Flag::Use::repeated}});
    own.push_back({"--method", "NAME",
                   "auto (default), chebyshev, eigs, lanczos, dense or rational",
                   into(options_.method, parse_filter_method)});
    own.push_back(
        {"--max-degree", "N", "Of the polynomial (default: 4000)", into(options_.max_degree)});
    return {"filter", "Smooth or sharpen signals on a graph or a shape, or the shape itself",
            "  fiedler filter roads.mtx --signal traffic.csv --heat 2 -o smooth.csv\n"
            "  fiedler filter scan.ply --as mesh --heat 1e-5 -o smooth.ply\n"
            "  fiedler filter points.csv --neighbors 10 --signal noisy.csv --low-pass 1.5",
            signal_job_flags(job_, std::move(own),
                             "Write the filtered signals (.csv, .npy, .npz, .ply)",
                             "the first filtered signal against the given one",
                             "Relative error of the result (default: 1e-6)")};
  }

  Status run() override {
    const bool moves_shape = signal_path_.empty();
    if (moves_shape && job_.input.read.kind != InputKind::mesh)
      refuse("--signal is required, unless --as mesh smooths a shape");
    if (moves_shape && job_.shape.boundary == Boundary::dirichlet)
      refuse(
          "--boundary dirichlet would pull the shape's boundary to the origin; it needs --signal");
    const Response response = response_.chosen();
    job_.input.check_apart(signal_path_, "--signal");
    options_.laplacian = job_.method.solver.laplacian;
    options_.boundary = job_.shape.boundary;
    options_.tol = job_.method.solver.tol;
    // A kernel graph's own error must stay well below the filter's.
    job_.method.graph.tol = std::max(options_.tol / 100, smallest_tolerance);
    Job job(job_, {Format::csv, Format::npy, Format::npz, Format::ply},
            {.matrix = job_.input.read.kind == InputKind::matrix, .directed = true});
    job.outputs().protect(signal_path_);
    std::vector<std::string> warnings;
    const Matrix signals =
        moves_shape ? job.mesh().vertices()
                    : read_signals(signal_path_, signal_, job.n(), job.nodes(), warnings);
    job.warn(warnings);

    const Filtered result = job.matrix() != nullptr
                                ? filter(*job.matrix(), signals, response, options_)
                            : job.is_mesh() ? filter(job.mesh(), signals, response, options_)
                                            : filter(job.graph(), signals, response, options_);
    job.record_run(result.converged, name(result.method), result.warnings);
    job.report().set("signals", signals.cols());
    job.report().set("degree", result.degree);
    job.report().set("filter_device", result.device);
    job.report().set("error", result.error);
    if (moves_shape) {
      job.paint_shape("Filtered shape", result.y);
    } else if (job.is_mesh()) {
      job.paint_shape("Filtered signal", "filtered", result.y, job.shown_column(result.y));
    }
    const auto draw = [&] {
      if (job.is_mesh()) return plot::Drawing();
      Matrix pairs(signals.rows(), 2);
      pairs << signals.col(0), result.y.col(0);
      return plot::cloud_chart(job.heading("Filtered signal"),
                               {pairs, {"given", "filtered"}, Labels()});
    };
    const io::Array array = signal_array("signals", result.y);
    return job.finish({.arrays = {array}, .plot = draw},
                      job_.output.paths.empty() ? std::optional(array) : std::nullopt);
  }

 private:
  JobOptions job_;
  FilterOptions options_;
  ResponseOptions response_;
  std::string signal_path_;
  ReadOptions signal_;
};

}  // namespace

std::unique_ptr<Command> filter_command() { return std::make_unique<Filter>(); }

}  // namespace fiedler::cli
