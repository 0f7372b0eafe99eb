// The methods of propagate that work on L's first eigenpairs (Lambda, V). The scores are U = V A,
// and the coefficients A have a column for each class.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/dense.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/ranks/row_space.hpp"
#include "core/tall.hpp"
#include "core/tall_kernels.hpp"
#include "graph/subgraph.hpp"
#include "learn/label_scores.hpp"
#include "spectrum/slot_spectrum.hpp"

namespace fiedler {
namespace {

// The eigenpairs of the labelled components. The others would take up the first places.
Eigenpairs labelled_eigenpairs(const GraphCore& core, const KnownLabels& known, Index rank,
                               const PropagateOptions& options) {
  const auto find = [&](const GraphCore& part) {
    const Index k = std::min(rank + part.components.count - 1, part.all_slots);
    EigsOptions solver{.method = options.eigensolver, .tol = options.tol, .seed = options.seed};
    if (options.samples) solver.samples = std::min(*options.samples, part.all_nodes);
    return slot_eigenpairs(part, k, solver, true);
  };
  if (std::ranges::count(known.in_component, false) == 0) return find(core);
  const Subgraph part = keep_components(core, known.in_component);
  Eigenpairs pairs = find(*part.core);
  Matrix vectors = Matrix::Zero(core.ordering.slots(), pairs.vectors.cols());
  vectors(part.slots, Eigen::all) = pairs.vectors;
  pairs.vectors = std::move(vectors);
  return pairs;
}

// One pair for each class in each component, and the smooth ones among a few more. Rougher vectors
// let the field fit the known labels by bumps around them.
Eigenpairs smooth_eigenpairs(const GraphCore& core, const KnownLabels& known,
                             const PropagateOptions& options) {
  constexpr Index fewest_candidates = 20;
  constexpr double smooth = 0.25;
  const Index null_vectors = std::ranges::count(known.in_component, true);
  const Index rank = std::max(2 * (known.groups - null_vectors + 1), fewest_candidates);
  Eigenpairs pairs = labelled_eigenpairs(core, known, rank, options);
  const Index kept = std::max(std::min(known.groups, pairs.values.size()),
                              (pairs.values.array() < smooth).count());
  pairs.values.conservativeResize(kept);
  pairs.vectors.conservativeResize(Eigen::NoChange, kept);
  return pairs;
}

class Eigenbasis {
 public:
  Eigenbasis(const GraphCore& core, const KnownLabels& known, const PropagateOptions& options)
      : pairs(options.rank ? labelled_eigenpairs(core, known, *options.rank, options)
                           : smooth_eigenpairs(core, known, options)),
        projected_labels(Matrix::Zero(pairs.values.size(), known.classes)),
        noise_(std::clamp(100 * options.tol, 1e-11, 1e-4)) {
    for (const auto& [node, slot, column, weight] : known.entries) {
      projected_labels.col(column) += weight * pairs.vectors.row(slot).transpose();
    }
    projected_labels = core.space.sums(projected_labels);
  }

  /// Writes V A, with zeros in the rows whose terms cancel down to the error of the eigenvectors.
  void expand(const Matrix& coefficients, Matrix& scores) const {
    constexpr Index chunk = 512;
    const Vector errors = noise_ * coefficients.cwiseAbs().rowwise().maxCoeff();
    scores.resize(pairs.vectors.rows(), coefficients.cols());
    for_each_share(scores.rows(), static_cast<double>(coefficients.size()) / 4, [&](Range rows) {
      for (Index begin = rows.begin; begin < rows.end; begin += chunk) {
        const Index count = std::min(chunk, rows.end - begin);
        const auto vectors = pairs.vectors.middleRows(begin, count);
        auto part = scores.middleRows(begin, count);
        part.setZero();
        add_product(vectors, coefficients, part);
        Eigen::ArrayXd error = Eigen::ArrayXd::Zero(count);
        Eigen::ArrayXd size = error;
        for (Index j = 0; j < errors.size(); ++j) error += errors[j] * vectors.col(j).array().abs();
        for (const auto column : part.colwise()) size = size.max(column.array().abs());
        for (Index i = 0; i < count; ++i) {
          if (size[i] <= error[i]) part.row(i).setZero();
        }
      }
    });
  }

  [[nodiscard]] LabelScores result(const Matrix& coefficients, Vector bonuses) const {
    LabelScores scores{{}, std::move(bonuses), 0, pairs.converged, pairs.warnings};
    expand(coefficients, scores.by_slot);
    return scores;
  }

  Eigenpairs pairs;
  Matrix projected_labels;  // V' F

