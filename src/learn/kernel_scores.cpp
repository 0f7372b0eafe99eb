// The kernel method, (I + beta L) U = F.
//
// Scores fall exponentially with the distance from the labels, and with the root of a node's
// degree, while a solver's error is about the same everywhere. So the scores are found band by
// band. Those well above the error are settled. The others are solved for again, at their own
// scale, with the settled ones as boundary values. Most graphs need one band. A sparse
// graph that needs more is factored instead, which gives all scores at once.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/progress.hpp"
#include "core/ranks/row_space.hpp"
#include "core/tall.hpp"
#include "graph/advice.hpp"
#include "learn/label_scores.hpp"
#include "spectrum/slot_system.hpp"

namespace fiedler {
namespace {

// A looser solve would settle too few scores to save any work.
constexpr double loosest_tol = 1e-6;

// A settled score exceeds every entry of the residual by this factor. As I + beta L >= I, errors
// are seldom larger than those entries.
constexpr double over_residual = 300;

// Exact scores and exact products with them are not negative, so negative entries show the error of
// the kernel sums. A settled score, and an inflow that counts, exceed it by these factors.
constexpr double score_over_noise = 1e4;
constexpr double inflow_over_noise = 10;

// A band reaches at least this far down from its largest score, so that each makes progress.
constexpr double shallowest_band = 1e-2;

// Scores end here, a little above the range in which doubles lose digits.
constexpr double smallest_score = 1e-290;

// The most exact weights to compute for nodes whose links are too weak for the fast sums.
constexpr double exact_weights_budget = 1e9;

// The rows and columns of the open slots, on vectors that are zero elsewhere.
class OpenPart final : public Operator {
 public:
  OpenPart(const SlotSystem& system, const Vector& open) : system_(system), open_(open) {}
  [[nodiscard]] Index size() const override { return system_.size(); }
  void multiply(ConstBlock x, Block y) const override {
    system_.multiply(x, y);
    y = open_.asDiagonal() * y;
  }
  [[nodiscard]] Ranks ranks() const override { return system_.ranks(); }

 private:
  const SlotSystem& system_;
  const Vector& open_;
};

// The largest entry of each row, taken column by column as the matrix is stored.
Vector row_maxima(const Matrix& matrix) {
  Vector maxima = matrix.col(0);
  for (const auto column : matrix.colwise()) maxima = maxima.cwiseMax(column);
  return maxima;
}

class Bands {
 public:
  Bands(const GraphCore& core, const KnownLabels& known, const PropagateOptions& options)
      : core_(core),
        known_(known),
        beta_(options.beta),
        tol_(std::min(options.tol, loosest_tol)),
        system_(core, {.shift = 1, .scale = options.beta}),
        open_(system_.size()),
        roots_((core.degrees() > 0).select((core.masses.array() * core.degrees()).sqrt(), 1)),
        sources_(Matrix::Zero(system_.size(), known.classes)),
        scores_(sources_) {
    for (Index slot = 0; slot < open_.size(); ++slot) {
      open_[slot] = known.in_component[core.components.labels[slot]] ? 1 : 0;
    }
    add_labels();
  }

  LabelScores run() && {
    const Matrix labels = core_.offers.entries ? sources_ : Matrix();
    for (bool first = true; any(open_); first = false) {
      if (!first && solve_directly(labels)) break;
      if (!first && largest(sources_) < smallest_score && !find_exact_sources()) break;
      Matrix band = solve_open(first);
      if (!settle(band)) break;
      if (any(open_)) add_inflow(std::move(band));
    }
    return finish();
  }

 private:
  // These two look at the slots of all ranks.
  [[nodiscard]] bool any(const Vector& flags) const { return core_.space.any(!flags.isZero()); }

  template <class Dense>
  [[nodiscard]] double largest(const Dense& values) const {
    return core_.space.max_of(values);
  }

  void add_labels() {
    for (const auto& [node, slot, column, weight] : known_.entries) {
      sources_(slot, column) +=
          open_[slot] * weight / std::sqrt(core_.masses[slot]) / system_.unit();
    }
  }

  bool solve_directly(const Matrix& labels) {
    constexpr Index bands_foreseen = 10;
    const Matrix all = system_.solve_directly(labels, bands_foreseen * result_.iterations);
    if (all.size() == 0) return false;
    scores_ =
        (row_maxima(all).array() >= smallest_score).cast<double>().matrix().asDiagonal() * all;
    return true;
  }

  Matrix solve_open(bool first) {
    Vector norms = core_.space.column_norms(sources_);
    // Further out, a class that has faded beside the others needs no digits of its own.
    if (!first) norms.setConstant(norms.maxCoeff());
    KrylovSolution found = first ? system_.solve(sources_, norms, tol_)
                                 : conjugate_gradients(OpenPart(system_, open_), sources_,
                                                       {.tol = tol_, .norms = norms});
    result_.iterations += found.iterations;
    for (Index j = 0; j < norms.size() && result_.converged; ++j) {
      if (found.residuals[j] <= tol_) continue;
      if (found.stop == KrylovStop::stalled && found.residuals[j] <= loosest_tol) {
        Vector product(system_.size());
        OpenPart(system_, open_).multiply(found.x.col(j), product);
        const Vector residual = sources_.col(j) - product;
        if (system_.beyond_rounding(found.x.col(j), residual) <= tol_ * norms[j]) continue;
      }
      result_.converged = false;
      result_.warnings.push_back(fmt::format(
          "the scores did not converge in {} iterations: the residual is {:.2g}, and must be "
          "{:.2g}; lower beta, or take {}",
          found.iterations, found.residuals[j], tol_, more_links(core_)));
    }
    return std::move(found.x);
  }

