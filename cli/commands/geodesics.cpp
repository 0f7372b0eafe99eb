// fiedler geodesics: distances within a shape.
#include "fiedler/geodesics.hpp"

#include "signal_tables.hpp"
#include "values.hpp"

namespace fiedler::cli {
namespace {

class Geodesics : public Command {
 public:
  Usage usage() override {
    return {"geodesics", "Find the distance within a shape from each vertex to the nearest source",
            "  fiedler geodesics bunny.ply --sources 0 -o distances.ply --plot distances.png\n"
            "  fiedler geodesics scan.xyz --sources 12,840 -o distances.csv",
            options_.shape_only_flags({{"--sources", "LIST", "Vertices, counted from 0 (required)",
                                        into(sources_), Flag::Use::required}},
                                      "Write the distances (.csv, .npy, .npz, .ply)",
                                      "them on the shape", {"--boundary", "--show"})};
  }

  Status run() override {
    Job job(options_, {Format::csv, Format::npy, Format::npz, Format::ply});
    const Labels sources = Labels::Map(sources_.data(), std::ssize(sources_));
    const Matrix distances = geodesics(job.mesh(), sources);
    std::vector<std::string> warnings;
    if (const Index cut_off = distances.array().isInf().count(); cut_off > 0) {
      warnings.push_back(fmt::format(
          "no path leads to {} of the {} vertices, whose distance is infinite", cut_off, job.n()));
    }
    job.record_run(true, "heat", warnings);
    job.report().set("sources", sources);
    job.report().set("largest", distances.array().isInf().select(0, distances).maxCoeff());
    job.paint_shape("Geodesic distance", "distance", distances);
    const io::Array array = signal_array("distances", distances);
    return job.finish({.arrays = {array}, .plot = {}},
                      options_.output.paths.empty() ? std::optional(array) : std::nullopt);
  }

 private:
  JobOptions options_;
  std::vector<Index> sources_;
};

}  // namespace

std::unique_ptr<Command> geodesics_command() { return std::make_unique<Geodesics>(); }

}  // namespace fiedler::cli
