// fiedler generate: point clouds for trials and benchmarks.
#include "fiedler/generate.hpp"

#include <fmt/core.h>

#include "console.hpp"
#include "io/plot/charts.hpp"
#include "io/text.hpp"
#include "outputs.hpp"
#include "report.hpp"
#include "values.hpp"

namespace fiedler::cli {
namespace {

class Generate : public Command {
 public:
  Usage usage() override {
    FlagGroup output =
        output_.flags("Write the points (.csv, .npy), or them with labels (.npz)", "the points");
    output.flags.insert(
        output.flags.begin() + 1,
        {"--labels", "FILE", "Write each point's class (.csv, .npy)", into(labels_)});
    return {"generate",
            "Make a cloud of points to try the other commands on",
            "  fiedler generate spiral -n 1000000 -o points.npy --labels classes.npy\n"
            "  fiedler generate spiral -n 5000 | fiedler cluster - -k 5 --sigma 3.5",
            {{"Options",
              {{"SHAPE", "NAME", "spiral, crescent, swiss-roll or shapes",
                into(shape_, parse_shape), Flag::Use::required},
               {"-n", "N", "The number of points (default: 10000)", into(n_)},
               seed_flag(seed_),
               threads_flag()}},
             output}};
  }

  Status run() override {
    Outputs outputs(output_, {Format::csv, Format::npy, Format::npz}, "");
    if (labels_) outputs.add(*labels_, Content::labels, {Format::csv, Format::npy});

    const Sample sample = generate(shape_, n_, seed_);
    const io::Array points("points", sample.points);
    outputs.write(
        {.arrays = {points, {"labels", sample.labels}}, .plot = [&] { return draw(sample); }});
    if (output_.json) {
      print(report(sample, outputs).text());
    } else if (output_.paths.empty()) {
      print_array(points);
    }
    return Status::done;
  }

 private:
  [[nodiscard]] plot::Drawing draw(const Sample& sample) const {
    return plot::cloud_chart({fmt::format("Generated {}", name(shape_)),
                              fmt::format("{} · seed {}", io::counted(n_, "point"), seed_)},
                             {sample.points, {"x", "y", "z"}, sample.labels, "Class (points)"});
  }

  [[nodiscard]] Report report(const Sample& sample, const Outputs& outputs) const {
    Report fields;
    fields.set("shape", name(shape_));
    fields.set("n", n_);
    fields.set("dimensions", sample.points.cols());
    fields.set("classes", sample.labels.maxCoeff() + 1);
    fields.set("seed", seed_);
    fields.set("outputs", outputs.paths());
    return fields;
  }

  Shape shape_ = Shape::spiral;
  Index n_ = 10'000;
  std::uint64_t seed_ = 0;
  std::optional<std::string> labels_;
  OutputOptions output_;
};

}  // namespace

std::unique_ptr<Command> generate_command() { return std::make_unique<Generate>(); }

}  // namespace fiedler::cli
