// fiedler denoise: one image, or each of a folder.
#include <fmt/core.h>

#include <algorithm>

#include "console.hpp"
#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "image_files.hpp"
#include "interrupts.hpp"
#include "io/readers.hpp"
#include "io/writers.hpp"
#include "options.hpp"
#include "report.hpp"
#include "values.hpp"
#include "world.hpp"

namespace fiedler::cli {
namespace {

namespace fs = std::filesystem;

struct Task {
  fs::path input;
  fs::path output;
  fs::path reference{};
};

/// What became of a task.
struct Outcome {
  Status status = Status::done;
  Report report;
  std::string line;
  std::string error;
  std::vector<std::string> warnings;
};

/// The outcomes of all ranks that have one, in order.
std::vector<Outcome> gathered(const std::optional<Outcome>& own) {
  std::vector<std::string> texts;
  if (own) {
    texts = {std::to_string(static_cast<int>(own->status)), own->report.text(), own->line,
             own->error, std::to_string(own->warnings.size())};
    texts.insert(texts.end(), own->warnings.begin(), own->warnings.end());
  }
  texts = across::gather(world(), texts);
  std::vector<Outcome> all;
  for (auto next = texts.begin(); next != texts.end();) {
    const auto end = next + 5 + std::stoi(next[4]);
    all.push_back({static_cast<Status>(std::stoi(next[0])),
                   Report::parse(next[1]),
                   next[2],
                   next[3],
                   {next + 5, end}});
    next = end;
  }
  return all;
}

void report_run(const DenoiseReport& run, Report& report) {
  report.set("model", name(run.model));
  report.set("noise", run.noise);
  report.set("estimated", run.estimated);
  report.set("converged", run.converged);
  report.set("iterations", run.iterations);
  report.set("residual", run.residual);
  report.set("warnings", run.warnings);
  if (run.windows.empty()) return;
  report.set("sigma", run.sigma);
  report.set("lambda", run.lambda);
  report.set("mu", run.mu);
  report.set("condition", run.condition);
  report.set("windows", std::ssize(run.windows));
}

class Denoise : public Command {
 public:
  Usage usage() override {
    AnovaOptions& anova = options_.anova;
    return {"denoise",
            "Remove noise from an image, or from each image of a folder",
            "  fiedler denoise noisy.png -o clean.png\n"
            "  fiedler denoise noisy.png -o clean.png --noise 25 --reference original.png\n"
            "  fiedler denoise scans -o cleaned --model scanner.npz",
            {{"Options",
              {{"INPUT", "FILE", "A PNG, JPEG, TIFF, PGM, PPM or NPY image, or a folder of them",
                into(input_), Flag::Use::required},
               {"--noise", "LEVEL",
                "Its standard deviation, on the image's scale\n(default: estimated)",
                into(options_.noise)},
               {"--model", "NAME", "patch (default), anova, or a file from `fiedler train`",
                into(model_)},
               {"--alpha", "yes|no",
                "Whether the last of 2 or 4 channels is alpha, and so is not\ndenoised (default: "
                "yes, with a warning unless the file says so)",
                into(options_.alpha, parse_yes_or_no)},
               {"--reference", "FILE", "The clean image or folder, for PSNR and SSIM",
                into(reference_)},
               {"--tol", "TOL",
                "Of the solves (default: 0.05 of the noise for patch,\nand 1e-6 for anova)",
                into(options_.tol)},
               threads_flag()}},
             {"Output",
              {{"-o,--output", "FILE",
                "The image (.png, .jpg, .tif, .pgm, .ppm, .npy) or folder\n(default: the input's "
                "name with -denoised)",
                into(output_)},
               {"--overwrite", "", "Allow the output to replace the input", switch_on(overwrite_)},
               {"--quality", "N", "Of a JPEG output, from 1 to 100 (default: 95)", into(quality_)},
               json_flag(json_)}},
             {"The model anova",
              {{"--sigma", "WIDTH", "Of the kernel (default: from the noise)", into(anova.sigma)},
               {"--lambda", "WEIGHT", "Of the noisy image (default: from its size)",
                into(anova.lambda)},
               {"--mu", "WEIGHT", "Of the Laplacian (default: 0.01)", into(anova.mu)},
               {"--radius", "N", "Of a patch (default: 3, for 17 windows)", into(anova.radius)},
               {"--basis", "NAME", "unitary (default), sparse or plain",
                into(anova.basis, parse_denoise_basis)},
               {"--preconditioner", "NAME", "jacobi (default), row-norm or none",
                into(anova.preconditioner, parse_denoise_preconditioner)},
               {"--max-iterations", "N", "Of conjugate gradients (default: 1000)",
                into(anova.max_iterations)}}}}};
  }

  [[nodiscard]] bool runs_sharded() const override { return true; }

