// fiedler decompose: the levels of a sparse matrix or a graph's Laplacian, and their eigenpairs.
#include "fiedler/decompose.hpp"

#include <list>

#include "console.hpp"
#include "core/check.hpp"
#include "job.hpp"
#include "values.hpp"

namespace fiedler::cli {
namespace {

Report level_report(const LevelFigures& figures) {
  Report report;
  report.set("error", figures.error);
  report.set("delta", figures.delta);
  report.set("size", figures.size);
  report.set("nonzeros", figures.nonzeros);
  report.set("norm", figures.norm);
  report.set("mass_nonzeros", figures.mass_nonzeros);
  report.set("mass_condition", figures.mass_condition);
  report.set("detail_condition", figures.detail_condition);
  return report;
}

Report step_report(const CompletionStep& step) {
  Report report;
  report.set("stage", name(step.stage));
  for (const auto& [key, count] : step.counts()) report.set(std::string(key), count);
  return report;
}

std::string level_line(Index level, const LevelFigures& row) {
  const std::string start = fmt::format("{:5}{:>10}{:10}{:11}{:10.3g}", level,
                                        level > 0 ? fmt::format("{:.3g}", row.error) : "-",
                                        row.size, row.nonzeros, row.norm);
  if (level == 0) return start + '\n';
  return start + fmt::format("{:11}{:9.3g}{:9.3g}\n", row.mass_nonzeros, row.mass_condition,
                             row.detail_condition);
}

// A sparse matrix as the three arrays that SciPy's csr_array takes.
struct CompressedRows {
  CompressedRows(const std::string& name, const SparseMatrix& matrix)
      : names{name + "_data", name + "_indices", name + "_indptr"},
        data(Vector::Map(matrix.valuePtr(), matrix.nonZeros())),
        indices(Eigen::VectorXi::Map(matrix.innerIndexPtr(), matrix.nonZeros()).cast<Index>()),
        starts(Eigen::VectorXi::Map(matrix.outerIndexPtr(), matrix.rows() + 1).cast<Index>()) {}

  std::array<std::string, 3> names;
  Vector data;
  Labels indices, starts;
};

class Decompose : public Command {
 public:
  Usage usage() override {
    std::vector<FlagGroup> groups = job_.flags(
        {{"--errors", "LIST",
          "Ascending: the bound on the error of each level's inverse\n"
          "(default: each level has about a fifth of the rows of the last)",
          into(options_.errors), Flag::Use::repeated},
         {"--condition", "BOUND",
          "On a patch's error factor times its condition factor (default: 20)",
          into(options_.condition)},
         {"-k", "N", "Also find this many eigenpairs", into(k_)},
         {"--level", "N", "The level of those pairs (default: 0, the matrix itself)",
          into(pairs_.level)},
         {"--alpha", "ALPHA", "Algorithm 6 refines 1 / lambda above ALPHA errors (default: 3)",
          into(pairs_.alpha)},
         {"--beta", "BETA", "It extends down to BETA errors (default: 1)", into(pairs_.beta)},
         {"--start", "N", "The level that it solves densely (default: from the sizes)",
          into(pairs_.start)}},
        "Write each row's patch on each level (.csv, .npy), or those with\n"
        "the levels' matrices and any eigenpairs (.npz)",
        "the spectrum with -k, or else the coarsest patches");
    groups.pop_back();  // the NFFT
    for (FlagGroup& group : groups) {
      std::erase_if(group.flags, [](const Flag& flag) {
        return std::ranges::count(
                   std::array{"--method", "--samples", "--rank", "--kernel", "--window"},
                   flag.names) > 0;
      });
      for (Flag& flag : group.flags) {
        if (flag.names == "--laplacian") flag.help = "normalized (default) or combinatorial";
        if (flag.names == "--sigma") flag.help = "The width of the weights of --neighbors";
        if (flag.names == "--tol")
          flag.help = "Of the eigenpairs (default: 1e-8, or a tenth of the error of --level)";
      }
    }
    return {"decompose", "Compress the inverse of a sparse matrix or a Laplacian on levels",
            "  fiedler decompose stiffness.mtx --errors 1e-5,1e-4,1e-3\n"
            "  fiedler decompose mesh.ply --neighbors 10 -o levels.npz --plot patches.png\n"
            "  fiedler decompose roads.mtx -k 100 --level 1 --alpha 5 --beta 2 --json",
            std::move(groups)};
  }

  Status run() override {
    check_pair_flags();
    Job job(job_, {Format::csv, Format::npy, Format::npz}, {.matrix = true});
    if (job.input().points.rows() > 0 && !job_.method.neighbors.count) {
      refuse("decompose needs a sparse graph or a matrix; --neighbors makes a graph from points");
    }
    if (job.matrix() != nullptr && !k_ && !job_.output.plots.empty()) {
      refuse("--plot draws the spectrum of a matrix, so it needs -k");
    }
    if (k_) check_range(*k_, 1, job.n(), "k");
    const Decomposition levels = levels_of(job);
    job.warn(levels.warnings());

    pairs_.seed = job_.method.solver.seed;
    if (job_.has("--tol")) pairs_.tol = job_.method.solver.tol;
    std::vector<CompletionStep> steps;
    const Eigenpairs pairs = k_ ? levels.eigs(*k_, pairs_, &steps) : Eigenpairs();
    job.record_run(!k_ || pairs.converged, "hierarchical", pairs.warnings);
    if (k_) report_pairs(pairs, steps, job.report());
    const std::string table = report_levels(levels, job.report());
    const Status status = finish(levels, pairs, job);
    if (job_.output.json) return status;
    print(table);
    if (!k_) return status;
    print("\n");
    print_array({"values", pairs.values});
    return status;
  }

