// Gaussian mixtures with full covariances, by expectation-maximization (Dempster, Laird and Rubin,
// 1977). Where blobs overlap, a cut follows the chance gaps of the sample. A mixture places the
// borders by all points.
#pragma once

#include <cmath>

#include "core/disjoint_sets.hpp"

namespace fiedler {

class Mixture {
 public:
  /// Points are rows, and each has a positive mass. The iteration starts from `clusters`.
  Mixture(const Matrix& points, const Vector& masses, const Partition& clusters);

  /// The mean for a point. It is not finite if the fit has failed.
  [[nodiscard]] double log_likelihood() const { return log_likelihood_; }

  /// The likeliest component of each point.
  [[nodiscard]] Partition classify(const Matrix& points) const;

  /// How much better, in nats for each point, twice the components fit than chance explains. It is
  /// near 0 if the clusters are Gaussian. It takes the points of the fit.
  [[nodiscard]] double misfit(const Matrix& points, const Vector& masses) const;

 private:
  struct Component {
    Eigen::RowVectorXd mean;
    Matrix whitening;  ///< takes a row less the mean to a standard normal one
    double offset = 0;
  };

  void maximize(const Matrix& points, const Matrix& shares);
  [[nodiscard]] Matrix log_densities(const ConstBlock& points) const;

  std::vector<Component> components_;
  double log_likelihood_ = -HUGE_VAL;
};

}  // namespace fiedler
