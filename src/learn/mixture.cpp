#include "learn/mixture.hpp"

#include <cmath>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"

namespace fiedler {

Mixture::Mixture(const Matrix& points, const Vector& masses, const Partition& clusters)
    : components_(clusters.count) {
  constexpr int most_em_steps = 30;
  constexpr double least_gain = 5e-4;
  constexpr double lowest_exponent = -40;  // lower ones add nothing, and underflow is slow
  Matrix shares = Matrix::Zero(points.rows(), clusters.count);
  for (Index i = 0; i < points.rows(); ++i) shares(i, clusters.labels[i]) = masses[i];
  for (int iteration = 0; iteration < most_em_steps; ++iteration) {
    maximize(points, shares);
    shares = log_densities(points);
    Vector largest = shares.col(0);
    for (const auto column : shares.colwise()) largest = largest.cwiseMax(column);
    Vector sums = Vector::Zero(points.rows());
    for (auto column : shares.colwise()) {
      column = (column - largest).array().max(lowest_exponent).exp();
      sums += column;
    }
    shares = Vector(masses.cwiseQuotient(sums)).asDiagonal() * shares;
    const double before = std::exchange(
        log_likelihood_, masses.dot(largest + sums.array().log().matrix()) / masses.sum());
    if (!(std::abs(log_likelihood_ - before) > least_gain)) break;
    checkpoint();
  }
}

// Each covariance is shrunk toward the pooled one, by as many points as it takes to define it.
void Mixture::maximize(const Matrix& points, const Matrix& shares) {
  const Index d = points.cols();
  const Vector sizes = shares.colwise().sum().array() + 1e-9;
  std::vector<Matrix> scatters(components_.size(), Matrix::Zero(d, d));
  Matrix pooled = Matrix::Zero(d, d);
  Matrix offsets;
  for (Index j = 0; j < sizes.size(); ++j) {
    components_[j].mean = shares.col(j).transpose().lazyProduct(points) / sizes[j];
    offsets = points.rowwise() - components_[j].mean;
    for (Index a = 0; a < d; ++a) {
      for (Index b = 0; b <= a; ++b) {
        scatters[j](a, b) = shares.col(j).cwiseProduct(offsets.col(a)).dot(offsets.col(b));
      }
    }
    pooled += scatters[j] / sizes.sum();
  }
  pooled.diagonal().array() += 1e-4 * pooled.diagonal().array() + 1e-12 * pooled.trace();
  const auto prior = static_cast<double>(d + 1);
  for (Index j = 0; j < sizes.size(); ++j) {
    Component& component = components_[j];
    Matrix factor = (scatters[j] + prior * pooled) / (sizes[j] + prior);
    component.whitening.setIdentity(d, d);
    component.offset = NAN;
    if (!factor.allFinite() || !factor_cholesky(factor)) continue;
    solve_lower(factor, Form::transposed, component.whitening);
    component.offset = std::log(sizes[j]) - factor.diagonal().array().log().sum();
  }
}

Matrix Mixture::log_densities(const ConstBlock& points) const {
  Matrix densities(points.rows(), std::ssize(components_));
  Vector coordinate(points.rows());
  for (Index j = 0; const auto& [mean, whitening, offset] : components_) {
    auto density = densities.col(j++).array();
    density = offset;
    for (Index a = 0; a < points.cols(); ++a) {
      coordinate.setZero();
      for (Index b = 0; b <= a; ++b) {
        coordinate.array() += whitening(b, a) * (points.col(b).array() - mean[b]);
      }
      density -= 0.5 * coordinate.array().square();
    }
  }
  return densities;
}

Partition Mixture::classify(const Matrix& points) const {
  constexpr Index classified_rows = 512;
  Partition clusters{Indices(points.rows()), std::ssize(components_)};
  for (Index first = 0; first < points.rows(); first += classified_rows) {
    const Matrix densities =
        log_densities(points.middleRows(first, std::min(classified_rows, points.rows() - first)));
    for (Index i = 0; i < densities.rows(); ++i)
      densities.row(i).maxCoeff(&clusters.labels[first + i]);
    checkpoint();
  }
  return clusters;
}

double Mixture::misfit(const Matrix& points, const Vector& masses) const {
  // A parameter gains half a nat in all by chance, and a little more in a mixture.
  constexpr double chance_gain = 0.6;
  // Each component is halved across its longest axis, the least eigenvector of its precision.
  std::vector<Vector> longest;
  for (const Component& component : components_) {
    const Matrix precision = component.whitening.lazyProduct(component.whitening.transpose());
    longest.emplace_back(symmetric_spectrum(precision).vectors.col(0));
  }
  Partition halves = classify(points);
  for (Index i = 0; std::int32_t & label : halves.labels) {
    const double along = (points.row(i++) - components_[label].mean).dot(longest[label]);
    label = 2 * label + (along > 0 ? 1 : 0);
  }
  halves.count *= 2;
  const Index d = points.cols();
  const Index parameters = std::ssize(components_) * (d + 1) * (d + 2) / 2;
  return Mixture(points, masses, halves).log_likelihood() - log_likelihood_ -
         chance_gain * static_cast<double>(parameters) / static_cast<double>(points.rows());
}

}  // namespace fiedler
