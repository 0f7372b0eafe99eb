// fiedler predict: places new points by a model that cluster, label or embed has saved.
#include "console.hpp"
#include "inputs.hpp"
#include "io/classes/names.hpp"
#include "outputs.hpp"
#include "regression_tables.hpp"
#include "report.hpp"
#include "values.hpp"

namespace fiedler::cli {
namespace {

class PlacePoints : public Command {
 public:
  Usage usage() override {
    FlagGroup output = output_.flags("Write the labels or the coordinates (.csv, .npy)", "");
    std::erase_if(output.flags, [](const Flag& flag) { return flag.names == "--plot"; });
    return {
        "predict",
        "Give new points their clusters, classes or coordinates, by a saved model",
        "  fiedler predict model.npz newcomers.csv -o labels.csv",
        {{"Options",
          {{"MODEL", "FILE", "From --model of cluster, label or embed, or saved in Python or C++",
            into(model_path_), Flag::Use::required},
           threads_flag()}},
         output,
         input_.flags()}};
  }

  Status run() override {
    Outputs outputs(output_, {Format::csv, Format::npy}, input_.path);
    outputs.protect(model_path_);
    const Predictor model = load_predictor(model_path_);
    const Input targets = read_targets(input_, model.columns, model.features());

    const Stopwatch watch;
    const Points points(targets.points);
    const Labels labels = model.has_labels() ? model.predict(points) : Labels();
    const Matrix coordinates = model.has_labels() ? Matrix() : model.transform(points);
    Report report;
    report.set("n", points.rows());
    report_effort(watch.seconds(), report);

    const auto write = [&](Format format, io::Sink& sink) {
      if (model.classes.empty()) return false;
      if (format == Format::csv) {
        io::write_classes(labels, model.classes, sink);
      } else {
        io::write_member(class_member("", labels, model.classes, model.numbered_classes, {}), sink);
      }
      return true;
    };
    const io::Array result =
        model.has_labels() ? io::Array("labels", labels) : io::Array("coordinates", coordinates);
    outputs.write({.arrays = {result}, .plot = {}, .writer = write});
    if (output_.json) {
      report.set("outputs", outputs.paths());
      report.set("warnings", targets.warnings);
      print(report.text());
    } else if (output_.paths.empty()) {
      if (io::Sink sink = standard_output(); !write(Format::csv, sink)) print_array(result);
    }
    return Status::done;
  }

 private:
  std::string model_path_;
  InputOptions input_;
  OutputOptions output_;
};

}  // namespace

std::unique_ptr<Command> predict_command() { return std::make_unique<PlacePoints>(); }

}  // namespace fiedler::cli
