// fiedler embed: the Laplacian eigenmap or the diffusion map of points, an image's pixels or a
// graph.
#include "fiedler/embed.hpp"

#include "core/check.hpp"
#include "job.hpp"
#include "values.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

class Embed : public Command {
 public:
  Usage usage() override {
    return {
        "embed", "Give each point or node coordinates from the Laplacian's eigenvectors",
        "  fiedler embed table.csv --graph auto -o coordinates.csv --plot embedding.png",
        options_.flags_with_shape(
            {{"--dimensions", "N", "Coordinates for each point (default: 2)", into(dimensions_)},
             {"--time", "T", "Give the diffusion map after T steps, which takes the density out",
              into(time_)},
             options_.model_flag()},
            "Write the coordinates (.csv, .npy, .npz, .ply)", "the embedding")};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    Job job(options_, {Format::csv, Format::npy, Format::npz, Format::ply});
    const Index n = job.n();
    if (n < 2) refuse("there is 1 point or node; an embedding needs at least 2");
    check_range(dimensions_, 1, n - 1, "dimensions");

    const EigsOptions solver = job.solver();
    Embedding embedding = job.run([&](const auto& graph) {
      return time_ ? diffusion_map(graph, dimensions_, *time_, solver)
                   : embed(graph, dimensions_, solver);
    });
    const std::optional<Predictor> model = job.predictor(embedding);
    job.share(embedding.coordinates);
    job.record(embedding);
    job.report().set("dimensions", dimensions_);
    if (time_) job.report().set("time", *time_);

    if (job.is_mesh()) {
      const Index shown = job.shown_column(embedding.coordinates);
      job.paint_shape("Coordinate", fmt::format("u{}", shown + 1), embedding.coordinates, shown);
    }

    const io::Array coordinates("coordinates", embedding.coordinates, world());
    return job.finish(
        {.arrays = {coordinates, {"values", embedding.values}, {"residuals", embedding.residuals}},
         .plot =
             [&] {
               return draw_embedding(job.heading("Embedding"), embedding.coordinates,
                                     embedding.values);
             },
         .model = [&] { return model.value(); }},
        options_.output.paths.empty() ? std::optional(coordinates) : std::nullopt);
  }

 private:
  JobOptions options_;
  Index dimensions_ = 2;
  std::optional<double> time_;
};

}  // namespace

std::unique_ptr<Command> embed_command() { return std::make_unique<Embed>(); }

}  // namespace fiedler::cli
