#include "graph/sparse_laplacian.hpp"

#include <algorithm>

#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

// No eigenvalue of D - W exceeds the radius of D + W, nor that the largest ratio of (D + W) x to a
// positive x (Collatz, 1942). Power steps bring the ratio down.
double combinatorial_top(const SparseMatrix& weights) {
  constexpr int steps = 6;
  Vector x = Vector::Ones(weights.rows());
  const Vector degrees = weights * x;
  double top = 2 * degrees.maxCoeff();
  for (int step = 0; step < steps && top > 0; ++step) {
    const Vector image = degrees.cwiseProduct(x) + weights * x;
    top = std::min(top, image.cwiseQuotient(x).maxCoeff());
    x = (image / image.maxCoeff()).cwiseMax(1e-12);
  }
  return top;
}

}  // namespace

SparseMatrix laplacian_of(const SparseMatrix& weights, Laplacian kind) {
  const Vector ones = Vector::Ones(weights.rows());
  const Vector degrees = weights * ones;
  if (kind == Laplacian::combinatorial) return scaled(weights, degrees, -ones, ones);
  const Vector linked = (degrees.array() > 0).cast<double>();
  const Vector inverses = (degrees.array() > 0).select(degrees.cwiseInverse(), 0);
  if (kind == Laplacian::random_walk) return scaled(weights, linked, -inverses, ones);
  return scaled(weights, linked, -inverses.cwiseSqrt(), inverses.cwiseSqrt());
}

SparseLaplacian::SparseLaplacian(const SparseMatrix& weights, Laplacian kind)
    : product(laplacian_of(weights, kind)),
      top(kind == Laplacian::combinatorial ? combinatorial_top(weights) : 2) {}

const SparseLaplacian& GraphCore::sparse_laplacian(Laplacian kind) const {
  const auto place = static_cast<std::size_t>(kind);
  std::call_once(laplacians_built_.at(place), [&] {
    laplacians_.at(place) = std::make_shared<const SparseLaplacian>(*offers.entries, kind);
  });
  return *laplacians_.at(place);
}

}  // namespace fiedler
