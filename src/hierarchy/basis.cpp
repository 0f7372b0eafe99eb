#include "hierarchy/basis.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>

#include "core/check.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "krylov/conjugate_recurrence.hpp"

namespace fiedler::hierarchy {
namespace {

// On an expander a column would cover everything, and the next level would be dense.
constexpr Index most_patches = 400;

struct Constraints {
  const SparseMatrix& matrix;
  const Vector& weights;
  const Partition& patches;
  SparseMatrix members;  // a row for each patch
  Vector inverse_diagonal;
  Vector inverse_norms;  // 1 / sum(weight^2 / diagonal) of each patch
  Vector stiffness;      // sum(diagonal) of each patch
  Vector volumes;

  [[nodiscard]] std::span<const int> rows(Index patch) const {
    const int* starts = members.outerIndexPtr();
    return {members.innerIndexPtr() + starts[patch], members.innerIndexPtr() + starts[patch + 1]};
  }
};

// Minimizes the energy of one vector on a set of patches, by conjugate gradients.
class Minimizer {
 public:
  explicit Minimizer(const Constraints& constraints)
      : given_(constraints), cells_(constraints.matrix.rows()), seen_(constraints.patches.count) {
    x_.setZero(constraints.matrix.rows());
    direction_ = x_;
  }

  // The sum of all the exact columns.
  Vector sum_of_columns(double excess) && {
    x_.setOnes();
    support_ = singletons(given_.patches.count).labels;
    for (const std::int32_t patch : support_) measure(patch);
    descend(excess * given_.volumes.sum() / 100, excess == 0 ? rough_steps : most_steps);
    return std::move(x_);
  }

  // Its own patch comes first in the list.
  void write_column(std::int32_t patch, double excess, RowList& list) {
    for (const int row : given_.rows(patch)) x_[row] = 1;
    seen_[patch] = 1;
    support_.assign(1, patch);
    find_neighbours(0);
    if (excess == 0) {
      add_one_layer();
    } else {
      grow(excess * given_.volumes[patch]);
    }
    const double negligible = excess == 0 ? rough_entry : 0;
    for (const std::int32_t member : support_) {
      for (const int row : given_.rows(member)) {
        if (member == patch || std::abs(x_[row]) > negligible) list.add(row, x_[row]);
        x_[row] = direction_[row] = 0;
      }
      seen_[member] = 0;
    }
    list.end_row();
    for (const std::int32_t neighbour : frontier_) seen_[neighbour] = 0;
    frontier_.clear();
  }

 private:
  static constexpr int most_steps = 200;
  static constexpr double rough_entry = 0.02;  // a smaller one is left to the repair
  static constexpr int rough_steps = 3;        // more would not make a better preconditioner

  struct Cell {
    double residual, descent, image;
  };

  [[nodiscard]] double row_product(int row, const Vector& x) const {
    const int* columns = given_.matrix.innerIndexPtr();
    const double* values = given_.matrix.valuePtr();
    const int end = given_.matrix.outerIndexPtr()[row + 1];
    double even = 0;
    double odd = 0;
    int k = given_.matrix.outerIndexPtr()[row];
    for (; k + 1 < end; k += 2) {
      even += values[k] * x[columns[k]];
      odd += values[k + 1] * x[columns[k + 1]];
    }
    return even + odd + (k < end ? values[k] * x[columns[k]] : 0);
  }

  // Takes the constraint's force out of the residual and makes the Jacobi step that keeps the mean.
  // Returns about the energy that this step would gain.
  double project(std::int32_t patch) {
    const auto rows = given_.rows(patch);
    double force = 0;
    for (const int row : rows) {
      force += given_.weights[row] * given_.inverse_diagonal[row] * cells_[row].residual;
    }
    force *= given_.inverse_norms[patch];
    double gain = 0;
    for (const int row : rows) {
      Cell& cell = cells_[row];
      cell.residual = rows.size() == 1 ? 0 : cell.residual - force * given_.weights[row];
      cell.descent = cell.residual * given_.inverse_diagonal[row];
      gain += cell.residual * cell.descent;
    }
    return gain;
  }

  double measure(std::int32_t patch) {
    for (const int row : given_.rows(patch)) cells_[row].residual = -row_product(row, x_);
    return project(patch);
  }

  template <class Work>
  void for_each_row(const Work& work) {
    for (const std::int32_t patch : support_) {
      for (const int row : given_.rows(patch)) work(row, cells_[row]);
    }
  }

  // The passes of ConjugateRecurrence on the support, whose first residuals are projected already.
  struct SupportVectors {
    Minimizer& on;
    std::array<ConjugateColumn, 1> columns{};

    [[nodiscard]] Eigen::RowVector2d precondition(bool first) const {
      double gain = 0;
      if (first) {
        on.for_each_row([&](int, const Cell& cell) { gain += cell.residual * cell.descent; });
      } else {
        for (const std::int32_t patch : on.support_) gain += on.project(patch);
      }
      return {gain, 0};
    }

    [[nodiscard]] Eigen::Matrix<double, 1, 1> turn(bool /*first*/) const {
      on.for_each_row([&, column = columns[0]](int row, const Cell& cell) {
        on.x_[row] += column.step * on.direction_[row];
        on.direction_[row] = cell.descent + column.ratio * on.direction_[row];
      });
      double curvature = 0;
      on.for_each_row([&](int row, Cell& cell) {
        cell.image = on.row_product(row, on.direction_);
        curvature += cell.image * on.direction_[row];
      });
      return Eigen::Matrix<double, 1, 1>(curvature);
    }

