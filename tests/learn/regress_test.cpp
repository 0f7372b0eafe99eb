// What only C++ can reach of the regression. tests/python/test_regression.py has the rest.
#include "fiedler/regress.hpp"

#include <algorithm>
#include <filesystem>

#include "precond/kernel/groups.hpp"
#include "support/clouds.hpp"
#include "support/reference.hpp"

namespace fiedler::testing {
namespace {

double true_residual(const Regression& model, const Matrix& kernel, const Matrix& values) {
  return relative_error(kernel * model.coefficients + model.ridge * model.coefficients, values);
}

TEST(Regress, BothPreconditionersWorkOnEveryInstructionSetAndOnThreads) {
  const Matrix points = make_cloud("clumped", 803, 2);
  const Matrix values = normal_matrix(points.rows(), 2, 1);
  const Matrix kernel = dense_kernel(points, points, 1.5);
  const Index plain =
      regress(points, values, {.sigma = 1.5, .ridge = 0.01, .solver = RidgeSolver::plain})
          .iterations;
  const ScopedThreads threads(2);
  for_each_instruction_set([&] {
    for (const RidgeSolver solver : {RidgeSolver::low_rank, RidgeSolver::sparse}) {
      const Regression model =
          regress(points, values, {.sigma = 1.5, .ridge = 0.01, .solver = solver});
      EXPECT_LE(true_residual(model, kernel, values), 1e-8) << name(solver);
      EXPECT_LE(model.iterations, plain / 3) << name(solver);
    }
  });
}

TEST(Regress, AKernelOfTheUsersOwnFitsAndPredictsButIsNotSaved) {
  const Matrix points = normal_matrix(500, 2, 1);
  const Matrix values = normal_matrix(500, 1, 2);
  const Matrix kernel = dense_kernel(points, points, 1) - 0.5 * dense_kernel(points, points, 2);
  const auto indefinite = [](double r) { return std::exp(-r * r) - 0.5 * std::exp(-r * r / 4); };
  for (const RidgeSolver solver : {RidgeSolver::dense, RidgeSolver::low_rank}) {
    const Regression model =
        regress(points, values, {.sigma = 1, .solver = solver, .radial = indefinite});
    EXPECT_LE(true_residual(model, kernel, values), 1e-8) << name(solver);
    EXPECT_LE(relative_error(model.predict(points), kernel * model.coefficients), 1e-8);
    const auto path = std::filesystem::path(::testing::TempDir()) / "fiedler-radial-model.npz";
    EXPECT_THAT([&] { model.save(path); }, is_refused("radial kernel of your own"));
    EXPECT_FALSE(std::filesystem::exists(path));
  }
}

TEST(PointGroups, NeighborsAreTheNearestEarlierPoints) {
  const Matrix points = make_cloud("heavy_tailed", 700, 3);
  const PointGroups groups(points, 16, 0);
  const Matrix ordered = pick_rows(points, groups.order());
  for (const Range group : groups.ranges()) {
    const auto distance = [&](Index position) {
      const auto members = ordered.middleRows(group.begin, group.size());
      return (members.rowwise() - ordered.row(position)).rowwise().norm().minCoeff();
    };
    Indices expected;
    for (std::int32_t position = 0; position < group.begin; ++position)
      expected.push_back(position);
    std::ranges::sort(expected, {}, distance);
    expected.resize(std::min<Index>(group.begin, 40));
    EXPECT_THAT(groups.earlier_neighbors(group, 40),
                ::testing::UnorderedElementsAreArray(expected));
  }
}

}  // namespace
}  // namespace fiedler::testing
