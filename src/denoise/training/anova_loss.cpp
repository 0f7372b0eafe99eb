// The anova model's loss, in log(fidelity) and log(width) (Miniguano-Trujillo, Pearson and
// Goddard, section 2.4). With A u = lambda f and A p = u - clean, half the squared error has the
// slopes (f - u)' p in lambda and -mu p' (dL / d sigma) u in sigma.
#include <algorithm>
#include <deque>

#include "core/ranks/row_space.hpp"
#include "denoise/anova/model.hpp"
#include "denoise/training/losses.hpp"

namespace fiedler::training {
namespace {

using anova::Constants;

class AnovaSample {
 public:
  AnovaSample(const Crop& crop, Index radius)
      : problem_(crop.pair->noisy, crop.pair->colours, crop.window, radius),
        clean_(anova::read_columns(crop.pair->clean, crop.pair->colours, crop.window)),
        noise_(crop.pair->noise / std::sqrt(crop.pair->colours)),
        weight_(crop.weight / (crop.pair->noise * crop.pair->noise)) {}

  double add(const Constants& constants, double tol, Vector* gradient) {
    if (constants.width != width_) {
      system_.reset();
      system_.emplace(
          kernel_.emplace(problem_.patches, problem_.windows, constants.width * noise_, tol));
      width_ = constants.width;
    }
    const anova::SystemOptions options{constants.fidelity * static_cast<double>(clean_.rows()), 1,
                                       tol};
    const Matrix u = system_->solve(problem_.values, options).x;
    const Matrix errors = u - clean_;
    if (gradient != nullptr) {
      // The mean of p meets only vectors without one.
      Matrix p = system_->solve(errors, options).x / options.lambda;
      p.rowwise() -= p.colwise().mean().eval();
      (*gradient)[0] += 2 * weight_ * options.lambda * (problem_.values - u).cwiseProduct(p).sum();
      (*gradient)[1] -= 2 * weight_ * kernel_->sensitivity(p, u.rowwise() - u.colwise().mean());
    }
    return weight_ * errors.squaredNorm();
  }

 private:
  anova::Problem problem_;
  Matrix clean_;
  double noise_;
  double weight_;
  double width_ = 0;  // of the kernel, which serves every lambda
  std::optional<anova::PatchKernel> kernel_;
  std::optional<anova::NonlocalSystem> system_;
};

}  // namespace

Loss anova_loss(const std::vector<Crop>& crops, const Matrix& start, Learn learn, double tol,
                const RowSpace& space) {
  const Constants first = Constants::checked(start);
  auto samples = std::make_shared<std::deque<AnovaSample>>();
  for (const Crop& crop : crops) samples->emplace_back(crop, static_cast<Index>(first.radius));

  const Index count = learn == Learn::lambda ? 1 : 2;
  const auto logarithms = [&](double fidelity, double width) -> Vector {
    return Eigen::Array2d(fidelity, width).log().head(count);
  };
  Box box{logarithms(first.fidelity, first.width),
          logarithms(Constants::fidelities[0], Constants::widths[0]),
          logarithms(Constants::fidelities[1], Constants::widths[1])};
  box.start = box.start.cwiseMax(box.low).cwiseMin(box.high);
  const auto constants_at = [=](const Vector& x) {
    return Constants{first.radius, std::exp(x[0]), count == 1 ? first.width : std::exp(x[1])};
  };
  const auto function = [=](const Vector& x, Vector* gradient) {
    if (gradient != nullptr) gradient->setZero();
    double sum = 0;
    for (AnovaSample& sample : *samples) sum += sample.add(constants_at(x), tol, gradient);
    if (gradient != nullptr) *gradient = space.sums(*gradient);
    return space.sum(sum);
  };
  return {box, function, [=](const Vector& x) { return constants_at(x).table(); }};
}

}  // namespace fiedler::training
