#include "summation/calibrate.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/costs.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/row_space.hpp"
#include "core/sampling.hpp"
#include "core/tall.hpp"
#include "summation/boxes/boxes.hpp"
#include "summation/nfft/radial.hpp"
#include "summation/pairs/direct.hpp"

namespace fiedler {
namespace {

// The first design aims at this share of the error that is accepted.
constexpr double first_aim = 0.8;

// A row is weak if its degree's error exceeds this many tol, of the 10 that are promised.
constexpr double accepted_degree_error = 7;

// The reference aims at this share of the candidate's error.
constexpr double reference_share = 0.01;

constexpr int most_attempts = 5;

// The error of summing in floating point, relative to the sum of the magnitudes.
constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();

// About the rank of the kernel matrix, and of its error.
double directions_of(const Cloud& cloud, const Bounds& bounds) {
  double directions = 1;
  for (int axis = 0; axis < axes; ++axis) directions *= 1 + 0.5 * bounds.extent(axis) / cloud.sigma;
  // The longest waves make up most of a kernel that does not decay, however wide the cloud is.
  constexpr double long_waves = 12;
  if (!cloud.profile->decays()) directions = std::min(directions, long_waves);
  return std::min(directions, static_cast<double>(cloud.total()));
}

// The relative error varies from vector to vector, and the more so the fewer directions the kernel
// matrix has. The probes must therefore reach this share of tol.
double accepted_share(const Cloud& cloud, const Bounds& bounds) {
  return 1 / (1.3 + 8 / std::sqrt(directions_of(cloud, bounds)));
}

Design choose_design(const Cloud& cloud, const Bounds& bounds, double error,
                     const Promise& promise) {
  if (!cloud.profile->is_gaussian()) return design_radial(cloud, bounds, error, promise.nfft);
  if (promise.method == SumMethod::nfft) return design_nfft(cloud, bounds, error, promise.nfft);
  Design best = design_boxes(cloud, bounds, error);
  if (promise.method == SumMethod::automatic && least_nfft_cost(cloud, bounds, error) < best.cost) {
    if (Design nfft = design_nfft(cloud, bounds, error); nfft.cost < best.cost) {
      best = std::move(nfft);
    }
  }
  return best;
}

std::unique_ptr<FastSum> build_reference(const Cloud& cloud, const Bounds& bounds, double error) {
  const double all_pairs_ns = std::pow(cloud.total(), 2) / 2 * cloud.profile->pair_ns();
  // Building a radial sum takes about as long as this many of its products.
  constexpr double radial_products = 8;
  if (cloud.profile->is_gaussian()) return design_boxes(cloud, bounds, error).build(cloud);
  if (all_pairs_ns > costs::radial_design) {
    const Design design = design_radial(cloud, bounds, error);
    if (radial_products * design.cost < all_pairs_ns) return design.build(cloud);
  }
  return std::make_unique<DirectSum>(cloud);
}

// The norms of the errors in each column of `sums`, estimated from the exact sums of a few rows.
Vector sampled_errors(const Cloud& cloud, const Indices& order, const Matrix& x,
                      const Matrix& sums) {
  const RowSample sample(cloud.ranks, cloud.size(), 32);
  const Matrix targets =
      across::stack(cloud.ranks, pick_rows(cloud.points, pick(order, sample.rows)));
  const Matrix exact = across::sums(cloud.ranks, direct_sums(PaddedCloud(cloud.with(targets)),
                                                             PaddedCloud(cloud, order), x)) -
                       cloud.profile->diagonal() * sample.of(x);
  // Halved, since so few rows give a rough figure, and it is there to catch gross misses.
  return 0.5 * std::sqrt(static_cast<double>(cloud.total()) / static_cast<double>(exact.rows())) *
         (exact - sample.of(sums)).colwise().norm();
}

// The errors of a candidate, measured on two probes: the masses, whose sums are the degrees, and a
// random vector of mean zero.
class Measurement {
 public:
  Measurement(const Cloud& cloud, const Vector& masses, const FastSum& candidate,
              std::unique_ptr<FastSum> reference, double least_error, const Promise& promise)
      : promise_(promise), ranks_(cloud.ranks) {
    const Index n = cloud.size();
    const Index first = across::starts(ranks_, n)[ranks_.rank()];
    Matrix probes = allocate(n, 2);
    gather_rows(masses, candidate.order(), probes.col(0));
    for_each_share(n, 5, [&](Range rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        const double draw = 2 * Random(static_cast<std::uint64_t>(first + i)).uniform() - 1;
        probes(i, 1) = probes(i, 0) == 1 ? draw : draw * std::sqrt(probes(i, 0));
      }
    });
    const double mass = across::sum(ranks_, probes.col(0).sum());
    const double mean = across::sum(ranks_, probes.col(1).sum()) / mass;
    subtract_product(probes.col(0), Matrix::Constant(1, 1, mean), probes.col(1));

