#include "io/plot/layout.hpp"

#include <algorithm>

#include "core/progress.hpp"
#include "core/random.hpp"

namespace fiedler::plot {

// Stochastic gradient descent on the cross-entropy of the similarities 1 / (1 + r^2).
Matrix spread_out(const SparseMatrix& weights, const Matrix& start, std::uint64_t seed) {
  constexpr Index most_steps = 20'000'000;
  constexpr Index most_epochs = 2000;
  constexpr int repelled = 5;
  constexpr double start_radius = 10;
  constexpr double longest_move = 4;
  const Stage stage("laying out");
  const Index n = start.rows();
  const Index epochs = std::min(most_steps / n, most_epochs);
  Random random(seed);
  Matrix noise(2, n);
  random.fill(noise);
  Eigen::Matrix2Xd places =
      start_radius / start.leftCols(2).cwiseAbs().maxCoeff() * start.leftCols(2).transpose() +
      noise;
  const Vector degrees = weights * Vector::Ones(n);
  for (Index epoch = 0; epoch < epochs; ++epoch) {
    const double rate = 1 - static_cast<double>(epoch) / static_cast<double>(epochs);
    for (Index node = 0; node < n; ++node) {
      Index neighbor = node;
      double left = random.uniform() * degrees[node];
      for (SparseMatrix::InnerIterator edge(weights, node); edge && left >= 0; ++edge) {
        neighbor = edge.col();
        left -= edge.value();
      }
      const Eigen::Vector2d along = places.col(neighbor) - places.col(node);
      const Eigen::Vector2d pull = rate / (1 + along.squaredNorm()) * along;
      places.col(node) += pull;
      places.col(neighbor) -= pull;
      for (int i = 0; i < repelled; ++i) {
        const Eigen::Vector2d away = places.col(node) - places.col(random.below(n));
        const Eigen::Vector2d push =
            away / ((1e-3 + away.squaredNorm()) * (1 + away.squaredNorm()));
        places.col(node) += rate * push.cwiseMax(-longest_move).cwiseMin(longest_move);
      }
    }
    advance(1 - rate);
  }
  return places.transpose();
}

}  // namespace fiedler::plot
