#include "learn/kmeans.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "learn/nearest_centre.hpp"

namespace fiedler {
namespace {

constexpr Index chunk_rows = 512;
constexpr int most_iterations = 300;

// Lloyd's iteration ends when moving the centres would lower the inertia by less than this share.
constexpr double settled_gain = 1e-5;

struct Data {
  const Matrix& points;
  const Vector& weights;

  [[nodiscard]] Index size() const { return points.rows(); }
  [[nodiscard]] int parts(Index centres) const {
    return parts_for(static_cast<double>(size() * (8 + points.cols() * (2 + centres))) / 8);
  }
};

// Calls visit(part, first row, squared distances, centres) on chunks of points, with the nearest
// centre of each.
template <class Visit>
void for_each_nearest(const Data& data, const ConstBlock& centres, int parts, const Visit& visit) {
  for_each_part(parts, [&](int part) {
    std::array<double, chunk_rows> squares;
    std::array<double, chunk_rows> numbers;
    const Range rows = share(data.size(), part, parts);
    for (Index begin = rows.begin; begin < rows.end; begin += chunk_rows) {
      const Index count = std::min(chunk_rows, rows.end - begin);
      find_nearest_centres(data.points.middleRows(begin, count), centres, squares.data(),
                           numbers.data());
      visit(part, begin, Vector::Map(squares.data(), count), Vector::Map(numbers.data(), count));
    }
  });
  checkpoint();
}

// A row with probability in proportion to its mass. `total` is their sum.
Index draw(const Vector& masses, double total, Random& random) {
  double left = total * random.uniform();
  Index begin = 0;
  for (; begin + chunk_rows < masses.size(); begin += chunk_rows) {
    const double chunk = masses.segment(begin, chunk_rows).sum();
    if (left < chunk) break;
    left -= chunk;
  }
  while (begin + 1 < masses.size() && (left -= masses[begin]) >= 0) ++begin;
  return begin;
}

// Each new centre is the best of `trials` points drawn by their weighted squared distance.
Matrix seed_centres(const Data& data, Index k, int trials, Random& random) {
  Matrix centres(data.points.cols(), k);
  Vector costs = Vector::Constant(data.size(), std::numeric_limits<double>::infinity());
  Vector trial_costs(data.size());
  Vector best_costs(data.size());
  double total = data.weights.sum();
  for (Index centre = 0; centre < k; ++centre) {
    double lowest = std::numeric_limits<double>::infinity();
    for (int trial = 0; trial < (centre == 0 ? 1 : trials); ++trial) {
      const Vector candidate =
          data.points.row(draw(centre == 0 ? data.weights : costs, total, random));
      for_each_nearest(data, candidate, data.parts(1), [&](int, Index begin, auto squares, auto) {
        const Index count = squares.size();
        trial_costs.segment(begin, count) =
            costs.segment(begin, count)
                .cwiseMin(squares.cwiseProduct(data.weights.segment(begin, count)));
      });
      if (const double sum = trial_costs.sum(); sum < lowest) {
        lowest = sum;
        centres.col(centre) = candidate;
        best_costs.swap(trial_costs);
      }
    }
    costs.swap(best_costs);
    total = lowest;
  }
  return centres;
}

// What one pass over some of the points changes.
struct Tally {
  Matrix sums;  // a column for each cluster: its weighted coordinates, its weight and its count
  double inertia = 0;
  double farthest_square = 0;
  Index farthest = 0;
};

// Relabels the points. Only those that change their cluster are added up again.
Tally assign(const Data& data, KMeans& state) {
  const Index dimensions = data.points.cols();
  const int parts = data.parts(state.centres.cols());
  std::vector<Tally> tallies(parts, {Matrix::Zero(round_up(dimensions + 2), state.centres.cols())});
  for_each_nearest(data, state.centres, parts,
                   [&](int part, Index begin, auto squares, auto numbers) {
                     Tally& tally = tallies[part];
                     const auto add = [&](Index row, Index cluster, double sign) {
                       double* sums = tally.sums.col(cluster).data();
                       const double weight = sign * data.weights[row];
                       for (Index axis = 0; axis < dimensions; ++axis)
                         sums[axis] += weight * data.points(row, axis);
                       sums[dimensions] += weight;
                       sums[dimensions + 1] += sign;
                     };
                     for (Index i = 0; i < numbers.size(); ++i) {
                       std::int32_t& label = state.labels[begin + i];
                       const auto nearest = static_cast<std::int32_t>(numbers[i]);
                       if (nearest == label) continue;
                       if (label >= 0) add(begin + i, label, -1);
                       add(begin + i, label = nearest, 1);
                     }
                     tally.inertia += squares.dot(data.weights.segment(begin, squares.size()));
                     if (squares.maxCoeff() > tally.farthest_square) {
                       tally.farthest_square = squares.maxCoeff(&tally.farthest);
                       tally.farthest += begin;
                     }
                   });
  Tally total = *std::ranges::max_element(tallies, {}, &Tally::farthest_square);
  total.sums.setZero();
  total.inertia = 0;
  for (const Tally& tally : tallies) {
    total.sums += tally.sums;
    total.inertia += tally.inertia;
  }
  return total;
}

KMeans lloyd(const Data& data, Matrix centres) {
  const Index dimensions = data.points.cols();
  KMeans state{Indices(data.size(), -1), std::move(centres), 0};
  Matrix sums = Matrix::Zero(round_up(dimensions + 2), state.centres.cols());
  for (int iteration = 1;; ++iteration) {
    const Tally tally = assign(data, state);
    sums += tally.sums;
    double gain = 0;
    bool reseeded = false;
    for (Index cluster = 0; cluster < sums.cols(); ++cluster) {
      auto centre = state.centres.col(cluster);
      if (sums(dimensions + 1, cluster) > 0) {
        const Vector mean = sums.col(cluster).head(dimensions) / sums(dimensions, cluster);
        gain += sums(dimensions, cluster) * (mean - centre).squaredNorm();
        centre = mean;
      } else if (!reseeded && tally.farthest_square > 0) {
        centre = data.points.row(tally.farthest);
        reseeded = true;
      }
    }
    state.inertia = std::max(0.0, tally.inertia - gain);
    const bool settled = gain <= settled_gain * tally.inertia || state.inertia == 0;
    if ((settled && !reseeded) || iteration == most_iterations) return state;
  }
}

KMeans best_of_restarts(const Data& data, Index k, int restarts, Random& random) {
  const int trials = 2 + static_cast<int>(std::log(k));
  const std::uint64_t first_seed = random.bits();
  std::vector<KMeans> runs(restarts);
  for_each_part(restarts, [&](int run) {
    Random own(first_seed + run);
    runs[run] = lloyd(data, seed_centres(data, k, trials, own));
    advance(0.5 * run / restarts);
  });
  return std::move(*std::ranges::min_element(runs, {}, &KMeans::inertia));
}

// A point's chance is its share of the cost of a rough clustering, plus its share of its cluster.
// The draws are evenly spaced along the running sum, so a point with a large chance is never
// missed.
std::pair<Matrix, Vector> sensitive_sample(const Data& data, Index k, Index size, Random& random) {
  Vector chances(data.size());
  Vector clusters(data.size());
  for_each_nearest(data, seed_centres(data, k, 1, random), data.parts(k),
                   [&](int, Index begin, auto squares, auto numbers) {
                     chances.segment(begin, squares.size()) = squares;
                     clusters.segment(begin, numbers.size()) = numbers;
                   });
  Vector shares = Vector::Zero(k);
  for (Index row = 0; row < data.size(); ++row)
    shares[static_cast<Index>(clusters[row])] += data.weights[row];
  const double cost = chances.dot(data.weights);
  const double cost_share = cost > 0 ? 1 / cost : 0;
  const double mass_share = 1 / data.weights.sum();
  shares = (static_cast<double>(k) * shares).cwiseInverse();
  for (Index row = 0; row < data.size(); ++row) {
    chances[row] = data.weights[row] * (chances[row] * cost_share +
                                        shares[static_cast<Index>(clusters[row])] + mass_share);
  }

  const double step = chances.sum() / static_cast<double>(size);
  Indices rows;
  std::vector<double> weights;
  double until_next = step * random.uniform();
  for (std::int32_t row = 0; row < data.size(); ++row) {
    if ((until_next -= chances[row]) >= 0) continue;
    const double draws = std::ceil(-until_next / step);
    until_next += draws * step;
    rows.push_back(row);
    weights.push_back(data.weights[row] * draws * step / chances[row]);
  }
  return {pick_rows(data.points, rows), Vector::Map(weights.data(), std::ssize(weights))};
}

}  // namespace

KMeans kmeans(const Matrix& points, const Vector& weights, Index k, int restarts,
              std::uint64_t seed) {
  const Stage stage("k-means");
  const Data data{points, weights};
  Random random(seed);
  const Index sample_size = std::max<Index>(3000, 150 * k);
  if (data.size() <= 2 * sample_size) return best_of_restarts(data, k, restarts, random);
  const auto [sample, sample_weights] = sensitive_sample(data, k, sample_size, random);
  return lloyd(data, best_of_restarts({sample, sample_weights}, k, restarts, random).centres);
}

}  // namespace fiedler