    Matrix exact = allocate(n, 2);
    Matrix errors = allocate(n, 2);
    const Indices positions = pick(inverse(candidate.order()), reference->order());
    gather_rows(probes, positions, exact);
    reference->multiply(exact, errors);
    gather_rows(errors, inverse(positions), exact);
    candidate.multiply(probes, errors);
    // A radial reference shares the candidate's blind spots, so a few exact rows judge it too.
    const Vector doubts = cloud.profile->is_gaussian()
                              ? Vector::Zero(2)
                              : sampled_errors(cloud, candidate.order(), probes, errors);
    const Vector error_norms =
        across::sums(ranks_, subtract_product(exact, Matrix::Identity(2, 2), errors))
            .diagonal()
            .cwiseSqrt()
            .cwiseMax(doubts);

    // The sums as the user sees them: the copies of a point count, and in a graph it does not
    // itself.
    const double self = cloud.profile->diagonal();
    const double diagonal = promise.degrees ? 0 : self;
    for_each_share(n, 3, [&](Range rows) {
      const auto x = probes.middleRows(rows.begin, rows.size()).array();
      auto sums = exact.middleRows(rows.begin, rows.size()).array();
      sums.col(0) += self * (x.col(0) - 1) + diagonal;
      sums.col(1) += diagonal * x.col(1);
    });
    const double one_signed = RowSpace(ranks_).norm(exact.col(0));
    const double probe_norm = RowSpace(ranks_).norm(probes.col(1));
    double mixed = RowSpace(ranks_).norm(exact.col(1));
    if (cloud.profile->is_gaussian()) {
      // What |K x| would be for an average x. The probe itself may be luckier.
      const double squares =
          (std::max(diagonal, RowSpace(ranks_).mean_of(exact.col(0))) - diagonal) /
          std::pow(2, cloud.dimensions() / 2.0);
      mixed = std::min(mixed, probe_norm * std::sqrt(diagonal + squares));
    }
    // Where the sums cancel almost completely, no method is better than rounding.
    const double root = std::sqrt(cloud.total());
    const double height = std::max(std::abs(self), one_signed / root / mass);
    const double cancelled = rounding * height * root * probe_norm / promise.tol;
    error = std::max(error_norms[0] / std::max(one_signed, 1e-300),
                     error_norms[1] / std::max({mixed, cancelled, 1e-300}));
    const double unit = std::max(rounding / 2, least_error);
    mixed = std::max(mixed, probe_norm * one_signed / mass);  // if the probe's own sums cancel
    // Each copy of a point gets that point's error.
    const auto with_copies = [&](Index probe, double norm) {
      if (mass == static_cast<double>(cloud.total())) return norm;
      const Vector weighted = probes.col(0).cwiseSqrt().cwiseProduct(errors.col(probe));
      return std::max(RowSpace(ranks_).norm(weighted), norm * std::sqrt(mass) / root);
    };
    noise =
        probe_norm > 0 ? with_copies(1, std::max(error_norms[1], unit * mixed)) / probe_norm : 0;
    bias = with_copies(0, std::max(error_norms[0], unit * one_signed)) / std::sqrt(mass);
    if (promise.degrees) rate_degrees(exact.col(0), errors.col(0), *cloud.profile);
  }

  // The positions whose degrees would miss the promise if the errors were scaled by `factor`.
  [[nodiscard]] Indices weak_positions(double factor) const {
    Indices weak;
    for (const auto& [position, needed] : doubtful_) {
      if (needed < factor) weak.push_back(position);
    }
    return weak;
  }

  [[nodiscard]] double weak_count(double factor) const {
    return across::sum(ranks_, static_cast<double>(weak_positions(factor).size()));
  }

  double error = 0;
  double noise = 0;
  double bias = 0;

 private:
  void rate_degrees(const Eigen::Ref<const Vector>& degrees, const Eigen::Ref<const Vector>& errors,
                    const Profile& profile) {
    const double least_error = rounding * std::abs(profile.diagonal()) +
                               (profile.decays() ? promise_.dropped_weight() : 0);
    // A row may agree with the reference by chance, where both are wrong. The reference's error is
    // bounded by a share of the largest error nearby.
    constexpr Index nearby = 32;
    for (Index begin = 0; begin < degrees.size(); begin += nearby) {
      const Index count = std::min(nearby, degrees.size() - begin);
      const double doubt = 4 * reference_share * errors.segment(begin, count).cwiseAbs().maxCoeff();
      for (Index i = begin; i < begin + count; ++i) {
        const double allowed =
            (accepted_degree_error * promise_.tol - rounding) * degrees[i] - least_error;
        if (const double reached = std::abs(errors[i]) + doubt; reached > allowed) {
          doubtful_.emplace_back(i, allowed > 0 ? allowed / reached : 0);
        }
      }
    }
  }

