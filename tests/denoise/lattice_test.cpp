// The lattice sum against the sum over all pairs.
#include "core/random.hpp"
#include "denoise/anova/lattice_sum.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

TEST(LatticeSum, KeepsItsToleranceOnEachInstructionSet) {
  Random random(1);
  const Plane image =
      Plane::NullaryExpr(19, 21, [&] { return static_cast<double>(random.below(256)); });
  const anova::Patches patches(image, 1);
  const Windows windows{{4, 0, 7}, {2, 3}, {8}};
  Vector x(patches.size());
  random.fill(x);
  for (const auto& [sigma, tol] : {std::pair(60.0, 1e-4), {30.0, 1e-5}, {25.0, 1e-11}}) {
    const anova::LatticeSum sum(patches, windows, sigma, tol);
    for (Index w = 0; w < 3; ++w) {
      const Matrix points = patches.features(windows[w]) / sigma;
      Vector expected(x.size());
      for (Index i = 0; i < x.size(); ++i) {
        expected[i] = (-(points.rowwise() - points.row(i)).rowwise().squaredNorm())
                          .array()
                          .exp()
                          .matrix()
                          .dot(x);
      }
      for_each_instruction_set([&, allowed = tol] {
        Vector y = Vector::Zero(x.size());
        sum.add_product({w, w + 1}, x.data(), y.data());
        EXPECT_LT((y - expected).norm(), allowed * expected.norm());
      });
    }
  }
}

}  // namespace
}  // namespace fiedler::testing
