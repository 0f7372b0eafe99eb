// The file of a denoiser. docs/denoising-training.md describes it.
#include "core/check.hpp"
#include "denoise/anova/model.hpp"
#include "denoise/patch/pass.hpp"
#include "io/archive.hpp"
#include "io/saved.hpp"
#include "io/text.hpp"

namespace fiedler {
namespace {

// Raise it for any change to what a constant means, and keep the older meaning at hand.
constexpr Index denoiser_version = 1;

void check_constants(const Denoiser& model) {
  if (model.constants.size() == 0) return;
  if (model.model == DenoiseModel::anova) {
    anova::Constants::checked(model.constants);
  } else {
    patch::to_passes(model.constants);
  }
}

Vector numbers_of(const SetScores& set) {
  Vector numbers(10);
  numbers << static_cast<double>(set.images), set.noisy.loss, set.noisy.psnr, set.noisy.ssim,
      set.before.loss, set.before.psnr, set.before.ssim, set.after.loss, set.after.psnr,
      set.after.ssim;
  return numbers;
}

SetScores read_scores(const io::ArchiveReader& archive, std::string_view name) {
  const Vector numbers = archive.flat(name).values;
  if (numbers.size() != 10 || !(numbers[0] >= 0 && numbers[0] <= 1e15))
    refuse("its member '{}' is not a count and 9 scores", name);
  const auto from = [&](Index k) {
    return ImageScores{numbers[k], numbers[k + 1], numbers[k + 2]};
  };
  return {static_cast<Index>(numbers[0]), from(1), from(4), from(7)};
}

}  // namespace

void io::write_denoiser(const Denoiser& model, Sink& sink) {
  check_constants(model);
  ArchiveWriter archive(denoiser_kind, denoiser_version);
  archive.add_text("model", name(model.model));
  archive.add_texts("names", constant_names(model.model));
  archive.add({"constants", model.constants});
  archive.add({"training", numbers_of(model.report.training)});
  archive.add({"validation", numbers_of(model.report.validation)});
  archive.add_text("method", model.report.method);
  archive.add({"losses", model.report.losses});
  archive.add_integer("converged", model.report.converged ? 1 : 0);
  archive.add_texts("warnings", model.report.warnings);
  archive.write(sink);
}

Denoiser io::read_denoiser(const ArchiveReader& archive) {
  archive.check_version(denoiser_version);
  Denoiser model(parse_denoise_model(printable(archive.text("model"))));
  if (archive.texts("names") != constant_names(model.model))
    refuse("its names are not those of the constants of the model '{}'", name(model.model));
  model.constants = archive.matrix("constants");
  check_constants(model);
  model.report = {read_scores(archive, "training"),
                  read_scores(archive, "validation"),
                  archive.text("method"),
                  archive.vector("losses"),
                  archive.integer("converged") != 0,
                  archive.texts("warnings")};
  return model;
}

void Denoiser::save(const std::filesystem::path& path) const {
  io::write_file(path, [&](io::Sink& sink) { io::write_denoiser(*this, sink); });
}

}  // namespace fiedler
