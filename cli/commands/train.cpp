// fiedler train: learns a denoiser's constants from clean images.
#include "fiedler/train.hpp"

#include <fmt/core.h>

#include <deque>

#include "console.hpp"
#include "core/check.hpp"
#include "core/ranks/dealing.hpp"
#include "image_files.hpp"
#include "io/saved.hpp"
#include "outputs.hpp"
#include "report.hpp"
#include "values.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

struct SetPaths {
  std::string clean;
  std::string noisy;
};

// Adds the set's lines to the table.
Report report_set(std::string_view set, const SetScores& scores, std::string& table) {
  Report report;
  report.set("images", scores.images);
  for (const auto& [stage, own] :
       {std::pair("noisy", scores.noisy), std::pair("before", scores.before),
        std::pair("after", scores.after)}) {
    Report row;
    row.set("loss", own.loss);
    row.set("psnr", own.psnr);
    row.set("ssim", own.ssim);
    report.set(stage, row);
    table += fmt::format("{:<11} {:<7} {:>9.5f} {:>8.3f} {:>7.4f}\n", set, stage, own.loss,
                         own.psnr, own.ssim);
  }
  return report;
}

class Train : public Command {
 public:
  Usage usage() override {
    return {
        "train",
        "Learn a denoiser's constants from clean images",
        "  fiedler train clean --noise 15,25 -o model.npz\n"
        "  fiedler train clean --noisy noisy --validation clean2 --validation-noisy noisy2 -o "
        "model.npz\n"
        "  fiedler denoise photo.png --model model.npz",
        {{"Options",
          {{"CLEAN", "FOLDER", "The clean images, or one", into(training_.clean),
            Flag::Use::required},
           {"--noisy", "FOLDER", "Their noisy versions, under the same names",
            into(training_.noisy)},
           {"--noise", "LIST", "The levels of noise to add, or that of --noisy",
            into(options_.noise), Flag::Use::repeated},
           {"--validation", "FOLDER", "Clean images that are only scored", into(validation_.clean)},
           {"--validation-noisy", "FOLDER", "Their noisy versions", into(validation_.noisy)},
           {"--model", "NAME", "To start from: patch (default), anova, or a file", into(model_)},
           {"--learn", "NAME", "all (default), or lambda alone", into(options_.learn, parse_learn)},
           {"--max-evaluations", "N", "Of the loss (default: 30)", into(options_.max_evaluations)},
           {"--max-pixels", "N", "To train on, in random crops (default: 65536)",
            into(options_.max_pixels)},
           seed_flag(options_.seed),
           threads_flag()}},
         {"Output",
          {{"-o,--output", "FILE", "Write the model (.npz; required)", into(output_),
            Flag::Use::required},
           json_flag(json_)}}}};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    if (training_.noisy.empty() && options_.noise.empty())
      refuse("give the noisy images by --noisy, or a level of noise to add by --noise");
    if (validation_.clean.empty() && !validation_.noisy.empty())
      refuse("--validation-noisy needs --validation");
    Outputs outputs({.paths = {output_}, .plots = {}}, {Format::npz}, training_.clean);
    options_.model = denoiser_named(model_);
    options_.ranks = world();
    std::vector<Pixels> clean;
    std::vector<Pixels> noisy;
    read_set(training_, "--noisy", clean, noisy);
    if (!validation_.clean.empty())
      read_set(validation_, "--validation-noisy", options_.validation_clean,
               options_.validation_noisy);

    const Stopwatch watch;
    const Denoiser model = train_denoiser(clean, noisy, options_);
    const double seconds = watch.seconds();
    const TrainingReport& run = model.report;
    for (const std::string& warning : run.warnings) tell("warning", warning);
    if (!run.converged)
      tell("note",
           "the evaluations ran out before the loss settled; --max-evaluations allows more");
    outputs.write({.arrays = {}, .plot = {}, .archive = [&](io::Sink& sink) {
                     io::write_denoiser(model, sink);
                   }});

    Report report;
    Report constants;
    for (Index j = 0; const std::string& constant : constant_names(model.model))
      constants.set(constant, Vector(model.constants.col(j++)));
    std::string table = fmt::format("{:<19} {:>9} {:>8} {:>7}\n", "", "loss", "PSNR", "SSIM");
    report.set("model", name(model.model));
    report.set("method", run.method);
    report.set("converged", run.converged);
    report.set("losses", run.losses);
    report.set("training", report_set("training", run.training, table));
    if (run.validation.images > 0)
      report.set("validation", report_set("validation", run.validation, table));
    report.set("constants", constants);
    report_effort(seconds, report);
    report.set("outputs", outputs.paths());
    report.set("warnings", run.warnings);
    print(json_ ? report.text() : table);
    return Status::done;
  }

 private:
  void read_set(const SetPaths& paths, std::string_view flag, std::vector<Pixels>& clean,
                std::vector<Pixels>& noisy) {
    const std::vector<std::filesystem::path> files = images_at(paths.clean);
    const Share share = even_share(world(), std::ssize(files));
    for (const auto& file : std::span(files).subspan(share.first, share.count))
      clean.emplace_back(images_.emplace_back(read_image(file)));
    if (paths.noisy.empty()) return;
    const std::vector<std::filesystem::path> partners = partners_at(paths.noisy, files, flag);
    for (const auto& file : std::span(partners).subspan(share.first, share.count)) {
      noisy.emplace_back(images_.emplace_back(read_image(file)));
      try {
        psnr(clean[noisy.size() - 1], noisy.back());  // so that a mismatch names its file
      } catch (const InputError& error) {
        refuse("{}: {}", file.native(), error.what());
      }
    }
  }

  SetPaths training_;
  SetPaths validation_;
  std::string output_;
  std::string model_ = "patch";
  TrainOptions options_;
  bool json_ = false;
  std::deque<Image> images_;  // which the options' views point into
};

}  // namespace

std::unique_ptr<Command> train_command() { return std::make_unique<Train>(); }

}  // namespace fiedler::cli
