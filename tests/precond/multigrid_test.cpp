#include "precond/multigrid.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <functional>
#include <thread>

#include "core/dense.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "fiedler/runtime.hpp"
#include "krylov/linear.hpp"
#include "support/sparse.hpp"

namespace fiedler::multigrid_test {

using testing::grid_laplacian;
using Edges = std::vector<Eigen::Triplet<double>>;

Matrix noise(Index rows, Index columns) {
  Matrix block(rows, columns);
  Random(5).fill(block);
  return block;
}

void add_edge(Edges& edges, Index i, Index j, double weight) {
  edges.insert(edges.end(), {{int(i), int(i), weight},
                             {int(j), int(j), weight},
                             {int(i), int(j), -weight},
                             {int(j), int(i), -weight}});
}

SparseMatrix assembled(Index size, const Edges& edges) {
  SparseMatrix matrix(size, size);
  matrix.setFromTriplets(edges.begin(), edges.end());
  return matrix;
}

// The Laplacian of a square grid, with weight(i, j) on the edge from i to j > i.
SparseMatrix weighted_grid(Index side, const std::function<double(Index, Index)>& weight) {
  Edges edges;
  for (Index i = 0; i < side * side; ++i) {
    if (i % side + 1 < side) add_edge(edges, i, i + 1, weight(i, i + 1));
    if (i / side + 1 < side) add_edge(edges, i, i + side, weight(i, i + side));
  }
  return assembled(side * side, edges);
}

SparseMatrix anisotropic(Index side) {
  return weighted_grid(side, [](Index i, Index j) { return j == i + 1 ? 1 : 1e-4; });
}

// Stiff squares of 4 by 4 nodes float in a soft plate.
SparseMatrix with_inclusions(Index side, double stiffness) {
  const auto inside = [=](Index i) { return i % side % 7 < 4 && i / side % 9 < 4; };
  return weighted_grid(side,
                       [&](Index i, Index j) { return inside(i) && inside(j) ? stiffness : 1; });
}

// Linear elements on a sheared and jittered mesh. Its obtuse angles make positive entries.
SparseMatrix obtuse_elements(Index side) {
  Matrix points = 0.2 * noise(2, side * side);
  for (Index i = 0; i < side * side; ++i) {
    const Index row = i / side;
    points.col(i) += Eigen::Vector2d(double(i % side) + 0.4 * double(row), double(row));
  }
  Edges edges;
  for (Index i = 0; i + side < side * side; ++i) {
    if (i % side + 1 == side) continue;
    for (const Index third : {i + 1, i + side}) {
      const std::array corners{i, third, i + side + 1};
      for (int k = 0; k < 3; ++k) {
        const Index a = corners[(k + 1) % 3];
        const Index b = corners[(k + 2) % 3];
        const Vector u = points.col(a) - points.col(corners[k]);
        const Vector v = points.col(b) - points.col(corners[k]);
        add_edge(edges, a, b, u.dot(v) / std::abs(u[0] * v[1] - u[1] * v[0]) / 2);
      }
    }
  }
  return assembled(side * side, edges);
}

SparseMatrix shifted(const SparseMatrix& matrix, double shift) {
  const Vector ones = Vector::Ones(matrix.rows());
  return scaled(matrix, shift * ones, ones, ones);
}

// Each new node links to three ends of random edges, or to three random nodes.
SparseMatrix network(Index size, bool with_hubs) {
  Random random(1);
  Edges edges;
  add_edge(edges, 0, 1, 1);
  for (Index node = 2; node < size; ++node) {
    const Index ends = std::ssize(edges);
    for (int k = 0; k < 3; ++k) {
      add_edge(edges, node, with_hubs ? edges[random.below(ends)].row() : random.below(node), 1);
    }
  }
  return assembled(size, edges);
}

Matrix dense_cycle(const Multigrid& cycle) {
  return cycle.apply(Matrix::Identity(cycle.size(), cycle.size()));
}

// Of B A beside this many null vectors of A; infinite unless B is definite there.
double condition(const SparseMatrix& matrix, const Multigrid& cycle, Index nullity) {
  const DenseSpectrum spectrum = symmetric_spectrum(Matrix(matrix));
  const Index rank = matrix.rows() - nullity;
  const Matrix root =
      spectrum.vectors.rightCols(rank) * spectrum.values.tail(rank).cwiseSqrt().asDiagonal();
  const Vector values = symmetric_spectrum(root.transpose() * cycle.apply(root)).values;
  return values[0] > 0 ? values[rank - 1] / values[0] : INFINITY;
}

Index iterations(const SparseMatrix& matrix) {
  const Multigrid cycle(matrix, {});
  const Matrix b = matrix * noise(matrix.rows(), 1);
  const KrylovSolution solution =
      conjugate_gradients(SparseProduct(matrix), b, {.preconditioner = &cycle});
  EXPECT_LE((matrix * solution.x - b).norm(), 1e-8 * b.norm());
  return solution.iterations;
}

TEST(Multigrid, IsSymmetricAndDefiniteInBothPrecisions) {
  for (const double stiffness : {1.0, 1e10}) {
    const Multigrid cycle(shifted(with_inclusions(22, stiffness), 1e-2), {});
    EXPECT_EQ(cycle.summary().single_precision, stiffness == 1);
    EXPECT_GE(cycle.summary().rows.size(), 3);
    const Matrix dense = dense_cycle(cycle);
    EXPECT_LE((dense - dense.transpose()).norm(), (stiffness == 1 ? 1e-6 : 1e-12) * dense.norm());
    EXPECT_GT(symmetric_spectrum(dense).values[0], 0);
  }
}

TEST(Multigrid, LeavesASmallConditionNumber) {
  ASSERT_GT((obtuse_elements(22).coeffs() > 0).count(), 2 * 22 * 22);
  for (const SparseMatrix& matrix :
       {grid_laplacian({500}), grid_laplacian({23, 21}), grid_laplacian({8, 7, 9}), anisotropic(22),
        with_inclusions(22, 1e6), with_inclusions(22, 1e-6), with_inclusions(22, 1e11),
        obtuse_elements(22)}) {
    EXPECT_LT(condition(matrix, Multigrid(matrix, {}), 1), 4);
  }
}

TEST(Multigrid, ServesEveryShift) {
  for (const double shift : {1e-12, 1e-7, 1e-2, 1.0, 1e3}) {
    const SparseMatrix matrix = shifted(grid_laplacian({20, 20}), shift);
    EXPECT_LT(condition(matrix, Multigrid(matrix, {}), 0), 3) << shift;
  }
}

TEST(Multigrid, IsDefiniteWhereConstantsAreNotSmooth) {
  const SparseMatrix factor = testing::random_sparse(300, 300, 0.01, 2);
  const SparseMatrix grid = grid_laplacian({17, 17});
  for (const SparseMatrix& matrix : {SparseMatrix(factor * factor.transpose()),
                                     SparseMatrix(grid * grid), SparseMatrix(grid.cwiseAbs())}) {
    EXPECT_GT(symmetric_spectrum(dense_cycle(Multigrid(shifted(matrix, 1e-2), {}))).values[0], 0);
  }
}

TEST(Multigrid, InvertsASmallMatrix) {
  for (const Index size : {1, 2, 9, 64}) {
    const SparseMatrix matrix = shifted(grid_laplacian({size}), 0.1);
    EXPECT_TRUE((matrix * dense_cycle(Multigrid(matrix, {}))).isIdentity(1e-5)) << size;
  }
}

TEST(Multigrid, TakesManyComponentsAndEmptyRows) {
  Edges edges;
  Index size = 0;
  Index components = 0;
  for (; components < 100; ++components, ++size) {
    const Index length = components == 50 ? 200 : components % 7;
    for (Index k = 0; k < length; ++k, ++size) add_edge(edges, size, size + 1, 0.1 * double(k + 3));
  }
  const SparseMatrix matrix = assembled(size, edges);
  const Multigrid cycle(matrix, {});
  EXPECT_LT(condition(matrix, cycle, components), 4);
  EXPECT_LT(cycle.apply(Matrix::Ones(size, 1)).norm(), 1e6);
  for (const Index rows : {3, 100}) {
    EXPECT_TRUE(dense_cycle(Multigrid(SparseMatrix(rows, rows), {})).allFinite());
  }
}

TEST(Multigrid, FollowsTheScalingOfANormalizedLaplacian) {
  const SparseMatrix laplacian = with_inclusions(22, 1e4);
  const Vector roots = Vector(laplacian.diagonal()).cwiseSqrt();
  const SparseMatrix matrix =
      scaled(laplacian, 0 * roots, roots.cwiseInverse(), roots.cwiseInverse());
  EXPECT_LT(condition(matrix, Multigrid(matrix, roots), 1), 4);
}

TEST(Multigrid, WorksAtEveryScale) {
  const SparseMatrix matrix = obtuse_elements(20);
  const Matrix b = noise(400, 2);
  const Matrix expected = Multigrid(matrix, {}).apply(b);
  for (const double scale : {0x1p-500, 0x1p500}) {
    const Multigrid cycle(scale * matrix, {});
    EXPECT_TRUE(cycle.summary().single_precision);
    const Eigen::Vector2d sizes(1, scale);
    const Matrix found = cycle.apply(b * sizes.asDiagonal());
    EXPECT_TRUE((scale * found.col(0)).isApprox(expected.col(0), 1e-5));
    EXPECT_TRUE(found.col(1).isApprox(expected.col(1), 1e-5));
    EXPECT_TRUE(cycle.apply(Matrix::Zero(400, 1)).isZero(0));
  }
}

TEST(Multigrid, IsOneOperatorOnEveryPanelWidth) {
  for (const double stiffness : {1.0, 1e10}) {
    const Multigrid cycle(shifted(with_inclusions(19, stiffness), 1e-2), {});
    const Matrix dense = dense_cycle(cycle);
    for (const Index width : {1, 2, 4, 8}) {
      const Matrix b = noise(cycle.size(), width);
      EXPECT_TRUE(cycle.apply(b).isApprox(dense * b, 1e-5)) << width;
      Panel x;
      Panel y;
      x.pack(b);
      y.pack(b);
      cycle.update(x, {2, 3, 4, 5, &x}, y);
      Matrix found(b.rows(), width);
      y.unpack(found);
      EXPECT_TRUE(found.isApprox(2 * dense * b + 12 * b, 1e-5)) << width;
    }
  }
}

TEST(Multigrid, IterationsHardlyGrowWithTheSize) {
  const std::vector<std::function<SparseMatrix(Index)>> families{
      [](Index side) {
        return grid_laplacian({side, side});
      },
      [](Index side) {
        return grid_laplacian({side / 5, side / 5, side / 8});
      },
      anisotropic, [](Index side) { return with_inclusions(side, 1e6); }, obtuse_elements};
  for (const auto& family : families) {
    const Index large = iterations(family(240));
    EXPECT_LE(large, 20);
    EXPECT_LE(large, iterations(family(60)) + 4);
  }
}

TEST(Multigrid, GivesTheSameBitsOnAnyThreads) {
  const SparseMatrix matrix = obtuse_elements(200);
  const Matrix b = noise(matrix.rows(), 1);
  const int before = threads();
  set_threads(1);
  const Matrix expected = Multigrid(matrix, {}).apply(b);
  set_threads(3);
  const Multigrid cycle(matrix, {});
  Matrix beside;
  std::thread other([&] { beside = cycle.apply(b); });
  EXPECT_TRUE(cycle.apply(b) == expected);
  other.join();
  EXPECT_TRUE(beside == expected);
  set_threads(before);
}

TEST(Multigrid, AppliesToMeshesAndNotToNetworks) {
  EXPECT_TRUE(Multigrid::applies(grid_laplacian({30, 30, 30}), {}));
  EXPECT_TRUE(Multigrid::applies(obtuse_elements(150), {}));
  for (const bool with_hubs : {false, true}) {
    const SparseMatrix matrix = network(30'000, with_hubs);
    EXPECT_FALSE(Multigrid::applies(matrix, {}));
    EXPECT_LE(Multigrid(matrix, {}).summary().entries, 5 * matrix.nonZeros());
    EXPECT_LE(iterations(matrix), 30);
  }
}

}  // namespace fiedler::multigrid_test
