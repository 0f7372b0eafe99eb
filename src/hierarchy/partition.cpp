#include "hierarchy/partition.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "core/progress.hpp"

namespace fiedler::hierarchy {
namespace {

// The factors of one patch at a time, from factorizations L D L' within the envelope of its rows.
// By Sylvester's law the pivots count the eigenvalues below a bound, so none is ever computed.
class PatchEnergy {
 public:
  PatchEnergy(const SparseMatrix& matrix, const Vector& weights)
      : matrix_(matrix),
        weights_(weights),
        vertex_(vertex_energies(matrix)),
        place_(matrix.rows(), -1) {}

  // False if the patch would take too long to factor.
  bool select(const Indices& rows) {
    constexpr Index always_dense = 24;
    constexpr double most_work = 3e8;
    for (const std::int32_t row : rows_) place_[row] = -1;
    rows_ = rows;
    number_rows();
    if (size() > always_dense) {  // the second search starts from a remote row
      sort_by_search(rows_.front());
      sort_by_search(rows_.back());
    }
    first_.resize(size());
    offsets_.resize(size());
    Index entries = 0;
    double work = 0;
    for (Index i = 0; i < size(); ++i) {
      first_[i] = i;
      for (Entry entry(matrix_, rows_[i]); entry; ++entry) {
        if (place_[entry.col()] >= 0) first_[i] = std::min<Index>(first_[i], place_[entry.col()]);
      }
      offsets_[i] = entries - first_[i];
      entries += i + 1 - first_[i];
      work += static_cast<double>((i - first_[i]) * (i - first_[i])) / 2;
    }
    if (work > most_work) return false;
    entries_.resize(entries);
    return true;
  }

  // Whether the error factor is at most 1 / bound. Leaving out an energy only raises that factor.
  // So positive couplings are left out, and the vertex energies count as their smallest, which
  // makes the constant the lowest eigenvector.
  bool has_gap(double bound) {
    double smallest = INFINITY;
    for (const std::int32_t row : rows_) {
      smallest = std::min(smallest, std::max(0.0, vertex_[row]) / weights_[row]);
    }
    if (bound <= smallest) return true;
    std::ranges::fill(entries_, 0);
    for (Index i = 0; i < size(); ++i) {
      double diagonal = (smallest - bound) * weights_[rows_[i]];
      for (Entry entry(matrix_, rows_[i]); entry; ++entry) {
        const Index j = place_[entry.col()];
        if (j < 0 || j == i || entry.value() > 0) continue;
        diagonal -= entry.value();
        if (j < i) at(i, j) = entry.value();
      }
      at(i, i) = diagonal;
    }
    return factor(1);
  }

  double condition_factor() {
    std::ranges::fill(entries_, 0);
    for (Index i = 0; i < size(); ++i) {
      for (Entry entry(matrix_, rows_[i]); entry; ++entry) {
        const Index j = place_[entry.col()];
        if (j <= i) at(i, j < 0 ? i : j) += j < 0 ? std::abs(entry.value()) : entry.value();
      }
    }
    if (!factor(0)) return 0;  // a whole component that is singular to rounding
    solved_.resize(size());
    double volume = 0;
    double compliance = 0;
    for (Index i = 0; i < size(); ++i) {
      solved_[i] = weights_[rows_[i]] - dot(&at(i, first_[i]), &solved_[first_[i]], i - first_[i]);
      volume += weights_[rows_[i]];
      compliance += solved_[i] * solved_[i] * at(i, i);
    }
    return volume / compliance;
  }

 private:
  [[nodiscard]] Index size() const { return std::ssize(rows_); }
  double& at(Index i, Index j) { return entries_[offsets_[i] + j]; }

  static double dot(const double* x, const double* y, Index count) {
    return Vector::Map(x, count).dot(Vector::Map(y, count));
  }

  void number_rows() {
    for (std::int32_t i = 0; i < size(); ++i) place_[rows_[i]] = i;
  }

  // Breadth first, which keeps the envelope narrow. A patch is connected.
  void sort_by_search(std::int32_t start) {
    Indices order{start};
    place_[start] = -1;
    for (std::size_t next = 0; next < order.size(); ++next) {
      for (Entry entry(matrix_, order[next]); entry; ++entry) {
        if (std::exchange(place_[entry.col()], -1) >= 0) order.push_back(entry.index());
      }
    }
    rows_ = std::move(order);
    number_rows();
  }

  // Leaves L, and the inverse of D on its diagonal. False if more pivots than allowed are negative.
  bool factor(int negative_pivots) {
    for (Index i = 0; i < size(); ++i) {
      for (Index j = first_[i] + 1; j < i; ++j) {
        const Index from = std::max(first_[i], first_[j]);
        at(i, j) -= dot(&at(i, from), &at(j, from), j - from);
      }
      double pivot = at(i, i);
      const double noise = 1e-14 * std::abs(pivot) + std::numeric_limits<double>::min();
      for (Index j = first_[i]; j < i; ++j) {
        const double entry = at(i, j);
        at(i, j) = entry * at(j, j);
        pivot -= entry * at(i, j);
      }
      if (!(pivot > noise)) {
        if (--negative_pivots < 0) return false;
        pivot = std::min(pivot, -noise);
      }
      at(i, i) = 1 / pivot;
    }
    return true;
  }

