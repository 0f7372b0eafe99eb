// fiedler cluster: clusters of points or a graph, and segmentation of an image by
// colour.
#include "fiedler/cluster.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "console.hpp"
#include "core/check.hpp"
#include "io/text.hpp"
#include "job.hpp"
#include "values.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

/// In the working directory. It differs from the input's name, whatever that is.
std::string default_picture(const std::filesystem::path& input) {
  return input == "-" ? "segments.png" : input.stem().native() + "-segments.png";
}

void report_count(const Clustering& clustering, Report& report) {
  constexpr std::size_t told_runners_up = 3;
  std::vector<Report> candidates;
  std::vector<std::string> others;
  for (const auto& [k, score, gap] : clustering.candidates) {
    Report& entry = candidates.emplace_back();
    entry.set("k", k);
    entry.set("score", score);
    entry.set("gap", gap);
    if (candidates.size() > 1 && others.size() < told_runners_up)
      others.push_back(fmt::format("{} ({:.2g})", k, score));
  }
  report.set("candidates", candidates);
  std::string text = fmt::format("found k = {}", clustering.k());
  if (!others.empty()) {
    text += fmt::format(" (score {:.2g}), ahead of {}", clustering.candidates.front().score,
                        fmt::join(others, ", "));
  }
  tell("note", text + "; -k sets it");
}

class Cluster : public Command {
 public:
  Usage usage() override {
    return {"cluster", "Split points or nodes into clusters, or an image into segments by colour",
            "  fiedler cluster table.csv -o labels.csv --plot clusters.svg\n"
            "  fiedler cluster points.csv -k 5 --sigma 3.5 -o labels.csv\n"
            "  fiedler cluster friends.edges -k 4 -o groups.csv\n"
            "  fiedler cluster shape.obj --as mesh -k 6 -o parts.ply\n"
            "  fiedler cluster photo.jpg -k 4          # writes photo-segments.png",
            options_.flags_with_shape(
                {{"-k", "N", "The number of clusters (default: found from the data)", into(k_)},
                 {"--refine", "yes|no",
                  "Lower the cut of the spectral clusters, on a sparse graph (default:\nyes with "
                  "--graph auto or without -k)",
                  into(refine_, parse_yes_or_no)},
                 options_.model_flag(),
                 {"--restarts", "N", "Runs of k-means, of which the best is kept (default: 10)",
                  into(restarts_)}},
                "Write the labels (.csv, .npy, .npz, .ply), or an image's segments (.png)",
                "the clusters", {"--show"})};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    Job job(options_, {Format::csv, Format::npy, Format::npz, Format::png, Format::ply},
            {.raw_data = true});
    const std::optional<Image>& image = job.input().image;
    if (k_) check_range(*k_, 1, job.n(), "k");
    if (!image && job.outputs().has_result(Format::png)) {
      refuse("-o writes a PNG file only for an image; --plot draws the clusters");
    }
    const bool has_output = !options_.output.paths.empty();
    const std::string picture = default_picture(options_.input.path);
    if (image && !has_output) job.outputs().add(picture, Content::result, {Format::png});

    const EigsOptions& solver = options_.method.solver;
    if (!refine_ && job.input().points.size() == 0 && options_.method.kind && !world().several())
      refine_ = true;
    const ClusterOptions options{.laplacian = solver.laplacian,
                                 .method = solver.method,
                                 .tol = solver.tol,
                                 .seed = solver.seed,
                                 .restarts = restarts_,
                                 .samples = solver.samples,
                                 .rank = solver.rank,
                                 .refine = refine_,
                                 .boundary = options_.shape.boundary};
    Clustering clustering = job.run([&](const auto& graph) { return cluster(graph, k_, options); });
    const std::optional<Predictor> model = job.predictor(clustering.labels);
    job.share(clustering.labels);
    job.record(clustering);
    job.report().set("sizes", clustering.sizes);
    job.report().set("inertia", clustering.inertia);
    job.report().set("k", clustering.k());
    job.report().set("refinement", clustering.refinement);
    if (!k_) report_count(clustering, job.report());

    const std::string found = io::counted(clustering.sizes.size(), image ? "segment" : "cluster");
    job.paint_classes(found, "Cluster", clustering.labels);
    const io::Array labels("labels", clustering.labels, world());
    const auto draw = [&] {
      plot::Drawing drawing = job.draw_classes(found, "Cluster", clustering.labels);
      if (!is_first_rank() || clustering.candidates.empty()) return drawing;
      return plot::beside(std::move(drawing), plot::count_chart(clustering.candidates));
    };
    const Status status = job.finish({.arrays = {labels,
                                                 {"sizes", clustering.sizes},
                                                 {"values", clustering.values},
                                                 {"residuals", clustering.residuals}},
                                      .plot = draw,
                                      .picture = [&] { return job.paint(clustering.labels); },
                                      .model = [&] { return model.value(); }},
                                     image || has_output ? std::nullopt : std::optional(labels));
    if (image && !has_output) tell("note", "wrote the segments to " + picture);
    return status;
  }

 private:
  JobOptions options_;
  std::optional<Index> k_;
  std::optional<bool> refine_;
  int restarts_ = ClusterOptions().restarts;
};

}  // namespace

std::unique_ptr<Command> cluster_command() { return std::make_unique<Cluster>(); }

}  // namespace fiedler::cli