  Status run() override {
    check_range(quality_, 1, 100, "--quality");
    options_.model = denoiser_named(model_);
    const std::uint8_t pixel = 0;
    std::uint8_t result = 0;
    denoise({&pixel, 1, 1, 1}, &result, options_);  // refuses bad options once, before any file

    std::error_code absent;
    const bool folder = fs::is_directory(input_, absent);
    const std::vector<Task> tasks = plan(folder);
    const Stopwatch watch;
    Status status = Status::done;
    std::vector<Report> reports;
    std::vector<std::string> outputs;
    if (std::ssize(tasks) < world().count()) {
      tell("note", fmt::format("ranks share out whole images, so only {} of the {} can work",
                               tasks.size(), world().count()));
    }
    while (reports.size() < tasks.size()) {
      std::optional<Outcome> own;
      const std::size_t turn = reports.size() + world().rank();
      if (turn < tasks.size()) own = attempt(tasks[turn], folder);
      for (Outcome& outcome : gathered(own)) {
        for (const std::string& warning : outcome.warnings) tell("warning", warning);
        if (outcome.error.empty()) {
          outputs.push_back(tasks[reports.size()].output);
        } else {
          tell("error", outcome.error);
        }
        if (!json_) print(outcome.line);
        status = std::max(status, outcome.status);
        reports.push_back(std::move(outcome.report));
      }
    }
    if (!json_) return status;
    Report report = folder ? Report() : std::move(reports.front());
    if (folder) report.set("images", reports);
    report.set("converged", status == Status::done);
    report_effort(watch.seconds(), report);
    report.set("outputs", outputs);
    print(report.text());
    return status;
  }

 private:
  [[nodiscard]] fs::path default_output(bool folder) const {
    if (folder) return fs::canonical(input_).filename().native() + "-denoised";
    const fs::path input = input_;
    if (!io::image_format(input))
      refuse("{} has no image's extension to name the output by; give -o", input_);
    return input.stem().native() + "-denoised" + input.extension().native();
  }

  [[nodiscard]] std::vector<Task> plan(bool folder) const {
    const std::vector<fs::path> images = images_at(input_);
    const std::vector<fs::path> references = reference_.empty()
                                                 ? std::vector<fs::path>(images.size())
                                                 : partners_at(reference_, images, "--reference");
    const fs::path output = output_.empty() ? default_output(folder) : fs::path(output_);
    std::error_code error;
    const bool is_folder = fs::is_directory(output, error);
    if (folder && !is_folder && io::image_format(output))
      refuse("{} is a folder, so -o must name one, not {}", input_, output_);
    std::vector<Task> tasks;
    for (std::size_t k = 0; k < images.size(); ++k) {
      const Task& task = tasks.emplace_back(Task{
          images[k], folder || is_folder ? output / images[k].filename() : output, references[k]});
      io::checked_format(task.output);
      if (!overwrite_ && fs::equivalent(task.input, task.output, error)) {
        refuse("cannot write {}: it is the input; --overwrite allows that", task.output.native());
      }
      if (fs::equivalent(task.reference, task.output, error))
        refuse("cannot write {}: it is the reference", task.output.native());
    }
    if (folder && !is_folder && !fs::create_directories(output, error) && error) {
      refuse("cannot make the folder {}: {}", output.native(), error.message());
    }
    return tasks;
  }

  // One broken file in a folder does not keep the others from their turn.
  [[nodiscard]] Outcome attempt(const Task& task, bool folder) const {
    Outcome outcome;
    outcome.report.set("file", task.input.native());
    try {
      work(task, outcome);
    } catch (const InputError& error) {
      if (!folder) throw;
      outcome.status = Status::bad_input;
      outcome.error = error.what();
      outcome.report.set("error", outcome.error);
    }
    return outcome;
  }

  void work(const Task& task, Outcome& outcome) const {
    Report& report = outcome.report;
    io::StagedFile file(task.output);
    remove_on_signal(file.temporary());
    Image image = read_image(task.input);
    const io::ImageFormat format = io::checked_format(task.output, &image);
    std::optional<Image> reference;
    if (!task.reference.empty()) reference = read_image(task.reference);
    double noisy_psnr = 0;
    Denoised result;
    try {
      if (reference) noisy_psnr = psnr(*reference, image);
      const bool is_array = io::image_format(task.input) == io::ImageFormat::npy;
      if (is_array) image.alpha = false;  // it does not say
      result = denoise(image, options_);
      if (is_array) result.image.alpha = options_.alpha != false;
    } catch (const InputError& error) {
      refuse("{}: {}", task.input.native(), error.what());
    }
    image = {};
    for (const std::string& warning : result.warnings)
      outcome.warnings.push_back(fmt::format("{}: {}", task.input.native(), warning));
    const std::string bytes = io::encode_image(result.image, format, quality_);
    file.write([&](io::Sink& sink) { sink.write(bytes); });
    file.publish();

    report.set("output", task.output.native());
    report.set("rows", result.image.rows);
    report.set("columns", result.image.columns);
    report.set("channels", Index{result.image.channels});
    report_run(result, report);
    std::string line = fmt::format("{}: noise {:.4g}{}", task.output.native(), result.noise,
                                   result.estimated ? " (estimated)" : "");
    if (reference) {
      // The scores are those of the file, with what JPEG has lost.
      if (format == io::ImageFormat::jpeg && result.image.bits == 8)
        result.image = io::read_jpeg(bytes);
      const double ratio = psnr(*reference, result.image);
      const double similarity = ssim(*reference, result.image);
      report.set("psnr", ratio);
      report.set("ssim", similarity);
      report.set("noisy_psnr", noisy_psnr);
      line += fmt::format(", PSNR {:.4f} dB, SSIM {:.6f}", ratio, similarity);
    }
    outcome.line = line + '\n';
    outcome.status = result.converged ? Status::done : Status::failed;
  }

  std::string input_;
  std::string output_;
  std::string reference_;
  std::string model_ = "patch";
  DenoiseOptions options_;
  int quality_ = io::default_jpeg_quality;
  bool overwrite_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> denoise_command() { return std::make_unique<Denoise>(); }

}  // namespace fiedler::cli
