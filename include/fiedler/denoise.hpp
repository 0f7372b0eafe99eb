// Nonlocal denoising (Miniguano-Trujillo, Pearson and Goddard): the result u solves
// (lambda I + mu L) u = lambda f, where L is the Laplacian of a graph that joins pixels with
// similar surroundings.
//
//   const fiedler::Denoised clean = fiedler::denoise(fiedler::read_image("noisy.png"));
//   fiedler::write_image(clean.image, "clean.png");
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/image.hpp"
#include "fiedler/kernel.hpp"

namespace fiedler {

enum class DenoiseModel {
  patch,  ///< a few passes on a sparse graph of nearby patches
  anova,  ///< the paper's: one solve on the full graph of an additive kernel
};

/// The basis in which the anova model's system is solved; see BasisChange.
enum class DenoiseBasis {
  unitary,  ///< the paper's U
  sparse,   ///< the paper's Q
  plain,    ///< the pixels, with nothing split off
};

enum class DenoisePreconditioner {
  jacobi,    ///< the diagonal
  row_norm,  ///< named "row-norm": the 2-norms of the rows, without products of different windows
  none,
};

std::string_view name(DenoiseModel model);
std::string_view name(DenoiseBasis basis);
std::string_view name(DenoisePreconditioner preconditioner);
DenoiseModel parse_denoise_model(std::string_view text);
DenoiseBasis parse_denoise_basis(std::string_view text);
DenoisePreconditioner parse_denoise_preconditioner(std::string_view text);

/// Means over pairs of a clean image and another.
struct ImageScores {
  double loss = 0;  ///< the mean squared error over the noise's variance
  double psnr = 0;  ///< in dB
  double ssim = 0;
};

struct SetScores {
  Index images = 0;  ///< 0 if there was no such set
  ImageScores noisy{};
  ImageScores before{};  ///< denoised with the constants that training started from
  ImageScores after{};
};

struct TrainingReport {
  SetScores training{};
  SetScores validation{};
  std::string method{};   ///< "brent" or "l-bfgs-b"; empty if the model is not trained
  Vector losses{};        ///< the lowest so far at each evaluation, on the pixels trained on
  bool converged = true;  ///< false if the evaluations ran out first
  std::vector<std::string> warnings{};
};

/// A model with its constants.
struct Denoiser {
  /// With the constants that Fiedler ships.
  Denoiser(DenoiseModel kind = DenoiseModel::patch) : model(kind) {}

  DenoiseModel model;

  /// A row for each pass, and a column for each of `constant_names`. If it is empty, those that
  /// ship for the image at hand are taken.
  Matrix constants{};

  TrainingReport report{};

  /// `load` opens the file.
  void save(const std::filesystem::path& path) const;
};

std::vector<std::string> constant_names(DenoiseModel model);
Matrix shipped_constants(DenoiseModel model, bool colour);

/// For the anova model alone. What is not set follows from its constants and the noise.
struct AnovaOptions {
  std::optional<double> sigma{};  ///< of the Gaussian kernel, on the image's scale
  std::optional<double> lambda{};
  std::optional<double> mu{};     ///< 0.01 by default; only its ratio to lambda matters
  std::optional<Index> radius{};  ///< of a patch; 3 gives 17 windows, and 5 gives 41
  DenoiseBasis basis = DenoiseBasis::unitary;
  DenoisePreconditioner preconditioner = DenoisePreconditioner::jacobi;
  std::optional<Index> max_iterations{};  ///< 1,000 by default
};

struct DenoiseOptions {
  std::optional<double> noise{};  ///< its standard deviation on the image's scale; else estimated
  Denoiser model{};

  /// For patch, on the root mean square of each solve's residual, over the noise; by default 0.05.
  /// For anova, on the relative residual and the kernel sums; by default 1e-6.
  std::optional<double> tol{};

  AnovaOptions anova{};

  /// Whether the last of 2 or 4 channels is alpha, which is copied. If not, it is denoised on its
  /// own. By default it is copied, with a warning unless it is known to be alpha, or is a mask.
  std::optional<bool> alpha{};
};

struct DenoiseReport {
  double noise = 0;
  bool estimated = false;  ///< whether `noise` was
  DenoiseModel model = DenoiseModel::patch;
  Index iterations = 0;  ///< the most that a solve took
  double residual = 0;   ///< the largest, as `tol` measures it
  bool converged = true;
  std::vector<std::string> warnings{};

  // Of the anova model.
  double sigma = 0;
  double lambda = 0;
  double mu = 0;
  double condition = 0;  ///< 1 + 2 mu max(degrees) / lambda, at most twice the system's own
  Windows windows{};     ///< of a patch's pixels, which are counted row by row
};

struct Denoised : DenoiseReport {
  Image image;  ///< with the size, depth, scale and alpha of the input
};

Denoised denoise(const Image& image, const DenoiseOptions& options = {});

/// `result` has the type and the size of the image's samples, and lies apart from them.
DenoiseReport denoise(const Pixels& image, void* result, const DenoiseOptions& options = {});

/// The standard deviation of white noise, from the smallest principal components of patches (Chen,
/// Zhu and Heng, 2015).
double estimate_noise(const Pixels& image);

/// The peak signal-to-noise ratio in dB, and the structural similarity in 7 x 7 windows (Wang,
/// Bovik, Sheikh and Simoncelli, 2004), which is NaN for a smaller image. Both leave out alpha. By
/// default `range` is that of whole numbers of up to 16 bits, or else 1, 255 or 65535, as the
/// reference suggests.
double psnr(const Pixels& reference, const Pixels& image, std::optional<double> range = {});
double ssim(const Pixels& reference, const Pixels& image, std::optional<double> range = {});

}  // namespace fiedler
