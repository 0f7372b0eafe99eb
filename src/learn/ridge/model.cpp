#include "learn/ridge/model.hpp"

#include "core/check.hpp"
#include "summation/kernel_matrix.hpp"

namespace fiedler::ridge {

KernelSumOptions kernel_of(const Regression& model) {
  return {.kernel = model.kernel,
          .sigma = model.sigma,
          .tol = model.tol,
          .windows = model.windows,
          .radial = model.radial};
}

double kernel_diagonal(Index dimensions, const KernelSumOptions& kernel) {
  const Matrix origin = Matrix::Zero(1, dimensions);
  return kernel_block(origin, origin, kernel)(0, 0);
}

void check_model(const Regression& model) {
  check_points(model.points, "the model's points", model.ranks);
  check_points(model.coefficients, "the model's coefficients", model.ranks);
  const auto check_count = [](Index found, Index wanted, std::string_view what,
                              std::string_view each) {
    if (found != wanted) {
      refuse("the model has {} {}; it must have {}, one for each {}", found, what, wanted, each);
    }
  };
  check_count(model.coefficients.rows(), model.points.rows(), "rows of coefficients", "point");
  check_count(model.intercept.size(), model.coefficients.cols(), "intercepts", "output");
  check_count(model.scales.size(), model.coefficients.cols(), "scales", "output");
  check_points(model.intercept, "the model's intercept");
  check_points(model.scales, "the model's scales");
  for (const Index count : {std::ssize(model.columns.names), std::ssize(model.columns.numbers)}) {
    if (count > 0) check_count(count, model.points.cols(), "table columns", "coordinate");
  }
  check_tolerance(model.tol);
  // One entry of the kernel checks sigma and the windows.
  kernel_diagonal(model.points.cols(), kernel_of(model));
}

}  // namespace fiedler::ridge