  const SparseMatrix& matrix_;
  const Vector& weights_;
  Vector vertex_;
  Indices place_;  // of each row of the matrix in the patch, or -1
  Indices rows_;
  std::vector<Index> first_, offsets_;
  std::vector<double> entries_, solved_;
};

class Clustering {
 public:
  Clustering(const SparseMatrix& matrix, const Vector& weights, const Partition& start,
             const PatchBounds& bounds)
      : matrix_(matrix),
        bounds_(bounds),
        energy_(matrix, weights),
        labels_(start.labels),
        next_(matrix.rows()),
        patches_(start.count),
        couplings_(start.count) {
    for (auto row = static_cast<std::int32_t>(matrix.rows()); row-- > 0;) {
      Patch& patch = patches_[labels_[row]];
      next_[row] = std::exchange(patch.head, row);
      ++patch.size;
    }
    if (std::isinf(bounds.condition)) return;
    for (Patch& patch : patches_) {
      rows_.clear();
      list_rows(patch);
      if (energy_.select(rows_)) patch.delta = energy_.condition_factor();
      checkpoint();
    }
  }

  Patches run() && {
    // Sizes double from round to round, except around a hub, which would gain one row in each.
    constexpr int most_rounds = 40;
    Indices active(patches_.size());
    std::iota(active.begin(), active.end(), 0);
    for (int round = 1; round <= most_rounds && !active.empty(); ++round) {
      // Factors within a power of 2 count as equal, which keeps neighbours together in the order.
      if (std::isfinite(bounds_.condition)) {
        std::ranges::stable_sort(active, std::greater(), [&](std::int32_t patch) {
          return std::ilogb(patches_[patch].delta);
        });
      }
      Indices still_active;
      for (const std::int32_t patch : active) {
        if (patches_[patch].size == 0) continue;
        if (patches_[patch].marked == round || visit(patch, round)) still_active.push_back(patch);
        checkpoint();
      }
      active = std::move(still_active);
    }
    Patches result;
    Indices numbers(patches_.size(), -1);
    for (std::int32_t& label : labels_) {
      result.delta = std::max(result.delta, patches_[label].delta);
      if (numbers[label] < 0) numbers[label] = static_cast<std::int32_t>(result.partition.count++);
      label = numbers[label];
    }
    result.partition.labels = std::move(labels_);
    return result;
  }

 private:
  struct Patch {
    std::int32_t head = -1;  // its rows are linked by next_
    std::int32_t size = 0;
    int marked = 0;  // the last round in which it grew
    double delta = 0;
  };

  void list_rows(const Patch& patch) {
    for (std::int32_t row = patch.head; row >= 0; row = next_[row]) rows_.push_back(row);
  }

  // Whether the patch stays active.
  bool visit(std::int32_t label, int round) {
    // A patch waits for a marked neighbour that is so much more tightly coupled than any other.
    constexpr double worth_waiting = 4;
    Patch& patch = patches_[label];
    rows_.clear();
    list_rows(patch);
    for (const std::int32_t row : rows_) {
      for (Entry entry(matrix_, row); entry; ++entry) {
        const std::int32_t other = labels_[entry.col()];
        if (other == label || entry.value() >= 0) continue;
        if (couplings_[other] == 0) neighbours_.push_back(other);
        couplings_[other] -= entry.value();
      }
    }
    std::int32_t best = -1;
    double free_coupling = 0;
    double marked_coupling = 0;
    for (const std::int32_t other : neighbours_) {
      const double coupling = std::exchange(couplings_[other], 0);
      if (patch.size + patches_[other].size > bounds_.rows) continue;
      if (patches_[other].marked == round) {
        marked_coupling = std::max(marked_coupling, coupling);
      } else if (coupling > free_coupling || (coupling == free_coupling && other < best)) {
        best = other;
        free_coupling = coupling;
      }
    }
    neighbours_.clear();
    if (best < 0 || worth_waiting * free_coupling < marked_coupling) return marked_coupling > 0;

    list_rows(patches_[best]);
    const std::optional<double> delta = judge_rows();
    if (!delta) return marked_coupling > 0;
    patches_[best] = {};
    patch = {-1, static_cast<std::int32_t>(rows_.size()), round, *delta};
    for (auto row = rows_.rbegin(); row != rows_.rend(); ++row) {
      labels_[*row] = label;
      next_[*row] = std::exchange(patch.head, *row);
    }
    return true;
  }

  // The condition factor of the listed rows, if they keep the bounds.
  std::optional<double> judge_rows() {
    if (!energy_.select(rows_) || !energy_.has_gap(1 / bounds_.error)) return {};
    if (std::isinf(bounds_.condition)) return 0;
    const double delta = energy_.condition_factor();
    if (bounds_.error * delta > bounds_.condition && !energy_.has_gap(delta / bounds_.condition)) {
      return {};
    }
    return delta;
  }

  const SparseMatrix& matrix_;
  PatchBounds bounds_;
  PatchEnergy energy_;
  Indices labels_, next_;
  std::vector<Patch> patches_;
  std::vector<double> couplings_;  // zero between visits
  Indices rows_, neighbours_;
};

}  // namespace

Patches cluster_pairs(const SparseMatrix& matrix, const Vector& weights, const Partition& start,
                      const PatchBounds& bounds) {
  return Clustering(matrix, weights, start, bounds).run();
}

}  // namespace fiedler::hierarchy
