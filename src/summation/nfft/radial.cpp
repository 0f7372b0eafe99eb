#include "summation/nfft/radial.hpp"

#include <cmath>
#include <numbers>

#include "core/sampling.hpp"
#include "summation/nfft/inner.hpp"
#include "summation/pairs/near_field.hpp"
#include "summation/pairs/run_tree.hpp"

namespace fiedler {
namespace {

// The squared distance, in units of sigma, that stands for each grid point of half a period. Its
// slope is erf(gap / rim), where gap is what is left to the half period.
Vector squares_along(Index size, double spacing, double rim) {
  const Index half = size / 2;
  return Vector::NullaryExpr(half + 1, [&](Index i) {
    const auto gap = static_cast<double>(half - i);
    const double x = rim > 0 ? gap / rim : 0;
    const double loss = rim * (std::exp(-x * x) * std::numbers::inv_sqrtpi - x * std::erfc(x));
    return std::pow(spacing * (static_cast<double>(i) - loss), 2);
  });
}

KernelSpectrum far_spectrum(const Profile& far, double spacing,
                            const RadialParameters& parameters) {
  const PerAxis<Index>& sizes = parameters.grid.sizes;
  PerAxis<Vector> squares;
  for (int axis = 0; axis < axes; ++axis) {
    squares[axis] = squares_along(sizes[axis], spacing, parameters.rims[axis]);
  }
  const KernelSpectrum all = sampled_spectrum(sizes, [&](Index i, Index j) {
    return far.at(squares[2].array() + (squares[0][i] + squares[1][j]));
  });
  // Higher modes hold only rounding error, which undoing the window would magnify.
  PerAxis<Index> highest{};
  for (int axis = 0; axis < axes; ++axis)
    highest[axis] = static_cast<Index>(usable_band * static_cast<double>(all.highest[axis]));
  KernelSpectrum spectrum(highest);
  spectrum.for_each([&](const PerAxis<Index>& mode, double& coefficient) {
    double square = 0;
    for (int axis = 0; axis < axes; ++axis) {
      const double frequency =
          2 * static_cast<double>(mode[axis]) / static_cast<double>(sizes[axis]);
      square += frequency * frequency;
    }
    coefficient = square <= usable_band * usable_band ? all.row(mode[0], mode[1])[mode[2]] : 0;
  });
  return spectrum;
}

class CorrectedSum final : public FastSum {
 public:
  CorrectedSum(std::unique_ptr<FastSum> far, const Cloud& cloud, const Profile& near)
      : FastSum(cloud), far_(std::move(far)) {
    order_ = far_->order();
    // The grid's order runs along thin rows, which would defeat the search for near pairs.
    const Matrix sorted = pick_rows(cloud.points, order_);
    near_order_ = all_rows(size());
    sort_for_run_tree(sorted, loose_leaf_size, near_order_);
    near_ = std::make_unique<NearField>(PaddedCloud({sorted, cloud.sigma, &near}, near_order_), 0,
                                        Cutoff{}, nullptr, ranks_);
  }

  void multiply(ConstBlock x, Block y) const override {
    far_->multiply(x, y);
    const auto scratch = scratch_.borrow(2 * x.size());
    auto input = Matrix::Map(scratch.data(), x.rows(), x.cols());
    auto sums = Matrix::Map(scratch.data() + x.size(), x.rows(), x.cols());
    gather_rows(x, near_order_, input);
    sums.setZero();
    near_->add_product(input, sums);
    for_each_share(size(), 2 * static_cast<double>(x.cols()), [&](Range rows) {
      for (Index v = 0; v < x.cols(); ++v) {
        for (Index i = rows.begin; i < rows.end; ++i) y(near_order_[i], v) += sums(i, v);
      }
    });
  }

 private:
  std::unique_ptr<FastSum> far_;
  Indices near_order_;
  std::unique_ptr<NearField> near_;
  ScratchPool scratch_;
};

}  // namespace

std::unique_ptr<FastSum> build_radial(const Cloud& cloud, const RadialParameters& parameters) {
  check_grid(parameters.grid.points());
  const Profile far = cloud.profile->far_part(parameters.inner);
  const double spacing = parameters.grid.lattice[2].width / cloud.sigma;
  auto sum =
      build_nfft(cloud, parameters.grid, far_spectrum(far, spacing, parameters), far.diagonal());
  if (parameters.inner.square == 0) return sum;
  return std::make_unique<CorrectedSum>(std::move(sum), cloud,
                                        cloud.profile->near_part(parameters.inner));
}

}  // namespace fiedler