  const Promise& promise_;
  Ranks ranks_;
  std::vector<std::pair<std::int32_t, double>> doubtful_;  // with the factor that each one needs
};

// Weak rows can be summed pair by pair, or most of them cured by a tighter design. Returns the
// factor on the error that makes a product cheapest.
double cheapest_factor(const Measurement& measured, double needed, double cost, double row_cost) {
  constexpr double cost_per_digit = 1.35;
  double best = needed;
  double lowest = std::numeric_limits<double>::infinity();
  for (const double step : {1.0, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4}) {
    // Errors follow the design only roughly, so a new design must aim below what the rows need.
    const double factor = needed * step;
    const double weak = measured.weak_count(factor < 1 ? 2 * factor : 1);
    const double total = cost * std::pow(cost_per_digit, -std::log10(factor)) + weak * row_cost;
    if (total < lowest) std::tie(best, lowest) = std::pair(factor, total);
  }
  return best;
}

// Builds the sum again on the same lattice, so that the rows that stay keep their measured errors.
void leave_out(const Indices& positions, const Cloud& cloud, Calibration& result) {
  Indices kept;
  auto next = positions.begin();
  for (Index position = 0; position < cloud.size(); ++position) {
    const bool weak = next != positions.end() && *next == position;
    (weak ? result.weak : kept).push_back(result.order[position]);
    if (weak) ++next;
  }
  result.sum.reset();
  result.order.clear();
  if (across::all(cloud.ranks, kept.empty())) return;
  result.sum = result.design.build(cloud.with(pick_rows(cloud.points, kept), cloud.ranks));
  result.order = pick(kept, result.sum->order());
}

}  // namespace

double forecast_cost(const Cloud& cloud, double neighbors, const Promise& promise) {
  const Bounds bounds = bounds_of(cloud);
  const double aim = first_aim * accepted_share(cloud, bounds) * promise.tol;
  return std::min(choose_design(cloud, bounds, aim, promise).cost,
                  static_cast<double>(cloud.total()) * neighbors * cloud.profile->pair_ns() / 2);
}

Calibration calibrate(const Cloud& cloud, const Vector& masses, double neighbors,
                      const Promise& promise) {
  const Bounds bounds = bounds_of(cloud);
  const double row_cost = neighbors * cloud.profile->pair_ns();
  const double pairwise_cost = static_cast<double>(cloud.total()) * row_cost / 2;
  const double accepted = accepted_share(cloud, bounds) * promise.tol;
  double aim = first_aim * accepted;
  for (int attempt = 1;; ++attempt) {
    Calibration result;
    result.design = choose_design(cloud, bounds, aim, promise);
    if (promise.method == SumMethod::automatic &&
        pairwise_cost < result.design.cost + costs::fast_plan) {
      return {};
    }
    result.sum = result.design.build(cloud);
    checkpoint();
    // A probe may miss an error of few directions. And at the tightest design, or on a tiny cloud,
    // the reference is the candidate itself.
    const double least_error =
        aim * std::max(reference_share, 1 / std::sqrt(directions_of(cloud, bounds)));
    const Measurement measured(cloud, masses, *result.sum,
                               build_reference(cloud, bounds, reference_share * aim), least_error,
                               promise);

    const double needed = measured.error <= accepted ? 1 : 0.5 * accepted / measured.error;
    const double factor = cheapest_factor(measured, needed, result.design.cost, row_cost);
    // A new attempt costs about ten products, which a few weak rows do not repay.
    const double weak = measured.weak_count(1);
    const bool good = needed == 1 && weak * row_cost < 0.5 * result.design.cost;
    const bool exhausted = attempt == most_attempts || aim <= smallest_design_error;
    if (!good && factor < 1 && !exhausted && !promise.by_hand) {
      aim = std::max(aim * factor, smallest_design_error);
      continue;
    }
    // A kernel that is not smooth defeats every design, and pairs are exact.
    // They also serve for the last digits, if they cost only a few times as much.
    constexpr double affordable = 30;
    const bool hopeless = measured.error > 1e3 * rounding;
    if (promise.method == SumMethod::automatic && measured.error > promise.tol &&
        (hopeless || pairwise_cost < affordable * result.design.cost)) {
      return {};
    }
    result.order = result.sum->order();
    result.error = measured.error;
    result.noise = measured.noise;
    result.bias = measured.bias;
    result.converged = measured.error <= promise.tol && (weak == 0 || !promise.by_hand);
    if (weak > 0 && !promise.by_hand) leave_out(measured.weak_positions(1), cloud, result);
    return result;
  }
}

}  // namespace fiedler
