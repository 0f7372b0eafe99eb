// fiedler solve: a linear system with a graph's Laplacian, a mesh's, or a symmetric matrix.
#include "fiedler/solve.hpp"

#include <algorithm>

#include "core/check.hpp"
#include "core/ranks/dealing.hpp"
#include "core/ranks/meeting.hpp"
#include "signal_tables.hpp"
#include "values.hpp"

namespace fiedler::cli {
namespace {

class Solve : public Command {
 public:
  Usage usage() override {
    job_.takes_mesh = true;
    std::vector<Flag> own{
        {"--rhs", "FILE",
         "A right-hand side in each column (required); the first may name the nodes",
         into(rhs_path_), Flag::Use::required},
        {"--rhs-columns", "LIST", "Names, or numbers from 1 (default: all numeric)",
         [this](const std::string& text) { append_list(text, rhs_.columns); }, Flag::Use::repeated},
        {"--shift", "VALUE", "Of (shift I + scale L) x = b (default: 1, but 0 for a matrix)",
         into(shift_)},
        {"--shift-file", "FILE", "A shift for each node, in one column", into(shift_path_)},
        {"--scale", "VALUE", "Of that system (default: 1)", into(options_.scale)},
        {"--method", "NAME", "auto (default), cg, minres or gmres",
         into(options_.method, parse_solve_method)},
        {"--preconditioner", "NAME",
         "auto (default), diagonal, two-level, multigrid, approximate-cholesky or cholesky",
         into(options_.preconditioner)},
        {"--max-iterations", "N", "(default: 10000)", into(options_.max_iterations)}};
    return {
        "solve", "Solve a linear system with a Laplacian or a sparse matrix",
        "  fiedler solve stiffness.mtx --rhs loads.csv -o x.csv\n"
        "  fiedler solve roads.edges --laplacian combinatorial --shift 0 --rhs flows.csv --json",
        signal_job_flags(job_, std::move(own), "Write the solutions (.csv, .npy, .npz, .ply)",
                         "the first solution against its right-hand side",
                         "Relative residual of each solution (default: 1e-8)",
                         Laplacian::normalized)};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    if (shift_ && !shift_path_.empty()) refuse("--shift and --shift-file exclude each other");
    job_.input.check_apart(rhs_path_, "--rhs");
    job_.input.check_apart(shift_path_, "--shift-file");
    if (rhs_path_ == "-" && shift_path_ == "-") {
      refuse("--rhs and --shift-file are both standard input; one must be a file");
    }
    Job job(job_, {Format::csv, Format::npy, Format::npz, Format::ply},
            {.matrix = true, .directed = true});
    const Matrix b = read_columns(job, rhs_path_, rhs_, "a right-hand side");
    if (!shift_path_.empty()) {
      const Matrix shifts = read_columns(job, shift_path_, {}, "a column of shifts");
      if (shifts.cols() != 1) {
        refuse("{}: it has {} columns of numbers; the shifts must be one", input_name(shift_path_),
               shifts.cols());
      }
      options_.shifts = shifts.col(0);
    }
    options_.shift = shift_.value_or(job.matrix() != nullptr ? 0 : 1);
    options_.laplacian = job_.method.solver.laplacian;
    options_.boundary = job_.shape.boundary;
    options_.tol = job_.method.solver.tol;

    const Solution result = job.matrix() != nullptr ? solve_matrix(job, b)
                            : job.is_mesh()         ? solve(job.mesh(), b, options_)
                                                    : solve(job.graph(), b, options_);
    job.record_run(result.converged, name(result.method), result.warnings);
    Report& report = job.report();
    report.set("preconditioner", result.preconditioner);
    report.set("right_sides", b.cols());
    report.set("iterations", result.iterations);
    report.set("residual", result.residual);
    report.set("shift", options_.shifts ? NAN : options_.shift);
    report.set("scale", options_.scale);
    if (job.is_mesh()) job.paint_shape("Solution", "x", result.x, job.shown_column(result.x));
    const auto draw = [&] {
      if (job.is_mesh()) return plot::Drawing();
      Matrix pairs(b.rows(), 2);
      pairs << b.col(0), result.x.col(0);
      return draw_cloud(job.heading("Solution"), {pairs, {"b", "x"}, Labels()});
    };
    io::Array array("x", result.x, world());
    if (b.cols() == 1) array.axes = 1;
    return job.finish({.arrays = {array}, .plot = draw},
                      job_.output.paths.empty() ? std::optional(array) : std::nullopt);
  }

 private:
  // This rank's rows of a file, which the first rank reads.
  static Matrix read_columns(Job& job, const std::string& path, const ReadOptions& options,
                             std::string_view noun) {
    job.outputs().protect(path);
    const std::vector<std::string> nodes = on_first(world(), job.nodes());
    std::vector<std::string> warnings;
    Matrix columns;
    together(world(), [&] {
      if (is_first_rank()) columns = read_signals(path, options, job.n(), nodes, warnings, noun);
    });
    job.warn(from_first(world(), warnings));
    deal(world(), columns);
    return columns;
  }

  // The library's messages speak of "matrix", so these name the file.
  [[nodiscard]] Solution solve_matrix(const Job& job, const Matrix& b) const {
    try {
      return solve(
          *job.matrix(), b,
          {options_.shift, options_.scale, options_.tol, options_.method, options_.max_iterations,
           options_.preconditioner, options_.shifts, world(), job.owners()});
    } catch (const InputError& error) {
      if (!std::string_view(error.what()).starts_with("matrix")) throw;
      refuse("{}: {}", input_name(job_.input.path), error.what());
    }
  }

  JobOptions job_;
  SolveOptions options_;
  std::optional<double> shift_;
  std::string shift_path_;
  std::string rhs_path_;
  ReadOptions rhs_;
};

}  // namespace

std::unique_ptr<Command> solve_command() { return std::make_unique<Solve>(); }

}  // namespace fiedler::cli
