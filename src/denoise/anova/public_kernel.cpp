// The anova model's windows and kernel on their own.
#include "fiedler/anova.hpp"

#include "core/check.hpp"
#include "denoise/anova/model.hpp"

namespace fiedler {
namespace {

anova::Problem checked_problem(const Pixels& image, Index radius) {
  check_range(radius, 0, anova::Constants::largest_radius, "radius");
  return {image, denoising::survey(image, "the image").colours, denoising::whole(image), radius};
}

}  // namespace

Windows anova_windows(const Pixels& image, Index radius) {
  return checked_problem(image, radius).windows;
}

struct AnovaKernel::Parts {
  Parts(const Pixels& image, double sigma, const AnovaKernelOptions& options)
      : problem(checked_problem(image, options.radius)),
        kernel(problem.patches, problem.windows, sigma, options.tol) {}

  anova::Problem problem;
  anova::PatchKernel kernel;
};

AnovaKernel::AnovaKernel(const Pixels& image, double sigma, const AnovaKernelOptions& options) {
  if (!(sigma > 0 && std::isfinite(sigma)))
    refuse("sigma is {}; it must be finite and above 0", sigma);
  check_tolerance(options.tol);
  parts_ = std::make_shared<const Parts>(image, sigma, options);
}

Index AnovaKernel::size() const { return parts_->kernel.size(); }
void AnovaKernel::multiply(ConstBlock x, Block y) const { parts_->kernel.multiply(x, y); }
const Windows& AnovaKernel::windows() const { return parts_->problem.windows; }
std::vector<std::string> AnovaKernel::warnings() const { return parts_->kernel.warnings(); }

}  // namespace fiedler