 private:
  double noise_;  // the relative error of a term of V A
};

// U' = -epsilon L U - psi'(U) / epsilon + Omega (F - U), after Bertozzi and Flenner (2012).
//
// The potential psi(u) = |u - e|^2 has a well at each class's unit vector, and e is the nearest.
// With two classes its wells have the curvature of (u^2 - 1)^2 / 4. It is a convex quadratic less a
// convex function, so convexity splitting leaves only the choice of the wells E explicit:
//
//   (1 / step + 2 / epsilon + epsilon Lambda + V' Omega V) A
//       = previous A / step + V' (2 E / epsilon + Omega F).
//
// Every step then lowers the energy, however long it is. A step of infinite length that changes no
// node's well has reached a steady state.
class PhaseField {
 public:
  PhaseField(const GraphCore& core, const KnownLabels& known, const Eigenbasis& basis,
             const PropagateOptions& options)
      : core_(core),
        basis_(basis),
        pull_(2 / options.epsilon),
        forcing_(options.fidelity * basis.projected_labels),
        wells_(core.ordering.slots(), unlabelled),
        projected_wells_(Matrix::Zero(forcing_.rows(), forcing_.cols())),
        coefficients_(basis.projected_labels) {
    Indices slots;
    for (const auto& entry : known.entries) slots.push_back(static_cast<std::int32_t>(entry.slot));
    const Matrix rows = pick_rows(basis.pairs.vectors, slots);
    Matrix stiffness = options.fidelity * core.space.inner_products(rows, rows);
    stiffness.diagonal() += options.epsilon * basis.pairs.values;
    stiffness_ = symmetric_spectrum(std::move(stiffness));
  }

  [[nodiscard]] const Matrix& coefficients() const { return coefficients_; }

  /// Takes a step, which may be infinite, and returns how many nodes it moves to another well.
  double take_step(double step) {
    const Vector divisors = stiffness_.values.array().max(0) + (1 / step + pull_);
    const Matrix pushes =
        coefficients_ / step + pull_ * core_.space.sums(projected_wells_) + forcing_;
    coefficients_ = stiffness_.vectors * (divisors.cwiseInverse().asDiagonal() *
                                          inner_products(stiffness_.vectors, pushes));
    return choose_wells();
  }

 private:
  double choose_wells() {
    basis_.expand(coefficients_, field_);
    double moved = 0;
    for (Index slot = 0; slot < field_.rows(); ++slot) {
      Index well = unlabelled;
      if (field_.row(slot).maxCoeff(&well) == 0 && field_.row(slot).isZero(0)) well = unlabelled;
      Index& old = wells_[slot];
      if (well == old) continue;
      const auto row = core_.masses[slot] * basis_.pairs.vectors.row(slot).transpose();
      if (old != unlabelled) projected_wells_.col(old) -= row;
      if (well != unlabelled) projected_wells_.col(well) += row;
      old = well;
      moved += core_.masses[slot];
    }
    return core_.space.sum(moved);
  }

  const GraphCore& core_;
  const Eigenbasis& basis_;
  double pull_;               // 2 / epsilon
  Matrix forcing_;            // V' Omega F
  DenseSpectrum stiffness_;   // of epsilon Lambda + V' Omega V
  std::vector<Index> wells_;  // of each slot; none while its field is zero
  Matrix projected_wells_;    // V' E, over this rank's slots
  Matrix coefficients_;
  Matrix field_;
};

}  // namespace

// U = F / (1 + beta) + V (1 / (1 + beta Lambda) - 1 / (1 + beta)) V' F.
LabelScores truncated_kernel_scores(const GraphCore& core, const KnownLabels& known,
                                    const PropagateOptions& options) {
  const Eigenbasis basis(core, known, options);
  const double beta = options.beta;
  const Eigen::ArrayXd values = basis.pairs.values;
  const Vector gains = beta / (1 + beta) * (1 - values) / (1 + beta * values);
  Vector bonuses(std::ssize(known.entries));
  for (Index i = 0; i < bonuses.size(); ++i) bonuses[i] = known.entries[i].weight / (1 + beta);
  return basis.result(gains.asDiagonal() * basis.projected_labels, std::move(bonuses));
}

LabelScores phase_field_scores(const GraphCore& core, const KnownLabels& known,
                               const PropagateOptions& options) {
  const Eigenbasis basis(core, known, options);
  PhaseField field(core, known, basis, options);

  // Beyond this many of the wells' own time, epsilon / 2, a step is as good as infinite.
  constexpr double long_step = 100;
  Index steps = 0;
  double moved = 0;
  bool steady = false;
  for (double step = options.step; !steady && steps < options.max_steps; step *= 2, ++steps) {
    if (step > long_step * options.epsilon / 2) step = INFINITY;
    moved = field.take_step(step);
    steady = moved == 0 && std::isinf(step);
    advance(static_cast<double>(steps) / static_cast<double>(options.max_steps));
  }

  LabelScores scores = basis.result(field.coefficients(), Vector::Zero(std::ssize(known.entries)));
  scores.iterations = steps;
  if (!steady) {
    scores.converged = false;
    scores.warnings.push_back(fmt::format(
        "the phase field did not converge in {} steps, and the last changed the class of {} of the "
        "nodes; raise max_steps",
        steps, moved));
  }
  return scores;
}

}  // namespace fiedler
