// The fully connected graph with weights W_ij = K(p_i - p_j), held in linear memory.
//
//   const fiedler::KernelGraph graph(points, {.sigma = 3.5});
//   const fiedler::Vector degrees = graph.degrees();
#pragma once

#include <memory>
#include <optional>

#include "fiedler/graph.hpp"
#include "fiedler/kernel_sum.hpp"

namespace fiedler {

struct KernelGraphOptions {
  Kernel kernel = Kernel::gaussian;
  std::optional<double> sigma{};  ///< by default 0.7 times the cloud's radius, outliers aside
  double tol = 1e-8;              ///< products keep `tol`, and each degree keeps 10 `tol`
  Windows windows{};
  SumMethod method = SumMethod::automatic;
  NfftParameters nfft{};
  RadialKernel radial{};  ///< if set, it replaces `kernel`; it must not be negative
  Ranks ranks{};          ///< that share the points
};

/// The a-posteriori error of Alfke, Potts, Stoll and Volkmer (2018), section 3.1. E is the
/// difference between the weights applied and the exact ones, and |.| is the largest row sum.
struct ErrorEstimate {
  double kernel_error = 0;  ///< the largest entry of E in the sampled rows
  double epsilon = 0;       ///< |E| / |W|, with |E| from the sampled rows
  double eta = 0;           ///< the smallest degree that is not zero, over |W|
  double bound = 0;  ///< on the error of D^-1/2 W D^-1/2 (Lemma 3.1); infinite if epsilon >= eta
};

class KernelGraph : public Graph {
 public:
  /// One node for each row of `points`.
  explicit KernelGraph(const View& points, const KernelGraphOptions& options = {});

  [[nodiscard]] double sigma() const;
  [[nodiscard]] const SumPlan& plan() const;

  /// Compares `samples` rows of the weights with exact ones, at the cost of that many products.
  [[nodiscard]] ErrorEstimate error_estimate(Index samples = 16) const;

 private:
  struct Parts;
  explicit KernelGraph(std::shared_ptr<const Parts> parts);
  std::shared_ptr<const Parts> parts_;
};

}  // namespace fiedler
