// The kernels between points and their box, against Chebyshev polynomials in closed form, and the
// order of the axes.
#include "summation/boxes/boxes.hpp"

#include <algorithm>
#include <cmath>

#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

// A row for each point, and a column for each term in the order of Expansion.
Matrix chebyshev_products(const Matrix& places, Expansion expansion) {
  const auto along = [&](int axis, int k) -> Eigen::ArrayXd {
    if (k == 0) return Eigen::ArrayXd::Ones(places.rows());
    return (k * places.col(axis - axes + expansion.dimensions).array().acos()).cos();
  };
  Matrix products(places.rows(), expansion.terms());
  Index term = 0;
  for (int sum = 0; sum < expansion.y_terms(0); ++sum) {
    for (int a = 0; a <= sum && a < expansion.x_terms(); ++a) {
      for (int c = 0; sum + c <= expansion.degree; ++c)
        products.col(term++) = along(0, a) * along(1, sum - a) * along(2, c);
    }
  }
  return products;
}

void expect_exact_kernels(Expansion expansion, Index count) {
  const Matrix places = normal_matrix(count + line, expansion.dimensions, 1).array().sin();
  const Matrix products = chebyshev_products(places.topRows(count), expansion);
  const BoxPoints points{places.data(), places.rows(), count};
  const Vector x = normal_matrix(count, 1, 2);
  const BoxKernels kernels = box_kernels(expansion);
  Vector terms(most_box_terms);
  Vector scratch(most_box_terms * line);
  kernels.points_to_box(expansion, points, x.data(), terms.data(), scratch.data());
  const Vector moments = terms.head(expansion.terms());
  EXPECT_LE(relative_error(moments, products.transpose() * x), 1e-13);
  Vector y(count);
  kernels.box_to_points(expansion, points, terms.data(), x.data(), y.data());
  EXPECT_LE(relative_error(y, products * moments - x), 1e-13);
}

TEST(Boxes, SparseAndCrowdedBoxesGetChebyshevMomentsOnEveryInstructionSet) {
  for_each_instruction_set([] {
    for (const int dimensions : {1, 2, 3}) {
      for (int degree = 1; degree <= 15; ++degree) {
        for (const Index count : {1, 7, 14, 24, 25, 32, 49, 61, 80}) {
          SCOPED_TRACE(::testing::Message() << dimensions << " " << degree << " " << count);
          expect_exact_kernels({dimensions, degree}, count);
        }
      }
    }
  });
}

TEST(Boxes, EveryOrderOfLongAndShortAxesKeepsTheTolerance) {
  const Matrix x = normal_matrix(2000, 1, 2);
  for (const Index dimensions : {2, 3}) {
    for (const double longest : {0.9, 3.0}) {  // of low rank, and banded
      Vector scales = Eigen::Vector3d(0.2, longest, 0.5).head(dimensions);
      std::sort(scales.begin(), scales.end());
      do {
        const Matrix points = normal_matrix(x.rows(), dimensions, 1) * scales.asDiagonal();
        const KernelSum sum(points, {.sigma = 1.0, .tol = 1e-8, .method = SumMethod::boxes});
        EXPECT_LE(relative_error(sum.apply(x), dense_kernel(points, points, 1.0) * x), 1e-8);
      } while (std::next_permutation(scales.begin(), scales.end()));
    }
  }
}

}  // namespace
}  // namespace fiedler::testing
