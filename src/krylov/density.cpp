#include "krylov/density.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/tall.hpp"
#include "krylov/completed.hpp"

namespace fiedler {
namespace {

// Nodes are resolved once their spacing is this share of their distance from the lowest.
constexpr double resolved_spacing = 0.6;

// A filter separates the last wanted eigenvalue better if it lets some more pass.
constexpr double spare_share = 0.15;

// A cluster that is this narrow, relative to the norm, counts as one repeated value.
constexpr double repeated_width = 1e-11;

// Fewer vectors are cheaper, and the relative error of a count falls as the count grows.
Index vectors_for(Index count) { return count < 24 ? 8 : count < 100 ? 4 : 2; }

// The lowest nodes of a rule, ascending.
struct Rule {
  Vector nodes;
  Vector counts;     // the eigenvalues up to each node, with all of its own weight
  Vector residuals;  // each node is this close to an eigenvalue

  // The first node whose count reaches this one, or the last node.
  [[nodiscard]] Index node_for(double count) const {
    return std::lower_bound(counts.begin(), counts.end() - 1, count) - counts.begin();
  }

  // Where a smooth density reaches a count. Half of a node's weight lies on each side of it.
  [[nodiscard]] double place_of(double count) const {
    const auto count_at = [&](Index j) { return (counts[j] + (j > 0 ? counts[j - 1] : 0)) / 2; };
    if (count <= count_at(0)) return nodes[0];
    for (Index j = 1; j < nodes.size(); ++j) {
      if (count > count_at(j)) continue;
      return std::lerp(nodes[j - 1], nodes[j],
                       (count - count_at(j - 1)) / (count_at(j) - count_at(j - 1)));
    }
    return nodes[nodes.size() - 1];
  }
};

}  // namespace

DensitySurvey::DensitySurvey(const Operator& op, const Matrix& known, Index count,
                             std::uint64_t seed, Index most_vectors)
    : op_(op),
      count_(static_cast<double>(count)),
      previous_(op.size(), std::min(vectors_for(count), most_vectors)) {
  Matrix start = allocate(op.size(), previous_.width());
  Random random(rank_seed(~seed, op.ranks().rank()));
  std::uint64_t bits = 0;
  for (Index i = 0; i < start.size(); ++i, bits >>= 1U) {
    if (i % 64 == 0) bits = random.bits();
    start.data()[i] = static_cast<double>(static_cast<int>(bits & 1U) * 2 - 1);
  }
  Matrix overlaps = inner_products(known, start);
  op.complete_inner_products(overlaps);
  length_ = std::sqrt(completed(op_, subtract_product(known, overlaps, start).trace()));
  dimension_ = completed(op_, static_cast<double>(op.size())) - static_cast<double>(known.cols());
  current_.pack(start);
}

DensitySurvey::DensitySurvey(const Operator& op)
    : op_(op),
      count_(1),
      dimension_(completed(op, static_cast<double>(op.size()))),
      current_(op.size(), 1),
      previous_(op.size(), 1) {
  Random(rank_seed(0, op.ranks().rank())).fill(current_.flat());
  length_ = std::sqrt(completed(op_, current_.flat().squaredNorm()));
}

// Orthogonality is lost, which repeats nodes but keeps the sum of their weights.
void DensitySurvey::step() {
  const double back = steps() == 0 ? 0 : -length_ / previous_length_;
  update(op_, current_, {1 / length_, 0, back}, previous_);
  const double overlap = completed(op_, inner_products(current_.flat(), previous_.flat())(0, 0));
  const double entry = overlap / length_;
  const Matrix square =
      subtract_product(current_.flat(), Matrix::Constant(1, 1, entry / length_), previous_.flat());
  std::swap(current_, previous_);
  previous_length_ = std::exchange(length_, std::sqrt(completed(op_, square(0, 0))));
  exhausted_ = length_ <= 1e-13 * (std::abs(entry) + (steps() == 0 ? 0 : couplings_.back()));
  diagonal_.push_back(entry);
  couplings_.push_back(length_);
  checkpoint();
}

SpectrumSketch DensitySurvey::sketch() const {
  constexpr Index most_nodes = 128;
  const Index m = steps();
  const Index size = std::min(m, most_nodes);
  const DenseSpectrum bottom = tridiagonal_spectrum(diagonal_, couplings_, 0, size);
  const DenseSpectrum top = tridiagonal_spectrum(diagonal_, couplings_, m - 1, 1);
  Rule rule{bottom.values, dimension_ * bottom.vectors.row(0).transpose().cwiseAbs2(),
            length_ * bottom.vectors.row(m - 1).transpose().cwiseAbs()};
  for (Index j = 1; j < size; ++j) rule.counts[j] += rule.counts[j - 1];

  // A count of c from w vectors of random signs has a variance of at most 2 c / w.
  const double safe_count =
      count_ + 2.5 * std::sqrt(2 * count_ / static_cast<double>(current_.width()));
  const Index j = rule.node_for(safe_count);
  const auto spacing_after = [&](Index i) {
    return rule.nodes[std::min(i + 1, size - 1)] - rule.nodes[i];
  };
  SpectrumSketch sketch;
  sketch.highest = top.values[0] + length_ * std::abs(top.vectors(m - 1, 0));
  sketch.lowest = rule.nodes[0] - std::min(rule.residuals[0], spacing_after(0));

  // A node that has converged stands for one cluster, which the cut-off must clear. One that holds
  // far more than is wanted must be a single repeated value: soft material beside stiff material
  // also looks like a cluster at first.
  const double norm = std::max(std::abs(rule.nodes[0]), std::abs(top.values[0]));
  const bool crowded = rule.counts[j] > 2 * safe_count + 2 * Panel::widest;
  const bool cluster = rule.residuals[j] <=
                       std::min(0.02 * spacing_after(j), crowded ? repeated_width * norm : norm);
  sketch.last = cluster ? rule.nodes[j] : rule.place_of(count_);
  sketch.cutoff = std::max(rule.place_of(safe_count + spare_share * count_ + Panel::widest),
                           rule.nodes[j] + (cluster ? 0.25 * spacing_after(j) : 0));
  sketch.resolved = exhausted_ || cluster ||
                    spacing_after(j) <= resolved_spacing * (sketch.cutoff - rule.nodes[0]);
  return sketch;
}

Interval DensitySurvey::ends(Index least_steps) {
  while (steps() < least_steps && !exhausted_) step();
  return {tridiagonal_spectrum(diagonal_, couplings_, 0, 1).values[0],
          tridiagonal_spectrum(diagonal_, couplings_, steps() - 1, 1).values[0]};
}

SpectrumSketch DensitySurvey::refine(Index most_steps) {
  constexpr Index first_steps = 12;
  while (!sketch_.resolved && (steps() < most_steps || steps() == 0)) {
    const Index goal = std::max(first_steps, std::min(most_steps, steps() + steps() / 5 + 2));
    while (steps() < goal && !exhausted_) step();
    sketch_ = sketch();
  }
  return sketch_;
}

Interval extreme_values(const Operator& op, double tol, Index most_steps) {
  constexpr Index steps_between_looks = 20;
  DensitySurvey survey(op);
  for (Interval before{0, 0};;) {
    const Interval ends = survey.ends(std::min(most_steps, survey.steps() + steps_between_looks));
    if (survey.steps() == most_steps ||
        (std::abs(ends.low - before.low) <= tol * std::abs(ends.low) &&
         std::abs(ends.high - before.high) <= tol * std::abs(ends.high))) {
      return ends;
    }
    before = ends;
  }
}

}  // namespace fiedler