    void descend() const {
      on.for_each_row(
          [step = columns[0].step](int, Cell& cell) { cell.residual -= step * cell.image; });
    }

    void add_step() const {
      on.for_each_row([&, step = columns[0].step](int row, const Cell&) {
        on.x_[row] += step * on.direction_[row];
      });
    }
  };

  // From the residuals that the support holds. Returns the gain that is left.
  double descend(double goal, int steps) {
    SupportVectors vectors{*this};
    const ConjugateColumn& column = vectors.columns[0];
    ConjugateRecurrence recurrence(vectors);
    recurrence.precondition();
    goal = std::max(goal, 1e-24 * column.energy);
    for (; steps > 0 && column.energy > goal && column.stop == KrylovStop::exhausted; --steps) {
      recurrence.advance();
      recurrence.precondition();
      checkpoint();
    }
    recurrence.finish();
    return column.energy;
  }

  void find_neighbours(std::size_t first) {
    for (std::size_t i = first; i < support_.size(); ++i) {
      for (const int row : given_.rows(support_[i])) {
        for (Entry entry(given_.matrix, row); entry; ++entry) {
          const std::int32_t patch = given_.patches.labels[entry.col()];
          if (std::exchange(seen_[patch], 1) == 0) frontier_.push_back(patch);
        }
      }
    }
  }

  // A neighbour is judged on the scale of the softer patch, so that a stiff one keeps its flanks.
  void add_one_layer() {
    constexpr double least_share = 1e-4;
    const double own = given_.stiffness[support_[0]];
    measure(support_[0]);
    for (const std::int32_t patch : frontier_) {
      if (measure(patch) > least_share * std::min(own, given_.stiffness[patch])) {
        support_.push_back(patch);
      }
    }
    descend(0, rough_steps);
  }

  void grow(double excess) {
    constexpr int most_rounds = 30;
    constexpr double progress = 0.01;  // of each round: the part of the largest gain that it leaves
    double inside = measure(support_[0]);
    for (int round = 0; round < most_rounds; ++round) {
      gains_.clear();
      double outside = 0;
      double largest = 0;
      for (const std::int32_t patch : frontier_) {
        outside += gains_.emplace_back(measure(patch));
        largest = std::max(largest, gains_.back());
      }
      if (inside + outside <= excess) return;
      const double worthwhile =
          std::max(excess / static_cast<double>(2 * gains_.size() + 1), progress * largest);
      const std::size_t before = support_.size();
      std::size_t kept = 0;
      for (std::size_t i = 0; i < gains_.size(); ++i) {
        if (gains_[i] > worthwhile && std::ssize(support_) < most_patches) {
          support_.push_back(frontier_[i]);
        } else {
          frontier_[kept++] = frontier_[i];
        }
      }
      frontier_.resize(kept);
      if (support_.size() == before && inside <= excess / 2) return;
      find_neighbours(before);
      inside = descend(std::max(excess / 4, progress * (inside + outside)), most_steps);
    }
  }

  const Constraints& given_;
  Vector x_, direction_;  // zero outside the support
  std::vector<Cell> cells_;
  std::vector<char> seen_;  // in the support or the frontier
  Indices support_, frontier_;
  std::vector<double> gains_;
};

}  // namespace

SparseMatrix localized_basis(const SparseMatrix& matrix, const Vector& diagonal,
                             const Vector& weights, const Partition& patches,
                             const Localization& localization) {
  const Vector zeros = Vector::Zero(patches.count);
  Constraints given{
      matrix, weights, patches, transposed(indicators(patches)), diagonal.cwiseInverse(),
      zeros,  zeros,   zeros};
  for (Index row = 0; row < matrix.rows(); ++row) {
    given.inverse_norms[patches.labels[row]] += weights[row] * (weights[row] / diagonal[row]);
    given.stiffness[patches.labels[row]] += diagonal[row];
    given.volumes[patches.labels[row]] += weights[row];
  }
  given.inverse_norms = given.inverse_norms.cwiseInverse();

  const int parts = parts_for(100 * static_cast<double>(matrix.nonZeros()));
  std::vector<RowList> lists(parts);
  for_each_part(parts, [&](int part) {
    constexpr Index sample = 256;
    constexpr double bytes_for_an_entry = 100;  // with its copies, and the products that follow
    Minimizer minimizer(given);
    const Range range = share(patches.count, part, parts);
    for (Index patch = range.begin; patch < range.end; ++patch) {
      minimizer.write_column(static_cast<std::int32_t>(patch), localization.excess, lists[part]);
      if (patch - range.begin + 1 != sample) continue;
      check_memory(bytes_for_an_entry * static_cast<double>(lists[part].ends.back()) / sample *
                       static_cast<double>(patches.count),
                   "the basis of a level", "allow it a larger error");
    }
  });
  SparseMatrix columns = stacked(lists, matrix.rows());

  Vector lack = Minimizer(given).sum_of_columns(localization.excess);
  for (Index k = 0; k < columns.nonZeros(); ++k) {
    lack[columns.innerIndexPtr()[k]] -= columns.valuePtr()[k];
  }
  for (Index patch = 0; patch < patches.count; ++patch) {
    double* value = columns.valuePtr() + columns.outerIndexPtr()[patch];
    for (const int row : given.rows(patch)) *value++ += lack[row];
  }
  return transposed(columns);
}

}  // namespace fiedler::hierarchy
