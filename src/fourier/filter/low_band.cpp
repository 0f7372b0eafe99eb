#include "fourier/filter/low_band.hpp"

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/tall.hpp"
#include "fourier/filter/samples.hpp"

namespace fiedler::filtering {

LowBand::LowBand(Eigensolver lowest, Index size, Index nulls, const Response& response,
                 Vector samples, double top)
    : lowest_(std::move(lowest)),
      size_(size),
      nulls_(nulls),
      response_(response),
      top_(top),
      samples_(std::move(samples)),
      gains_(gains_at(response, samples_)) {}

double LowBand::tail() const {
  if (pairs_.values.size() == size_) return 0;
  // Another copy of the last value may lie above the pairs.
  const double last =
      pairs_.values.tail(1)[0] - pairs_.residuals.tail(1)[0] - eigenvalue_rounding * top_;
  const Index first =
      std::ranges::upper_bound(samples_, std::max(last, 0.0)) - samples_.begin() - 1;
  return (gains_.tail(gains_.size() - first).array() - gains_.tail(1)[0]).abs().maxCoeff();
}

bool LowBand::extend(double flatness, Index most) {
  Index flat = gains_.size() - 1;
  while (flat > 0 && std::abs(gains_[flat - 1] - gains_.tail(1)[0]) <= flatness) --flat;
  constexpr Index first_pairs = 16;
  while (pairs_.values.size() == 0 || tail() > flatness) {
    double wanted = first_pairs;
    if (const Index found = pairs_.values.size() - nulls_; found > 0) {
      // The count grows as a power of the eigenvalue: half the dimension, on a mesh (Weyl's law).
      const double last = pairs_.values.tail(1)[0];
      const double doubling = last / pairs_.values[nulls_ + found / 2 - 1];
      const double power = doubling > 1 ? std::clamp(1 / std::log2(doubling), 0.5, 1.5) : 0.5;
      const double growth = std::pow(samples_[flat] / last, power);
      if (most < size_ &&
          !(static_cast<double>(found) * growth < 2.0 * static_cast<double>(most - nulls_)))
        return false;
      wanted = static_cast<double>(found) * (growth < 8 ? std::max(1.2 * growth, 1.5) : 8);
    }
    const Index k = std::min(nulls_ + static_cast<Index>(wanted), most);
    if (k <= pairs_.values.size() || k < std::min(nulls_ + first_pairs, size_)) return false;
    constexpr double tight = 1e-12;  // a response may be steep, and these digits come cheaply
    pairs_ = lowest_(k, tight);
  }
  return true;
}

// A residual r mixes a pair with the rest of the spectrum by at most r / gap (Davis and Kahan,
// 1970).
Matrix LowBand::apply(const Matrix& x, Vector& errors, const SparseMatrix* mass) const {
  const Index count = pairs_.values.size() - nulls_;
  const Vector values = pairs_.values.tail(count);
  const auto vectors = pairs_.vectors.rightCols(count);
  const double constant = gains_.tail(1)[0];
  const Vector gains = gains_at(response_, snapped(response_, values, top_)).array() - constant;
  const Matrix weighted = mass != nullptr ? *mass * x : Matrix();
  const Matrix coefficients =
      product_of(vectors, Form::transposed, mass != nullptr ? weighted : x, Form::plain);
  Vector norms = column_norms(x);
  for (Index j = 0; mass != nullptr && j < x.cols(); ++j) {
    if (norms[j] > 0) norms[j] *= std::sqrt((x.col(j) / norms[j]).dot(weighted.col(j) / norms[j]));
  }

  const Eigen::ArrayXd gaps = pairs_.values.tail(1)[0] - values.array();
  const auto residuals = pairs_.residuals.tail(count).array();
  const Vector mixing = (residuals < gaps).select(residuals / gaps, 1) * gains.array().abs();
  const double share = pairs_.values.size() == size_ ? 0 : tail() + mixing.norm();
  errors = (pairs_.converged ? share : 2 * gains_.cwiseAbs().maxCoeff()) * norms +
           column_norms(gain_doubts(response_, values, top_).asDiagonal() * coefficients);
  return constant * x +
         product_of(vectors, Form::plain, gains.asDiagonal() * coefficients, Form::plain);
}

}  // namespace fiedler::filtering
