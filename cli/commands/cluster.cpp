// fiedler cluster: spectral clustering of points or a graph, and segmentation of an image by
// colour.
#include "fiedler/cluster.hpp"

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

class Cluster : public Command {
 public:
  Usage usage() override {
    return {
        "cluster", "Split points or nodes into clusters, or an image into segments by colour",
        "  fiedler cluster points.csv -k 5 --sigma 3.5 -o labels.csv --plot clusters.svg\n"
        "  fiedler cluster friends.edges -k 4 -o groups.csv\n"
        "  fiedler cluster photo.jpg -k 4          # writes photo-segments.png",
        options_.flags(
            {{"-k", "N", "The number of clusters (required)", into(k_), Flag::Use::required},
             {"--restarts", "N", "Runs of k-means, of which the best is kept (default: 10)",
              into(restarts_)}},
            "Write the labels (.csv, .npy, .npz), or an image's segments (.png)", "the clusters")};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    Job job(options_, {Format::csv, Format::npy, Format::npz, Format::png});
    const std::optional<Image>& image = job.input().image;
    check_range(k_, 1, job.n(), "k");
    if (!image && job.outputs().has_result(Format::png)) {
      refuse("-o writes a PNG file only for an image; --plot draws the clusters");
    }
    const bool has_output = !options_.output.paths.empty();
    const std::string picture = default_picture(options_.input.path);
    if (image && !has_output) job.outputs().add(picture, Content::result, {Format::png});

    const EigsOptions& solver = options_.method.solver;
    const Clustering clustering = cluster(job.graph(), k_,
                                          {.laplacian = solver.laplacian,
                                           .method = solver.method,
                                           .tol = solver.tol,
                                           .seed = solver.seed,
                                           .restarts = restarts_,
                                           .samples = solver.samples,
                                           .rank = solver.rank});
    job.record(clustering);
    job.report().set("sizes", clustering.sizes);
    job.report().set("inertia", clustering.inertia);

    const std::string found = io::counted(clustering.sizes.size(), image ? "segment" : "cluster");
    const io::Array labels("labels", clustering.labels, world());
    const Status status =
        job.finish({.arrays = {labels,
                               {"sizes", clustering.sizes},
                               {"values", clustering.values},
                               {"residuals", clustering.residuals}},
                    .plot = [&] { return job.draw_classes(found, "Cluster", clustering.labels); },
                    .picture = [&] { return job.paint(clustering.labels); }},
                   image || has_output ? std::nullopt : std::optional(labels));
    if (image && !has_output) tell("note", "wrote the segments to " + picture);
    return status;
  }

 private:
  JobOptions options_;
  Index k_ = 0;
  int restarts_ = ClusterOptions().restarts;
};

}  // namespace

std::unique_ptr<Command> cluster_command() { return std::make_unique<Cluster>(); }

}  // namespace fiedler::cli
