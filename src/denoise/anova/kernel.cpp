#include "denoise/anova/kernel.hpp"

#include <numbers>

#include "core/check.hpp"
#include "core/tall.hpp"
#include "summation/additive_sum.hpp"

namespace fiedler::anova {
namespace {

// Beyond it, at a sigma of about 10 levels, the core takes too long and too much memory.
constexpr Index largest_rank = 80;

// Below this many pixels the core's own work is more than that of a planned sum.
constexpr Index least_pixels = 100'000;

constexpr double planned_bytes = 60;  // for each pixel and window

}  // namespace

PatchKernel::PatchKernel(const Patches& patches, Windows windows, double sigma, double tol)
    : patches_(patches), windows_(std::move(windows)), sigma_(sigma), tol_(tol) {
  Matrix factor;
  if (patches.levels().size() > 0 && patches.size() >= least_pixels)
    factor = LatticeSum::factor_for(patches.levels(), sigma, tol);
  const bool on_lattice = factor.rows() > 0 && factor.rows() <= largest_rank;
  const Index count = std::ssize(windows_);
  check_memory(on_lattice ? LatticeSum::bytes(patches.size(), count, factor.rows())
                          : planned_bytes * static_cast<double>(patches.size() * count),
               "the anova model", "use the model 'patch', or a smaller radius");
  if (on_lattice) {
    lattice_.emplace(patches, windows_, factor);
    return;
  }
  for (const std::vector<Index>& window : windows_) {
    sums_.push_back(std::make_unique<GuardedSum>(
        make_terms(patches.features(window), nullptr, {.sigma = sigma, .tol = tol})[0],
        patches.size()));
  }
}

Matrix PatchKernel::window_product(Index window, const ConstBlock& x) const {
  Matrix y = allocate(x.rows(), x.cols());
  if (!lattice_) {
    sums_[window]->multiply(x, column_norms(x), y, scratch_);
    return y;
  }
  y.setZero();
  for (Index j = 0; j < x.cols(); ++j)
    lattice_->add_product({window, window + 1}, x.col(j).data(), y.col(j).data());
  return y;
}

void PatchKernel::multiply(ConstBlock x, Block y) const {
  const Index count = std::ssize(windows_);
  if (!lattice_) {
    const Vector norms = column_norms(x);
    mean_of_products(count, y, [&](Index window, const Block& result) {
      sums_[window]->multiply(x, norms, result, scratch_);
    });
    return;
  }
  y.setZero();
  for (Index j = 0; j < x.cols(); ++j)
    lattice_->add_product({0, count}, x.col(j).data(), y.col(j).data());
  y /= static_cast<double>(count);
}

// The kernel's derivative is 2 (r / sigma)^2 K, and r^2 is the sum of s_i^2 - 2 s_i s_j + s_j^2
// over the features s. So a' (r^2 K) b needs only products with K, and
// p' L u is (p u)' K 1 - p' K u.
double PatchKernel::sensitivity(const Matrix& p, const Matrix& u) const {
  Matrix left(size(), p.cols() + 1);
  Matrix right(size(), p.cols() + 1);
  left << p.cwiseProduct(u).rowwise().sum(), -p;
  right << Vector::Ones(size()), u;
  double sum = 0;
  for (Index window = 0; window < std::ssize(windows_); ++window) {
    Matrix features = patches_.features(windows_[window]) / sigma_;
    features.rowwise() -= features.colwise().mean().eval();
    const Vector squares = features.rowwise().squaredNorm();
    sum += (left.cwiseProduct(window_product(window, right)) +
            right.cwiseProduct(window_product(window, left)))
               .rowwise()
               .sum()
               .dot(squares);
    for (const auto feature : features.colwise()) {
      sum -= 2 * (feature.asDiagonal() * left)
                     .cwiseProduct(window_product(window, Matrix(feature.asDiagonal() * right)))
                     .sum();
    }
  }
  return 2 * sum / static_cast<double>(windows_.size());
}

PatchKernel PatchKernel::squared() const {
  return {patches_, windows_, sigma_ / std::numbers::sqrt2, tol_};
}

std::vector<std::string> PatchKernel::warnings() const {
  for (const auto& sum : sums_) {
    if (!sum->plan().converged) return sum->plan().warnings;
  }
  return {};
}

}  // namespace fiedler::anova