  // Cuts a solution down to the rows that stand clear of its errors, and closes their slots.
  // Returns false if there are none.
  bool settle(Matrix& band) {
    Matrix residuals = allocate(band.rows(), band.cols());
    OpenPart(system_, open_).multiply(band, residuals);
    const double residual = largest((residuals - sources_).cwiseAbs()) * system_.unit();
    const Vector tops = row_maxima(band).cwiseProduct(open_);
    const double error = std::max(over_residual * residual, score_over_noise * largest(-band));
    const double least = std::max(std::min(error, shallowest_band * largest(tops)), smallest_score);
    const Vector settled = (tops.array() >= least).cast<double>();
    band = settled.asDiagonal() * band.cwiseMax(0);
    scores_ += band;
    open_ -= settled;
    // After a solve that failed, further ones would only fail as slowly.
    return any(settled) && result_.converged;
  }

  // Moves a band's columns of the system to the right-hand side of the open slots.
  void add_inflow(Matrix band) {
    const double size = largest(band);
    band /= -size;
    Matrix inflow = allocate(band.rows(), band.cols());
    OpenPart(system_, open_).multiply(band, inflow);
    // The sums' errors are relative to each node's degree, so faint nodes keep their faint inflow.
    const double noise = largest(-(roots_.cwiseInverse().asDiagonal() * inflow));
    const Eigen::ArrayXd least = inflow_over_noise * std::max(noise, 0.0) * roots_;
    for (Index j = 0; j < inflow.cols(); ++j) {
      sources_.col(j) = open_.array() * sources_.col(j).array() +
                        (inflow.col(j).array() > least).select(size * inflow.col(j).array(), 0);
    }
  }

  // The right-hand side of the open slots from exact weights. Returns false if that costs too much,
  // or brings nothing.
  bool find_exact_sources() {
    const Index batch = std::max(16 / core_.space.count(), 1);
    const Indices& first_node = core_.ordering.first_node();
    exact_weights_ += core_.space.sum(open_.sum()) * static_cast<double>(core_.all_nodes);
    if (!core_.offers.exact_columns || exact_weights_ > exact_weights_budget) return false;
    Indices slots;
    for (std::int32_t slot = 0; slot < open_.size(); ++slot) {
      if (open_[slot] > 0) slots.push_back(slot);
    }
    const Vector scaling = core_.masses.cwiseQuotient(roots_);
    const Matrix scaled = scaling.asDiagonal() * scores_;
    for (auto first = slots.begin(); core_.space.any(first != slots.end());) {
      const Indices some(first, first + std::min(batch, slots.end() - first));
      const Matrix weights =
          pick_rows(core_.offers.exact_columns(pick(first_node, some)), first_node);
      const Matrix sums = core_.space.inner_products(weights, scaled);
      const Index own = core_.space.offset(std::ssize(some));
      for (Index i = own; i < own + std::ssize(some); ++i, ++first) {
        sources_.row(*first) = beta_ / system_.unit() * scaling[*first] * sums.row(i);
      }
      checkpoint();
    }
    add_labels();
    return largest(sources_) >= smallest_score;
  }

  // Where copies of a point differ in their labels, the difference has a closed form.
  LabelScores finish() {
    scores_.array().colwise() /= core_.masses.array().sqrt();
    result_.bonuses.setZero(std::ssize(known_.entries));
    for (Index i = 0; i < result_.bonuses.size(); ++i) {
      const auto& [node, slot, column, weight] = known_.entries[i];
      if (core_.masses[slot] < 2) continue;
      result_.bonuses[i] = weight / (system_.contrast_value(slot) * system_.unit());
      scores_(slot, column) =
          std::max(scores_(slot, column) - result_.bonuses[i] / core_.masses[slot], 0.0);
    }
    result_.by_slot = std::move(scores_);
    return std::move(result_);
  }

  const GraphCore& core_;
  const KnownLabels& known_;
  double beta_;
  double tol_;
  SlotSystem system_;
  Vector open_;     // 1 for the slots of labelled components that are not settled, and else 0
  Vector roots_;    // of the slots' total degrees
  Matrix sources_;  // the right-hand side of the open slots
  Matrix scores_;   // of the settled slots
  double exact_weights_ = 0;
  LabelScores result_;
};

}  // namespace

LabelScores kernel_scores(const GraphCore& core, const KnownLabels& known,
                          const PropagateOptions& options) {
  return Bands(core, known, options).run();
}

}  // namespace fiedler
