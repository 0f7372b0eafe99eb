#include "learn/kmeans.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/ranks/row_space.hpp"
#include "core/sampling.hpp"
#include "learn/nearest_centre.hpp"
#include "learn/screen.hpp"

namespace fiedler {
namespace {

constexpr Index chunk_rows = 512;
constexpr int most_iterations = 300;

// Lloyd's iteration ends when moving the centres would lower the inertia by less than this share.
constexpr double settled_gain = 1e-5;

struct Data {
  Data(const Matrix& rows, const Vector& row_weights, Index k, RowSpace holders = {})
      : points(rows), weights(row_weights), space(std::move(holders)) {
    if (size() > 0 && CentreScreen::suits(points.cols(), k)) screen.emplace(points);
  }

  const Matrix& points;
  const Vector& weights;
  RowSpace space;
  std::optional<CentreScreen> screen;

  [[nodiscard]] std::optional<NearestCentres> new_search() const {
    return screen ? std::make_optional<NearestCentres>(*screen, size()) : std::nullopt;
  }

  [[nodiscard]] Index size() const { return points.rows(); }
  [[nodiscard]] int parts(Index centres) const {
    return parts_for(static_cast<double>(size() * (8 + points.cols() * (2 + centres))) / 8);
  }
};

// Calls visit(part, first row, squared distances, centres) on chunks of points, with the nearest
// centre of each.
template <class Visit>
void for_each_nearest(const Data& data, std::optional<NearestCentres>& search,
                      const Matrix& centres, int parts, const Visit& visit) {
  if (search) search->move_to(centres);
  for_each_part(parts, [&](int part) {
    std::array<double, chunk_rows> squares;
    std::array<double, chunk_rows> numbers;
    const Range rows = share(data.size(), part, parts);
    for (Index begin = rows.begin; begin < rows.end; begin += chunk_rows) {
      const Index count = std::min(chunk_rows, rows.end - begin);
      if (search) {
        search->find({begin, begin + count}, squares.data(), numbers.data());
        checkpoint();
      } else {
        find_nearest_centres(data.points.middleRows(begin, count), centres, squares.data(),
                             numbers.data());
      }
      visit(part, begin, Vector::Map(squares.data(), count), Vector::Map(numbers.data(), count));
    }
  });
  checkpoint();
}

// A row of one rank, on all.
Vector row_of(const Data& data, int rank, Index row) {
  const bool own = rank == data.space.rank();
  return data.space.first_row(data.points.middleRows(own ? row : 0, own ? 1 : 0));
}

// A row with probability in proportion to its mass.
Index draw_row(const Vector& masses, Random& random) {
  double left = masses.sum() * random.uniform();
  Index begin = 0;
  for (; begin + chunk_rows < masses.size(); begin += chunk_rows) {
    const double chunk = masses.segment(begin, chunk_rows).sum();
    if (left < chunk) break;
    left -= chunk;
  }
  while (begin + 1 < masses.size() && (left -= masses[begin]) >= 0) ++begin;
  return begin;
}

// The weighted squared distances to the nearest centre, if each of the candidates were added.
void lower_costs(const Data& data, const ConstBlock& candidates, const Vector& before,
                 Block after) {
  const int parts = data.parts(candidates.cols());
  for_each_part(parts, [&](int part) {
    const auto [begin, end] = share(data.size(), part, parts);
    if (data.screen) {
      data.screen->lower_costs({begin, end}, candidates, data.weights, before, after);
      return;
    }
    auto costs = after.middleRows(begin, end - begin);
    measure_to_centres(data.points.middleRows(begin, end - begin), candidates, costs);
    for (auto column : costs.colwise()) {
      column = before.segment(begin, end - begin)
                   .cwiseMin(column.cwiseProduct(data.weights.segment(begin, end - begin)));
    }
  });
  checkpoint();
}

// Each new centre is the best of `trials` points drawn by their cost. One rank has all the data.
Matrix seed_centres(const Data& data, Index k, int trials, Random& random) {
  Matrix centres(data.points.cols(), k);
  Vector costs = Vector::Constant(data.size(), HUGE_VAL);
  Matrix trial_costs(data.size(), trials);
  for (Index centre = 0; centre < k; ++centre) {
    Matrix candidates(data.points.cols(), centre == 0 ? 1 : trials);
    for (auto candidate : candidates.colwise()) {
      candidate = data.points.row(draw_row(centre == 0 ? data.weights : costs, random));
    }
    lower_costs(data, candidates, costs, trial_costs.leftCols(candidates.cols()));
    Index best = 0;
    trial_costs.leftCols(candidates.cols()).colwise().sum().minCoeff(&best);
    centres.col(centre) = candidates.col(best);
    costs = trial_costs.col(best);
  }
  return centres;
}

// A random number in (0, 1) that belongs to a point's number, wherever that point is held.
double luck_of(std::int32_t number, std::uint64_t round) {
  const auto bits = static_cast<std::int64_t>(mix_bits(round + golden_step * number) >> 12U);
  return (static_cast<double>(bits) + 0.5) * 0x1p-52;
}

// The same with one trial, on shared data. Each point waits an exponential time whose rate is its
// mass, and the first one wins.
Matrix rough_centres(const Data& data, const Indices& numbers, Index k, Random& random) {
  Matrix centres(data.points.cols(), k);
  Vector costs = Vector::Constant(data.size(), HUGE_VAL);
  Vector lowered(data.size());
  for (Index centre = 0; centre < k; ++centre) {
    const Vector& masses = centre == 0 ? data.weights : costs;
    const std::uint64_t round = random.bits();
    double least = std::numeric_limits<double>::max();
    Index winner = 0;
    for (Index row = 0; row < data.size(); ++row) {
      const double luck = luck_of(numbers[row], round);
      if (luck >= least * masses[row]) continue;  // which spares most logarithms
      if (const double wait = -std::log1p(-luck) / masses[row]; wait < least) {
        least = wait;
        winner = row;
      }
    }
    int rank = 0;
    data.space.each(data.size() > 0 ? least : HUGE_VAL).minCoeff(&rank);
    centres.col(centre) = row_of(data, rank, winner);
    lower_costs(data, centres.col(centre), costs, lowered);
    costs.swap(lowered);
  }
  return centres;
}

// What one pass over some of the points changes.
struct Tally {
  Matrix sums;  // a column for each cluster: its weighted coordinates, its weight and its count
  double inertia = 0;
  double farthest_square = 0;
  Index farthest = 0;
  int farthest_rank = 0;
};

// Relabels the points. Only those that change their cluster are added up again.
Tally assign(const Data& data, std::optional<NearestCentres>& search, KMeans& state) {
  const Index dimensions = data.points.cols();
  const int parts = data.parts(state.centres.cols());
  std::vector<Tally> tallies(parts, {Matrix::Zero(round_up(dimensions + 2), state.centres.cols())});
  for_each_nearest(data, search, state.centres, parts,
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
  total.sums = data.space.sums(total.sums);
  total.inertia = data.space.sum(total.inertia);
  total.farthest_square = data.space.each(total.farthest_square).maxCoeff(&total.farthest_rank);
  return total;
}

KMeans lloyd(const Data& data, Matrix centres) {
  const Index dimensions = data.points.cols();
  KMeans state{Indices(data.size(), -1), std::move(centres), 0};
  Matrix sums = Matrix::Zero(round_up(dimensions + 2), state.centres.cols());
  std::optional<NearestCentres> search = data.new_search();
  for (int iteration = 1;; ++iteration) {
    const Tally tally = assign(data, search, state);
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
        centre = row_of(data, tally.farthest_rank, tally.farthest);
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

// Some rows of all ranks with their weights, on each rank, in the order of their numbers.
struct Gathered {
  Gathered(const Matrix& own, const RowSpace& space, const Indices& numbers, const Indices& rows,
           const Vector& row_weights) {
    const Indices all = space.gather(pick(numbers, rows));
    order = all_rows(std::ssize(all));
    std::ranges::sort(order, {}, [&](std::int32_t i) { return all[i]; });
    points = pick_rows(space.stack(pick_rows(own, rows)), order);
    weights = pick_rows(space.stack(row_weights), order);
  }

  Indices order;  // the place of each among the rows as the ranks list them
  Matrix points;
  Vector weights;
};

// A point's chance is its share of the cost of a rough clustering, plus its share of its cluster.
// A point with a large chance is never missed.
Gathered sensitive_sample(const Data& data, const Indices& numbers, Index k, Index size,
                          Random& random) {
  Vector chances(data.size());
  Vector clusters(data.size());
  std::optional<NearestCentres> search = data.new_search();
  for_each_nearest(data, search, rough_centres(data, numbers, k, random), data.parts(k),
                   [&](int, Index begin, auto squares, auto nearest) {
                     chances.segment(begin, squares.size()) = squares;
                     clusters.segment(begin, nearest.size()) = nearest;
                   });
  Vector shares = Vector::Zero(k);
  for (Index row = 0; row < data.size(); ++row)
    shares[static_cast<Index>(clusters[row])] += data.weights[row];
  const double cost = data.space.sum(chances.dot(data.weights));
  const double cost_share = cost > 0 ? 1 / cost : 0;
  const double mass_share = 1 / data.space.sum(data.weights.sum());
  shares = (static_cast<double>(k) * data.space.sums(shares)).cwiseInverse();
  for (Index row = 0; row < data.size(); ++row) {
    chances[row] = data.weights[row] * (chances[row] * cost_share +
                                        shares[static_cast<Index>(clusters[row])] + mass_share);
  }

  const double step = data.space.sum(chances.sum()) / static_cast<double>(size);
  Indices rows;
  std::vector<double> weights;
  const std::uint64_t round = random.bits();
  for (std::int32_t row = 0; row < data.size(); ++row) {
    if (luck_of(numbers[row], round) * step >= chances[row]) continue;
    rows.push_back(row);
    weights.push_back(data.weights[row] * std::max(1.0, step / chances[row]));
  }
  return {data.points, data.space, numbers, rows, Vector::Map(weights.data(), std::ssize(weights))};
}

}  // namespace

KMeans kmeans(const Matrix& points, const Vector& weights, Index k, int restarts,
              std::uint64_t seed, const RowSpace& space, Indices numbers) {
  const Stage stage("k-means");
  if (numbers.empty()) numbers = all_rows(points.rows());
  Random random(seed);
  const Index sample_size = std::max<Index>(3000, 150 * k);
  if (space.sum(points.rows()) <= 2 * sample_size) {
    const Gathered all(points, space, numbers, all_rows(points.rows()), weights);
    KMeans best = best_of_restarts({all.points, all.weights, k}, k, restarts, random);
    const Indices labels = pick(best.labels, inverse(all.order));
    const auto first = labels.begin() + space.offset(points.rows());
    best.labels.assign(first, first + points.rows());
    return best;
  }
  const Data data(points, weights, k, space);
  const Gathered sample = sensitive_sample(data, numbers, k, sample_size, random);
  return lloyd(data,
               best_of_restarts({sample.points, sample.weights, k}, k, restarts, random).centres);
}

}  // namespace fiedler
