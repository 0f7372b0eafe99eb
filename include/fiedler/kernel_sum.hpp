// Fast kernel sums y_i = sum_j K(t_i - s_j) x_j, planned once from a tolerance and applied often.
//
//   const fiedler::KernelSum sum(points, {.sigma = 3.5, .tol = 1e-8});
//   const fiedler::Matrix y = sum.apply(x);
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "fiedler/kernel.hpp"

namespace fiedler {

enum class SumMethod {
  automatic,  ///< named "auto": the cheapest of the others, chosen for each part of the cloud
  direct,     ///< every pair, in any dimension
  boxes,      ///< Chebyshev expansions in boxes, coupled axis by axis; Gaussian, 1 to 3 dimensions
  nfft,       ///< NFFT fast summation; 1 to 3 dimensions
  neighbors,  ///< the pairs within a cut-off, in any dimension
  cuda,       ///< every pair, on the card that `set_device` chose
};

/// The names that Python and the command use. A parser's InputError lists the allowed names.
std::string_view name(SumMethod method);
SumMethod parse_sum_method(std::string_view text);

/// The control parameters of Alfke, Potts, Stoll and Volkmer (2018), for SumMethod::nfft. Setting
/// any of them runs their Algorithm 3.1 on the whole cloud; the others follow from `tol`.
struct NfftParameters {
  std::optional<int> bandwidth{};    ///< N: Fourier modes on each axis; even
  std::optional<int> cutoff{};       ///< m: the window covers 2m + 2 grid points on each axis
  std::optional<int> smoothness{};   ///< p: the regularized kernel has p - 1 derivatives
  std::optional<double> boundary{};  ///< epsilon_B: width of the regularized rim, below 1/2
};

struct KernelSumOptions {
  Kernel kernel = Kernel::gaussian;
  double sigma = 1.0;
  double tol = 1e-8;  ///< the relative error of each product, in the 2-norm
  Windows windows{};
  SumMethod method = SumMethod::automatic;
  NfftParameters nfft{};
  RadialKernel radial{};  ///< if set, it replaces `kernel`
};

/// What the planner picked, and what it reached.
struct SumPlan {
  SumMethod method = SumMethod::direct;  ///< the one asked for, or the one with the most points
  std::string description;               ///< one line on the parts and their parameters
  Index distinct_points = 0;             ///< the points left after merging repeated ones
  double error = 0;                      ///< relative 2-norm error, measured on probe vectors
  bool converged = true;                 ///< whether the measured errors keep `tol`
  std::vector<std::string> warnings;     ///< for the user; not empty if `converged` is false
};

class KernelSum {
 public:
  /// The targets are the sources, and the term j = i is included.
  explicit KernelSum(const View& sources, const KernelSumOptions& options = {});
  KernelSum(const View& sources, const View& targets, const KernelSumOptions& options = {});

  [[nodiscard]] Index rows() const;  ///< the number of targets
  [[nodiscard]] Index cols() const;  ///< the number of sources
  [[nodiscard]] const SumPlan& plan() const;

  /// The sums for each column of x. Safe to call from several threads.
  [[nodiscard]] Matrix apply(const View& x) const;

 private:
  struct Implementation;
  std::shared_ptr<const Implementation> implementation_;
};

}  // namespace fiedler
