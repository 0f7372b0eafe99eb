// The lattice sum against the sum over all pairs.
#include "core/random.hpp"
#include "denoise/anova/lattice_sum.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

// On every `step`-th pixel.
void expect_within_tolerance(const Plane& image, Index step) {
  const anova::Patches patches(image, 1);
  const Windows windows{{4, 0, 7}, {2, 3}, {8}};
  const Vector x = normal_matrix(patches.size(), 1, 2);
  const auto rows = Eigen::seq(0, x.size() - 1, step);
  for (const auto& [sigma, tol] : {std::pair(60.0, 1e-4), {30.0, 1e-5}, {25.0, 1e-11}}) {
    const anova::LatticeSum sum(patches, windows,
                                anova::LatticeSum::factor_for(patches.levels(), sigma, tol));
    for (Index w = 0; w < 3; ++w) {
      const Matrix points = patches.features(windows[w]) / sigma;
      const Vector expected = Vector::NullaryExpr(rows.size(), [&](Index k) {
        const Vector squares = (points.rowwise() - points.row(k * step)).rowwise().squaredNorm();
        return (-squares).array().exp().matrix().dot(x);
      });
      for_each_instruction_set([&, allowed = tol] {
        Vector y = Vector::Zero(x.size());
        sum.add_product({w, w + 1}, x.data(), y.data());
        EXPECT_LT((y(rows) - expected).norm(), allowed * expected.norm());
      });
    }
  }
}

TEST(LatticeSum, KeepsItsToleranceOnEachInstructionSet) {
  Random random(1);
  expect_within_tolerance(
      Plane::NullaryExpr(19, 21, [&] { return static_cast<double>(random.below(256)); }), 1);
}

TEST(LatticeSum, ALevelMayHoldMostOfALargeImage) {
  Random random(1);
  const auto level = [&] {
    return random.below(10) > 0 ? 99 : static_cast<double>(random.below(256));
  };
  expect_within_tolerance(Plane::NullaryExpr(270, 280, level), 2503);
}

}  // namespace
}  // namespace fiedler::testing