 private:
  void check_pair_flags() const {
    for (const char* flag : {"--level", "--tol"}) {
      if (job_.has(flag) && !k_) refuse("{} is for eigenpairs, so it needs -k", flag);
    }
    for (const char* flag : {"--alpha", "--beta", "--start"}) {
      if (job_.has(flag) && pairs_.level == 0) {
        refuse("{} is for Algorithm 6, so it needs -k and a --level above 0", flag);
      }
    }
  }

  Decomposition levels_of(Job& job) {
    options_.laplacian = job_.method.solver.laplacian;
    try {
      return job.matrix() != nullptr
                 ? decompose(*job.matrix(), options_)
                 : decompose(dynamic_cast<const SparseGraph&>(job.graph()), options_);
    } catch (const InputError& error) {
      if (!std::string_view(error.what()).starts_with("errors[")) throw;
      refuse("--errors: {}", error.what());
    }
  }

  void report_pairs(const Eigenpairs& pairs, const std::vector<CompletionStep>& steps,
                    Report& report) const {
    report.set("level", pairs_.level);
    report.set("values", pairs.values);
    report.set("residuals", pairs.residuals);
    report.set("products", pairs.products);
    report.set("detail", pairs.detail);
    if (pairs_.level == 0) return;
    if (!pairs_.tol) report.set("tol", std::numeric_limits<double>::quiet_NaN());
    report.set("alpha", pairs_.alpha);
    report.set("beta", pairs_.beta);
    std::vector<Report> rows;
    std::ranges::transform(steps, std::back_inserter(rows), step_report);
    report.set("steps", rows);
  }

  // Returns the same as a table.
  std::string report_levels(const Decomposition& levels, Report& report) const {
    std::string table =
        "level     error      size     nnz(A)       |A|     nnz(M)  cond(M)  cond(B)\n";
    std::vector<Report> rows;
    for (Index level = 0; level < std::ssize(levels.sizes()); ++level) {
      const LevelFigures figures = levels.figures(level);
      rows.push_back(level_report(figures));
      table += level_line(level, figures);
    }
    report.set("sizes", sizes_of(levels));
    report.set("errors", errors_of(levels));
    report.set("condition", options_.condition);
    report.set("shift", levels.shift());
    report.set("levels", rows);
    return table;
  }

  static Labels sizes_of(const Decomposition& levels) {
    const std::vector<Index> sizes = levels.sizes();
    return Labels::Map(sizes.data(), std::ssize(sizes));
  }

  static Vector errors_of(const Decomposition& levels) {
    const std::vector<double> errors = levels.errors();
    return Vector::Map(errors.data(), std::ssize(errors));
  }

  Status finish(const Decomposition& levels, const Eigenpairs& pairs, Job& job) const {
    const Labels sizes = sizes_of(levels);
    const Vector errors = errors_of(levels);
    const Vector shift = Vector::Constant(1, levels.shift());
    const Index n = job.n();
    Labels patches(n * errors.size());
    std::list<CompressedRows> matrices;
    for (Index level = 1; level < sizes.size(); ++level) {
      patches.segment((level - 1) * n, n) = levels.partition(level);
      if (!job.outputs().has_result(Format::npz)) continue;
      matrices.emplace_back(fmt::format("basis{}", level), levels.basis(level));
      matrices.emplace_back(fmt::format("stiffness{}", level), levels.stiffness(level));
      matrices.emplace_back(fmt::format("mass{}", level), levels.mass(level));
    }
    Results results{
        .arrays = {{"patches", patches}, {"sizes", sizes}, {"errors", errors}, {"shift", shift}},
        .plot = [&] {
          return k_ ? plot::spectrum_chart(job.heading("Spectrum"), pairs.values)
                    : job.draw_classes("Patches", "Patch", patches.tail(n));
        }};
    io::Array& table = results.arrays.front();
    table.rows = n;
    table.columns = errors.size();
    table.axes = 2;
    for (const CompressedRows& each : matrices) {
      results.arrays.insert(results.arrays.end(), {{each.names[0], each.data},
                                                   {each.names[1], each.indices},
                                                   {each.names[2], each.starts}});
    }
    if (k_) {
      results.arrays.insert(
          results.arrays.end(),
          {{"vectors", pairs.vectors}, {"values", pairs.values}, {"residuals", pairs.residuals}});
    }
    return job.finish(results, {});
  }

  JobOptions job_;
  DecomposeOptions options_;
  LevelEigsOptions pairs_;
  std::optional<Index> k_;
};

}  // namespace

std::unique_ptr<Command> decompose_command() { return std::make_unique<Decompose>(); }

}  // namespace fiedler::cli
