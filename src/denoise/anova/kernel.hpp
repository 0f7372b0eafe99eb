// The anova kernel of an image: the mean over windows of exp(-r^2 / sigma^2), with its diagonal.
#pragma once

#include <optional>

#include "denoise/anova/lattice_sum.hpp"
#include "fiedler/operator.hpp"
#include "summation/guarded_sum.hpp"

namespace fiedler::anova {

class PatchKernel final : public Operator {
 public:
  /// The patches must outlive it. A large image with levels takes a lattice sum, if its rank is
  /// low enough. Any other takes a planned sum for each window.
  PatchKernel(const Patches& patches, Windows windows, double sigma, double tol);

  [[nodiscard]] Index size() const override { return patches_.size(); }
  void multiply(ConstBlock x, Block y) const override;

  /// The sum over the columns of p' (dL / d log sigma) u, for the kernel's Laplacian L.
  [[nodiscard]] double sensitivity(const Matrix& p, const Matrix& u) const;

  /// With sigma / sqrt(2), which squares each window's kernel.
  [[nodiscard]] PatchKernel squared() const;

  [[nodiscard]] const Windows& windows() const { return windows_; }
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  [[nodiscard]] Matrix window_product(Index window, const ConstBlock& x) const;

  const Patches& patches_;
  Windows windows_;
  double sigma_;
  double tol_;
  std::optional<LatticeSum> lattice_;
  std::vector<std::unique_ptr<const GuardedSum>> sums_;
  ScratchPool scratch_;
};

}  // namespace fiedler::anova
