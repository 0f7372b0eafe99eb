// Meshes through the C++ interface, and the parts of their matrices.
#include <gmock/gmock.h>

#include <numbers>

#include "core/random.hpp"
#include "fiedler/fiedler.hpp"
#include "mesh/triangulation.hpp"
#include "mesh/voronoi_cell.hpp"

namespace fiedler::testing {
namespace {

using std::numbers::pi;

// The angles around each vertex, which say what the surface is.
Vector angle_sums(const Triangulation& mesh, Index vertices) {
  Vector sums = Vector::Zero(vertices);
  for (std::int32_t side = 0; side < mesh.sides(); ++side) {
    const double a = mesh.lengths[side];
    const double b = mesh.lengths[previous_side(side)];
    const double across = mesh.lengths[next_side(side)];
    sums[mesh.corners[side]] += std::acos((a * a + b * b - across * across) / (2 * a * b));
  }
  return sums;
}

TEST(Triangulation, FlipsKeepTheSurfaceOfAFlatTetrahedron) {
  Random random(0);
  Index flips = 0;
  for (int draw = 0; draw < 50; ++draw) {
    Matrix points(3, 4);
    random.fill(points);
    points = Eigen::Vector3d(1, 0.1, 0.01).asDiagonal() * points;
    Triangulation mesh{
        {0, 1, 2, 0, 1, 3, 0, 2, 3, 3, 2, 1}, {}, Indices(12), std::vector<char>(12)};
    for (std::int32_t side = 0; side < 12; ++side) {
      mesh.lengths.push_back(
          (points.col(mesh.corners[side]) - points.col(mesh.corners[next_side(side)])).norm());
    }
    for_each_edge(mesh.corners, 4, [&](auto sides) { mesh.glue(sides[0].side, sides[1].side); });
    const Vector before = angle_sums(mesh, 4);
    flips += mesh.flip_to_delaunay();
    EXPECT_LT((angle_sums(mesh, 4) - before).norm(), 1e-7);
    const auto weight = [&](std::int32_t side) {
      return mesh.elements().at(side / 3).weights[side % 3];
    };
    for (std::int32_t side = 0; side < 12; ++side) {
      EXPECT_EQ(mesh.twins[mesh.twins[side]], side);
      EXPECT_GT(weight(side) + weight(mesh.twins[side]), -1e-7);
    }
  }
  EXPECT_GT(flips, 100);
}

TEST(VoronoiCell, IsAHexagonAmongSixPointsAndHalfOfItAtABoundary) {
  std::vector<VoronoiCell::Place> points;
  for (const double step : {0, 1, 2, 3, 4, 5})
    points.emplace_back(std::cos(step * pi / 3), std::sin(step * pi / 3));
  VoronoiCell cell;
  cell.find(points, 9);
  EXPECT_FALSE(cell.keep_within_hull(points));
  EXPECT_NEAR(cell.area(), std::sqrt(0.75), 1e-14);
  cell.for_each_side(
      [](std::int32_t, double length) { EXPECT_NEAR(length, 1 / std::sqrt(3), 1e-14); });
  points.resize(4);
  cell.find(points, 9);
  EXPECT_TRUE(cell.keep_within_hull(points));
  EXPECT_NEAR(cell.area(), std::sqrt(0.75) / 2, 1e-14);
}

TEST(Mesh, AGridOfSquaresHasTheSpectrumOfFiniteDifferences) {
  constexpr int steps = 20;
  Matrix vertices((steps + 1) * (steps + 1), 2);
  Eigen::MatrixXi quads(steps * steps, 4);
  for (int i = 0; i <= steps; ++i) {
    for (int j = 0; j <= steps; ++j) {
      const int at = i * (steps + 1) + j;
      vertices.row(at) << i, j;
      if (i < steps && j < steps)
        quads.row(i * steps + j) << at, at + 1, at + steps + 2, at + steps + 1;
    }
  }
  const Mesh mesh(vertices, quads, {.mass = Mass::voronoi});
  const double first = std::pow(2 * std::sin(pi / 2 / steps), 2);
  EXPECT_LT((eigs(mesh, 4).values - first * Eigen::Vector4d(0, 1, 1, 2)).norm(), 1e-10);
  EXPECT_NEAR(eigs(mesh, 1, {.boundary = Boundary::dirichlet}).values[0], 2 * first, 1e-10);
  EXPECT_EQ(mesh.boundary().size(), 4 * steps);
  EXPECT_LT((geodesics(mesh, Labels::LinSpaced(steps + 1, 0, steps)) - vertices.col(0))
                .cwiseAbs()
                .maxCoeff(),
            0.05);
}

TEST(Mesh, RefusesStartsThatDoNotFitTheCorners) {
  Faces faces(Eigen::RowVector3i(0, 1, 2));
  faces.starts.push_back(7);
  EXPECT_THROW(Mesh(Matrix::Identity(3, 3), faces), InputError);
}

}  // namespace
}  // namespace fiedler::testing
