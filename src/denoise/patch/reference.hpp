// The patch model in plain double precision, with its adjoint. Training runs on it, and the fast
// path is tested against it.
//
// A name with `_bar` is the gradient of the loss in the quantity of that name.
#pragma once

#include "denoise/patch/pass.hpp"
#include "denoise/plane.hpp"

namespace fiedler::patch {

/// With a mirrored margin, and the adjoint of that.
Plane mirror(const Plane& x, Index margin);
Plane fold(const Plane& x, Index margin);

/// The pilot: sliding blocks of the source, shrunk as those of the trial suggest.
class Pilot {
 public:
  Pilot(const Pass& pass, const Channels& source, const Channels& trial);
  [[nodiscard]] const Channels& image() const { return image_; }

  /// Returns the gradients in the source and in the trial.
  std::array<Channels, 2> adjoint(const Channels& image_bar, Pass& pass_bar) const;

 private:
  struct Row;
  [[nodiscard]] Row row(Index y, std::size_t channel, const Row* luma) const;
  [[nodiscard]] Eigen::ArrayXXd analysed(const Plane& plane, Index y) const;
  void add_synthesized(const Eigen::ArrayXXd& coefficients, Index y, Plane& plane) const;

  Pass pass_;
  int block_;
  Matrix basis_;
  Eigen::ArrayXd levels_;
  Channels source_, trial_;  // with margins
  Channels image_;
  Channels totals_;  // of the blocks' weights at each pixel
};

/// The graph on the patches of a guide.
class PatchGraph {
 public:
  PatchGraph(const Pass& pass, const Channels& guide);

  /// For each offset, on the rectangle of pixels whose partner lies in the image.
  [[nodiscard]] const Channels& weights() const { return weights_; }

  [[nodiscard]] Plane adjacent(const Plane& x) const;  ///< W x
  [[nodiscard]] Plane laplacian(const Plane& x) const;

  /// (I + smoothing L)^-1 b, to `tol` relative to smoothing L b.
  [[nodiscard]] Plane solve(const Plane& b, double smoothing, double tol) const;

  /// Returns the gradient in the guide of a loss that changes by
  /// adjoints[c]' (dW echoes[c] - dL solutions[c]).
  Channels adjoint(const Channels& adjoints, const Channels& echoes, const Channels& solutions,
                   Pass& pass_bar) const;

 private:
  [[nodiscard]] Plane squared_differences(Offset offset) const;

  Pass pass_;
  Index rows_, columns_;
  std::vector<Offset> stencil_;  // the offsets that fit in the image
  Channels guide_;               // with margins
  Channels similarities_, weights_;
  Plane degrees_;
  Plane first_scales_, second_scales_;  // of the two normalizations
};

/// The passes' result.
Channels reference(std::span<const Pass> passes, const Channels& noisy, double tol);

/// |result - clean|^2. Its gradient in the constants is added to `passes_bar`.
double squared_error(std::span<const Pass> passes, const Channels& noisy, const Channels& clean,
                     double tol, std::span<Pass> passes_bar);

}  // namespace fiedler::patch
