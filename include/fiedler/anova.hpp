// The kernel of the denoising model "anova". A pixel's features are the pixels of its patch, row by
// row, with zeros beyond the image. Of a colour image they are the means of the channels.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "fiedler/image.hpp"
#include "fiedler/kernel.hpp"
#include "fiedler/operator.hpp"

namespace fiedler {

/// The features in triples, by falling mutual information with the central one.
Windows anova_windows(const Pixels& image, Index radius = 3);

struct AnovaKernelOptions {
  Index radius = 3;   ///< of a patch
  double tol = 1e-6;  ///< the relative error of each product, in the 2-norm
};

/// The mean over the windows of exp(-r^2 / sigma^2), with its diagonal. Pixels go row by row.
class AnovaKernel final : public Operator {
 public:
  AnovaKernel(const Pixels& image, double sigma, const AnovaKernelOptions& options = {});

  [[nodiscard]] Index size() const override;
  void multiply(ConstBlock x, Block y) const override;

  [[nodiscard]] const Windows& windows() const;
  [[nodiscard]] std::vector<std::string> warnings() const;  ///< not empty if `tol` is missed

 private:
  struct Parts;
  std::shared_ptr<const Parts> parts_;
};

}  // namespace fiedler
