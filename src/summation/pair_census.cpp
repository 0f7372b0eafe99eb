#include "summation/pair_census.hpp"
#include "core/sampling.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace fiedler {
namespace {

// The bin of a square is the exponent of its floating-point form, with one bit of the fraction.
constexpr unsigned dropped_bits = 51;
constexpr Index census_bins = 4096;

Index bin_of(double square) {
  return static_cast<Index>(std::bit_cast<std::uint64_t>(square) >> dropped_bits);
}

double upper_edge(Index bin) {
  return std::bit_cast<double>(static_cast<std::uint64_t>(bin + 1) << dropped_bits);
}

}  // namespace

PairCensus::PairCensus(const Cloud& cloud)
    : dimensions_(cloud.dimensions()), cumulative_(Vector::Zero(census_bins)) {
  const RowSample rows(cloud.ranks, cloud.size(), std::clamp<Index>(cloud.total() / 500, 48, 512));
  const RowSample columns(cloud.ranks, cloud.size(), 4096);
  const Matrix centres = rows.of(cloud.points);
  const Matrix others = columns.of(cloud.points);
  scale_ = static_cast<double>(cloud.total()) / static_cast<double>(centres.rows() * others.rows());
  double energy = 0;
  for (Index row = 0; row < centres.rows(); ++row) {
    Vector squares = Vector::Zero(others.rows());
    for (Index axis = 0; axis < others.cols(); ++axis) {
      squares.array() += ((others.col(axis).array() - centres(row, axis)) / cloud.sigma).square();
    }
    Vector values = cloud.profile->at(squares);
    for (Index j = 0; j < squares.size(); ++j) {
      if (columns.numbers[j] == rows.numbers[row]) {
        values[j] = values.mean();
      } else {
        cumulative_[bin_of(squares[j])] += 1;
      }
    }
    energy += (values.array() - values.mean()).square().sum();
  }
  std::partial_sum(cumulative_.begin(), cumulative_.end(), cumulative_.begin());
  gain_ = std::sqrt(scale_ * energy);
}

// Below the distances that the sample resolves, the cloud is taken to be even.
double PairCensus::within(double distance) const {
  const double resolved = std::min(30.0, cumulative_[census_bins - 1]);
  const double square = distance * distance;
  Index bin = bin_of(square);
  while (cumulative_[bin] < resolved) ++bin;
  return scale_ * cumulative_[bin] * std::pow(square / upper_edge(bin), dimensions_ / 2.0);
}

}  // namespace fiedler
