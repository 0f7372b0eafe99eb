#include "summation/guarded_sum.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/check.hpp"
#include "core/device.hpp"
#include "core/tall.hpp"
#include "summation/pairs/direct.hpp"
#include "summation/pairs/on_card.hpp"

namespace fiedler {
namespace {

// What a fast sum's planning and one product cost for each point.
Index point_in_pairs(const Profile& profile) { return profile.is_gaussian() ? 200 : 2000; }

// Up to this size, all pairs take the place of a tightest plan that has missed rounding level.
constexpr Index most_exact_points = 20'000;

// A plan's weights, which rate each vector as it passes: on the slots, and while it is in cache.
class RatingProduct final : public Operator {
 public:
  RatingProduct(const Operator& weights, const std::optional<Coherence>& coherence,
                const Vector& norms)
      : weights_(weights), coherence_(coherence), norms_(norms) {}

  [[nodiscard]] Index size() const override { return weights_.size(); }
  void multiply(ConstBlock x, Block y) const override {
    for (Index v = 0; v < x.cols(); ++v) {
      const double norm = norms_[std::ssize(factors_)];
      factors_.push_back(coherence_ ? coherence_->error_factor(x.col(v), norm) : 1);
    }
    weights_.multiply(x, y);
  }

  [[nodiscard]] double error_factor(Index column) const { return factors_[column]; }

 private:
  const Operator& weights_;
  const std::optional<Coherence>& coherence_;
  const Vector& norms_;
  mutable std::vector<double> factors_;
};

}  // namespace

// Separate targets may have this many times their share of a plan's error.
constexpr double unevenness = 4;

GuardedSum::GuardedSum(Term term, Index sources) : term_(std::move(term)), sources_(sources) {
  SumPlan& plan = planned_.plan;
  plan.distinct_points = points();
  if (has_targets() && is_card_cheaper()) {
    on_card_ = target_sums_on_card(*term_.promise.card, term_.cloud(), sources_);
    if (term_.promise.method != SumMethod::direct) plan.method = SumMethod::cuda;
    plan.description =
        fmt::format("all pairs on the {}, in double precision", term_.promise.card->name());
  } else if (has_targets() && is_direct_cheaper()) {
    plan.description = "all pairs";
  } else {
    Term planned = term_;
    if (has_targets() && !planned.promise.by_hand) {
      planned.promise.tol = std::max(planned.promise.tol / unevenness, smallest_tolerance);
    }
    planned_ = plan_sum(planned);
    if (planned_.resolution > 0 && !planned.promise.by_hand) {
      coherence_.emplace(term_.cloud(), planned_.ordering, planned_.resolution, sources_);
    }
  }
}

// The card's sums are as exact as the direct ones, so it serves that method too.
bool GuardedSum::is_card_cheaper() const {
  const SumMethod method = term_.promise.method;
  if (method == SumMethod::cuda) return true;
  if (method != SumMethod::automatic && method != SumMethod::direct) return false;
  const Index dimensions = term_.points->cols();
  const auto pairs = static_cast<double>(rows() * sources_);
  const bool fast = method == SumMethod::automatic && dimensions <= axes;
  const double own_pairs =
      fast ? std::min(pairs, static_cast<double>(point_in_pairs(term_.profile) * points())) : pairs;
  // The points travel for one product, as the vectors do.
  return term_.promise.card != nullptr &&
         card_cost(pairs, points() * (1 + dimensions), dimensions, smallest_tolerance) <
             own_pairs * term_.profile.pair_ns(dimensions);
}

bool GuardedSum::is_direct_cheaper() const {
  const bool has_fast_method = term_.points->cols() <= axes;
  return term_.promise.method == SumMethod::direct ||
         (term_.promise.method == SumMethod::automatic &&
          (rows() * sources_ <= point_in_pairs(term_.profile) * points() ||
           (!has_fast_method && 8 * rows() < sources_)));
}

Matrix GuardedSum::exact_sums(const ConstBlock& x) const {
  const Cloud cloud = term_.cloud();
  return direct_sums(PaddedCloud(cloud.with(cloud.points.bottomRows(rows()))),
                     PaddedCloud(cloud.with(cloud.points.topRows(sources_))), x);
}

Vector GuardedSum::multiply(const ConstBlock& x, const Vector& norms, Block y,
                            const ScratchPool& pool, double tol, double limit) const {
  Vector errors = Vector::Zero(x.cols());
  if (on_card_) {
    on_card_->multiply(card_input(x), card_output(y));
    return errors;
  }
  if (has_targets() && plan().method == SumMethod::direct) {
    y = exact_sums(x);
    return errors;
  }
  const double diagonal = term_.profile.diagonal();
  const RatingProduct product(*planned_.weights, coherence_, norms);
  planned_.ordering.multiply(product, {diagonal, diagonal}, x, y, pool);
  if (planned_.noise == 0 || term_.promise.by_hand) return errors;

  // The errors spread over all points, and only the targets' share of them counts. At far targets
  // those of a vector's mean add up, while its sums do not.
  const double share = std::sqrt(static_cast<double>(rows()) / static_cast<double>(points()));
  const auto error_of = [&](Index v) {
    const double scattered = planned_.noise * norms[v] * product.error_factor(v);
    if (!has_targets()) return scattered;
    // Any vector has about 1 / sqrt(n) of its length in other smooth directions, which err as much.
    const double of_mean =
        planned_.bias * (std::abs(x.col(v).sum()) + norms[v]) / std::sqrt(sources_);
    return unevenness * share * std::hypot(scattered, of_mean);
  };
  for (Index v = 0; v < x.cols(); ++v) {
    errors[v] = error_of(v);
    if (errors[v] <= std::min(tol * vector_norm(y.col(v)), limit)) continue;
    if (term_.promise.tol > smallest_tolerance) {
      // Near rounding level, a tighter design can err more.
      Vector again(y.rows());
      const double error =
          tighter().multiply(x.col(v), norms.segment(v, 1), again, pool, tol, limit)[0];
      if (error < errors[v]) y.col(v) = again;
      errors[v] = std::min(errors[v], error);
    } else if (has_targets() || (!plan().converged && points() <= most_exact_points)) {
      y.col(v) = exact_sums(x.col(v));
      errors[v] = 0;
    }
  }
  return errors;
}

const GuardedSum& GuardedSum::tighter() const {
  constexpr double tightening = 1e-3;
  const std::scoped_lock lock(tighter_mutex_);
  if (!tighter_) {
    Term term = term_;
    term.promise.tol = std::max(term.promise.tol * tightening, smallest_tolerance);
    tighter_ = std::make_unique<GuardedSum>(std::move(term), sources_);
  }
  return *tighter_;
}

}  // namespace fiedler
