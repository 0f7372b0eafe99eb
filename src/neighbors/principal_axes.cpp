#include "neighbors/principal_axes.hpp"

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/householder.hpp"
#include "core/random.hpp"

namespace fiedler {

Matrix principal_axes(Index dimensions, Index count, int iterations, std::uint64_t seed,
                      const std::function<Matrix(const Matrix&)>& gram) {
  constexpr Index spare = 6;
  const Index width = std::min(count + spare, dimensions);
  Matrix basis(dimensions, width);
  Random(seed).fill(basis);
  for (int iteration = 0; iteration < iterations; ++iteration) {
    basis = Householder(gram(basis)).combine(Matrix::Identity(width, width));
  }
  const DenseSpectrum small =
      symmetric_spectrum(product_of(basis, Form::transposed, gram(basis), Form::plain));
  return product_of(small.vectors.rightCols(count), Form::transposed, basis, Form::transposed);
}

Matrix principal_axes(const Eigen::MatrixXf& points, Index count, int iterations,
                      std::uint64_t seed) {
  return principal_axes(points.rows(), count, iterations, seed, [&](const Matrix& x) {
    Eigen::MatrixXf y = x.cast<float>();
    Eigen::MatrixXf inner(points.cols(), x.cols());
    multiply_blocks(points, Form::transposed, y, Form::plain, inner);
    multiply_blocks(points, Form::plain, inner, Form::plain, y);
    return Matrix(y.cast<double>());
  });
}

}  // namespace fiedler
