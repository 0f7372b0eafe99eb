// Plain, dense computations that the fast paths are tested against.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <array>
#include <cmath>

#include "fiedler/error.hpp"
#include "fiedler/graph.hpp"
#include "fiedler/runtime.hpp"

namespace fiedler::testing {

inline constexpr std::array all_laplacians{Laplacian::combinatorial, Laplacian::normalized,
                                           Laplacian::random_walk};

inline Matrix dense_kernel(const Matrix& targets, const Matrix& sources, double sigma) {
  Matrix kernel(targets.rows(), sources.rows());
  for (Index j = 0; j < sources.rows(); ++j) {
    for (Index i = 0; i < targets.rows(); ++i) {
      double exponent = 0;
      for (Index axis = 0; axis < sources.cols(); ++axis) {
        const double difference = (targets(i, axis) - sources(j, axis)) / sigma;
        exponent += difference * difference;
      }
      kernel(i, j) = exponent > 708 ? 0 : std::exp(-exponent);
    }
  }
  return kernel;
}

inline Matrix dense_weights(const Matrix& points, double sigma) {
  Matrix weights = dense_kernel(points, points, sigma);
  weights.diagonal().setZero();
  return weights;
}

inline Matrix dense_laplacian(const Matrix& weights, Laplacian kind) {
  const Vector degrees = weights.colwise().sum();
  Matrix laplacian = -weights;
  laplacian.diagonal() = degrees;
  if (kind == Laplacian::combinatorial) return laplacian;
  const Vector inverse = (degrees.array() > 0).select(degrees.cwiseInverse(), 0);
  if (kind == Laplacian::random_walk) return inverse.asDiagonal() * laplacian;
  return inverse.cwiseSqrt().asDiagonal() * laplacian * inverse.cwiseSqrt().asDiagonal();
}

/// The largest relative 2-norm error of a column.
inline double relative_error(const Matrix& found, const Matrix& expected) {
  return ((found - expected).colwise().norm().array() / expected.colwise().norm().array())
      .maxCoeff<Eigen::PropagateNaN>();
}

inline double largest_difference(const Matrix& found, const Matrix& expected) {
  return (found - expected).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

inline double distance_from_orthonormal(const Matrix& vectors) {
  return largest_difference(vectors.transpose() * vectors,
                            Matrix::Identity(vectors.cols(), vectors.cols()));
}

/// Matches a callable that throws an InputError whose message has this text.
inline auto is_refused(const std::string& text) {
  return ::testing::ThrowsMessage<InputError>(::testing::HasSubstr(text));
}

/// Runs `check` with the kernels of each instruction set that this processor has.
template <class Check>
void for_each_instruction_set(const Check& check) {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    check();
  }
  hwy::SetSupportedTargetsForTest(0);
}

class ScopedThreads {
 public:
  explicit ScopedThreads(int count) : before_(threads()) { set_threads(count); }
  ~ScopedThreads() { set_threads(before_); }
  ScopedThreads(const ScopedThreads&) = delete;
  ScopedThreads& operator=(const ScopedThreads&) = delete;

 private:
  int before_;
};

}  // namespace fiedler::testing
