#include "learn/ridge/sum_accuracy.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/device.hpp"
#include "core/progress.hpp"
#include "core/ranks/row_space.hpp"
#include "core/sampling.hpp"
#include "core/tall.hpp"
#include "summation/pairs/on_card.hpp"

namespace fiedler::ridge {
namespace {

// Each sampled row costs about a twentieth of a fast product.
constexpr Index sampled_rows = 32;

// Sources that are evaluated together, so that their entries stay in cache.
constexpr Index strip = 2048;

bool is_gaussian(const KernelSumOptions& kernel) {
  return kernel.kernel == Kernel::gaussian && !kernel.radial;
}

}  // namespace

RowSizes row_sizes(const Matrix& points, const KernelSumOptions& kernel, const RowSpace& space) {
  const Index n = points.rows();
  const Matrix sample = RowSample(space, n, sampled_rows / 2).of(points);
  Vector sums = Vector::Zero(sample.rows());
  double norm = 0;
  for (Index first = 0; first < n; first += strip) {
    checkpoint();
    const Matrix entries =
        kernel_block(points.middleRows(first, std::min(strip, n - first)), sample, kernel);
    sums += entries.cwiseAbs().colwise().sum().transpose();
    norm = std::hypot(norm, vector_norm(Vector::Map(entries.data(), entries.size())));
  }
  return {space.joined_norm(norm) / std::sqrt(sample.rows()), space.sums(sums).maxCoeff()};
}

double tolerance_for_noise(double noise, const RowSizes& sizes) {
  constexpr double loosest = 1e-3;
  const double tol = noise / sizes.norm;
  return tol < loosest ? std::max(tol, smallest_tolerance) : loosest;
}

double tightened(double tol, double factor) {
  // A plan's error follows its tolerance only roughly, and each miss costs a new plan.
  constexpr double margin = 0.1;
  return std::max(smallest_tolerance, tol * margin * std::min(1.0, factor));
}

Vector sampled_errors(const View& targets, const Matrix& sources, const KernelSumOptions& kernel,
                      const ConstBlock& x, const ConstBlock& sums, const RowSpace& space) {
  const RowSample rows(space, targets.rows(), sampled_rows);
  const Matrix sample = rows.of(targets);
  Matrix errors = Matrix::Zero(sample.rows(), x.cols());
  errors.middleRows(rows.first, std::ssize(rows.rows)) = pick_rows(sums, rows.rows);
  for (Index first = 0; first < sources.rows(); first += strip) {
    checkpoint();
    const Index count = std::min(strip, sources.rows() - first);
    errors -= inner_products(kernel_block(sources.middleRows(first, count), sample, kernel),
                             x.middleRows(first, count));
  }
  return RowSpace().column_norms(space.sums(errors)) / std::sqrt(errors.rows());
}

bool has_fast_sums(Index dimensions, const KernelSumOptions& kernel) {
  return kernel.method != SumMethod::direct && kernel.method != SumMethod::cuda &&
         (dimensions <= 3 || !kernel.windows.empty());
}

double entry_cost(Index dimensions, const KernelSumOptions& kernel) {
  const double function = kernel.radial ? 20 : is_gaussian(kernel) ? 1.5 : 2.5;
  return kernel.windows.empty() ? function + 0.12 * static_cast<double>(dimensions)
                                : (function + 0.5) * static_cast<double>(kernel.windows.size());
}

double pairs_cost(double pairs, Index points, Index dimensions, const KernelSumOptions& kernel) {
  const double own = pairs * entry_cost(dimensions, kernel);
  if (chosen_card() == nullptr || kernel.radial || kernel.method == SumMethod::direct) return own;
  const auto windows = static_cast<double>(kernel.windows.size());
  return std::min(own, windows > 0 ? windows * card_cost(pairs, points, 3, smallest_tolerance)
                                   : card_cost(pairs, points, dimensions, smallest_tolerance));
}

double point_cost(Index points, Index dimensions, const KernelSumOptions& kernel,
                  double neighbors) {
  const auto n = static_cast<double>(points);
  const double pairwise = pairs_cost(n * n / 2, points, dimensions, kernel) / n;
  if (!has_fast_sums(dimensions, kernel)) return pairwise;
  // By dimension, at the tight tolerances that a regression needs. A Gaussian also costs for each
  // volume of its own width that the cloud fills, until the pairs within a cut-off are cheaper.
  constexpr std::array<double, 3> gaussian{30, 60, 130};
  constexpr std::array<double, 3> gaussian_volume{300, 5000, 200'000};
  constexpr std::array<double, 3> gaussian_pairs{20, 150, 1000};
  constexpr std::array<double, 3> others{300, 2000, 15'000};
  Index axes = kernel.windows.empty() ? dimensions : 1;
  for (const auto& window : kernel.windows) axes = std::max(axes, std::ssize(window));
  const double each = is_gaussian(kernel) ? gaussian.at(axes - 1) +
                                                std::min(gaussian_volume.at(axes - 1) / neighbors,
                                                         gaussian_pairs.at(axes - 1) * neighbors)
                                          : others.at(axes - 1);
  return std::min(pairwise, each * std::max(1.0, static_cast<double>(kernel.windows.size())));
}

}  // namespace fiedler::ridge
