// fiedler eigs: the smallest eigenpairs of a graph's Laplacian, of a mesh, or of a matrix.
#include "console.hpp"
#include "core/check.hpp"
#include "job.hpp"
#include "values.hpp"
#include "world.hpp"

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
    return {"eigs", "Find the smallest eigenpairs of a Laplacian, a shape or a sparse matrix",
            "  fiedler eigs points.csv -k 10 --sigma 3.5\n"
            "  fiedler eigs points.npy -k 20 -o pairs.npz --plot spectrum.svg --json\n"
            "  fiedler eigs shape.ply --as mesh -k 100 -o modes.ply --plot modes.png\n"
            "  fiedler eigs stiffness.mtx --mass mass.mtx -k 50",
            options_.flags_with_shape(
                {{"-k", "N", "The number of eigenpairs (default: 10, or all if fewer)", into(k_)},
                 {"--mass", "FILE",
                  "For a matrix A, the M of A v = lambda M v. For a mesh, a kind:\nlumped "
                  "(default), full or voronoi",
                  into(options_.shape.mass)},
                 {"--error-estimate", "", "Also report the a-posteriori error of the weights",
                  switch_on(error_estimate_)}},
                "Write the vectors (.csv, .npy, .ply), or them with\nvalues and residuals (.npz)",
                "the spectrum, and a mode on a shape", {"--mass"})};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    if (options_.input.read.kind != InputKind::mesh) mass_path_ = options_.shape.mass;
    if (!mass_path_.empty()) expect_matrix();
    Job job(options_, {Format::csv, Format::npy, Format::npz, Format::ply}, {.matrix = true});
    const Index n = job.is_mesh() ? job.mesh().unknowns(options_.shape.boundary) : job.n();
    const Index k = k_.value_or(std::clamp<Index>(n, 1, 10));
    check_range(k, 1, job.n(), "k");

    const Eigenpairs pairs = job.matrix() != nullptr ? matrix_pairs(job, k)
                             : job.is_mesh()         ? eigs(job.mesh(), k, job.solver())
                                                     : eigs(job.graph(), k, job.solver());
    job.record(pairs);
    job.report().set("products", pairs.products);
    job.report().set("detail", pairs.detail);
    if (!mass_path_.empty()) job.report().set("mass", mass_path_);
    if (error_estimate_) report_error(job.kernel_graph().value().error_estimate(), job.report());

    if (job.is_mesh()) {
      const Index shown = job.shown_column(pairs.vectors, (pairs.values.array() == 0).count());
      job.paint_shape(fmt::format("Mode {}", shown + 1),
                      fmt::format("λ = {:.4g}", pairs.values[shown]), pairs.vectors, shown);
    }

    const io::Array values("values", pairs.values);
    return job.finish(
        {.arrays = {{"vectors", pairs.vectors, world()}, values, {"residuals", pairs.residuals}},
         .plot =
             [&] {
               return plot::spectrum_chart(
                   job.is_mesh() ? plot::Heading{"Spectrum", ""} : job.heading("Spectrum"),
                   pairs.values);
             }},
        values);
  }

 private:
  void expect_matrix() {
    InputKind& kind = options_.input.read.kind;
    if (kind != InputKind::automatic && kind != InputKind::matrix) {
      refuse("--mass is for a matrix, but --as is {}", name(kind));
    }
    kind = InputKind::matrix;
    options_.input.check_apart(mass_path_, "--mass");
  }

  /// The library's messages speak of "matrix" and "mass", so these name the files.
  Eigenpairs matrix_pairs(Job& job, Index k) const {
    EigsOptions solver = options_.method.solver;
    solver.ranks = world();
    solver.owners = job.owners();
    std::string files = input_name(options_.input.path);
    SparseMatrix mass;
    if (!mass_path_.empty()) {
      job.outputs().protect(mass_path_);
      SparseInput file = read_sparse(mass_path_, {.kind = InputKind::matrix, .ranks = world()});
      for (const std::string& warning : file.warnings) {
        job.warn({fmt::format("{}: {}", input_name(mass_path_), warning)});
      }
      files += " with the mass " + input_name(mass_path_);
      if (!file.nodes.empty() && !job.nodes().empty() && file.nodes != job.nodes()) {
        refuse("{}: their rows have different names", files);
      }
      mass.swap(file.matrix);
      solver.mass = &mass;
    }
    try {
      return eigs(*job.matrix(), k, solver);
    } catch (const InputError& error) {
      refuse("{}: {}", files, error.what());
    }
  }

  JobOptions options_;
  std::optional<Index> k_;
  std::string mass_path_;
  bool error_estimate_ = false;
};

}  // namespace

std::unique_ptr<Command> eigs_command() { return std::make_unique<Eigs>(); }

}  // namespace fiedler::cli
