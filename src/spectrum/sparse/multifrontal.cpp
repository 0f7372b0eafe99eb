#include "spectrum/sparse/multifrontal.hpp"

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/progress.hpp"

namespace fiedler {
namespace {

// A dense matrix, of which the lower triangle counts. Eliminated columns hold L D.
class Front {
 public:
  explicit Front(Index widest) : entries_((widest + 1) * (widest + 2 * line)) {}

  // Zeros, also where the kernel strays.
  void start(Index size) {
    size_ = size;
    stride_ = round_up(size);
    if (stride_ % 128 == 0) stride_ += line;  // keeps the columns in different cache sets
    for (Index j = 0; j < size; ++j) {
      std::fill(column(j) + std::max<Index>(j - 3, 0) / line * line, column(j) + round_up(size),
                0.0);
    }
  }

  [[nodiscard]] double* column(Index j) const { return entries_.data() + j * stride_; }

  // Adds a packed lower triangle, whose rows have these ascending places.
  void add(const double* packed, const Indices& places) const {
    const Index count = std::ssize(places);
    Index run = count - 1;  // from here on the places are consecutive
    while (run > 0 && places[run - 1] + 1 == places[run]) --run;
    for (Index j = 0; j < count; packed += count - j, ++j) {
      double* target = column(places[j]);
      for (Index i = j; i < run; ++i) target[places[i]] += packed[i - j];
      const Index from = std::max(j, run);
      Vector::Map(target + places[from], count - from) +=
          Vector::Map(packed + from - j, count - from);
    }
  }

  // False if a pivot forbids it.
  bool eliminate(Index width, bool definite) {
    // Wide enough for BLAS to run at full speed.
    constexpr Index panel = 192;
    for (Index first = 0; first < width; first += panel) {
      const Index end = std::min(first + panel, width);
      if (!eliminate_within(first, end, definite)) return false;
      update(first, end, size_);
    }
    return true;
  }

 private:
  bool eliminate_within(Index first, Index end, bool definite) {
    if (end - first == 1) {
      const double pivot = column(first)[first];
      return (definite ? pivot : std::abs(pivot)) > 0 && std::isfinite(pivot);
    }
    const Index middle =
        first + (end - first > 4 ? round_up((end - first) / 2, 4) : (end - first) / 2);
    if (!eliminate_within(first, middle, definite)) return false;
    update(first, middle, end);
    return eliminate_within(middle, end, definite);
  }

  void update(Index sources, Index targets, Index end) {
    constexpr Index least_for_blas = 48;
    constexpr Index tallest_for_kernel = 600;
    constexpr Index block = 192;
    const Index count = targets - sources;
    if (count < least_for_blas || size_ - targets <= tallest_for_kernel) {
      return update_front(entries_.data(), stride_, size_, sources, targets, end);
    }
    Eigen::Map<Matrix, 0, Eigen::OuterStride<>> all(entries_.data(), size_, size_,
                                                    Eigen::OuterStride<>(stride_));
    const Vector inverses = all.diagonal().segment(sources, count).cwiseInverse();
    for (Index first = targets; first < end; first += block) {
      const Index width = std::min(block, end - first);
      all.block(first, first, width, width).triangularView<Eigen::StrictlyUpper>().setZero();
      multipliers_ = all.block(first, sources, width, count) * inverses.asDiagonal();
      multiply_blocks(all.block(first, sources, size_ - first, count), Form::plain, multipliers_,
                      Form::transposed, all.block(first, first, size_ - first, width), -1, 1);
      checkpoint();
    }
  }

  AlignedArray entries_;
  Index size_ = 0;
  Index stride_ = 0;
  Matrix multipliers_;
};

// Fills the strips of a triangle in turn.
class StripWriter {
 public:
  explicit StripWriter(Triangle& triangle)
      : triangle_(triangle), next_(triangle.values.data() + Triangle::spare) {}

  // Those before column `end`. column(j) points to the diagonal entry, and the rest follow it. They
  // are divided by the pivots if `divides`.
  template <class Column>
  void write(Index end, const Column& column, bool divides) {
    for (; strip_ < triangle_.strips.size() && triangle_.strips[strip_].first < end; ++strip_) {
      const auto [first, width, below, pattern] = triangle_.strips[strip_];
      double* const rectangle = next_ + width * (width - 1) / 2;
      for (Index j = 0; j < width; ++j) {
        const double* from = column(first + j) - j;
        const double factor = divides ? triangle_.inverse_pivots[first + j] : 1;
        for (Index i = j + 1; i < width; ++i) next_[i * (i - 1) / 2 + j] = factor * from[i];
        for (Index i = 0; i < below; ++i) rectangle[i * width + j] = factor * from[width + i];
      }
      next_ += triangle_.strips[strip_].entries();
    }
  }

 private:
  const Triangle& triangle_;
  double* next_;
  std::size_t strip_ = 0;
};

}  // namespace

MultifrontalFactor::MultifrontalFactor(const LowerPattern& pattern, const Indices& counts)
    : pattern_(pattern) {
  const Index n = pattern.size();
  std::vector<Supernode> stack;
  Index depth = 0;
  Indices seen(n, -1);
  Indices rows;
  const auto parent_of = [&](const Supernode& node) { return rows_of(node)[node.width]; };
  for (std::int32_t first = 0; first < n;) {
    rows.clear();
    const auto join = [&](std::span<const std::int32_t> more) {
      for (const std::int32_t row : more) {
        if (std::exchange(seen[row], first) != first) rows.push_back(row);
      }
    };
    for (auto child = stack.rbegin(); child != stack.rend() && parent_of(*child) == first;
         ++child) {
      join(rows_of(*child).subspan(child->width));
    }
    join({&pattern.rows[pattern.starts[first]], pattern.rows.data() + pattern.starts[first + 1]});
    if (!std::ranges::is_sorted(rows)) std::ranges::sort(rows);

    // The next column has all later rows of this one. With as few, it has no others.
    Supernode node{first, 1, counts[first], 0, std::ssize(triangle_.rows)};
    while (node.width < node.size && rows[node.width] == first + node.width &&
           counts[first + node.width] == node.size - node.width) {
      ++node.width;
    }
    first += node.width;
    for (; !stack.empty() && parent_of(stack.back()) < first; stack.pop_back()) {
      ++node.children;
      depth -= stack.back().left_entries();
    }
    triangle_.add_supernode(node.width, rows);
    supernodes_.push_back(node);
    if (node.width < node.size) stack.push_back(node);
    deepest_ = std::max(deepest_, depth += node.left_entries());
    widest_ = std::max<Index>(widest_, node.size);
    checkpoint();
  }
  triangle_.allocate_values();
}

bool MultifrontalFactor::factor(const Vector& entries, bool definite) {
  triangle_.unit = !definite;
  Front front(widest_);
  StripWriter writer(triangle_);
  const AlignedArray stack(deepest_ + 1);
  double* top = stack.data();
  std::vector<const Supernode*> waiting;
  Indices place_of_row(pattern_.size());
  Indices places;
  for (const Supernode& node : supernodes_) {
    front.start(node.size);
    for (std::int32_t place = 0; const std::int32_t row : rows_of(node))
      place_of_row[row] = place++;
    for (Index j = 0; j < node.width; ++j) {
      for (Index i = pattern_.starts[node.first + j]; i < pattern_.starts[node.first + j + 1];
           ++i) {
        front.column(j)[place_of_row[pattern_.rows[i]]] = entries[i];
      }
    }
    for (int left = node.children; left > 0; --left, waiting.pop_back()) {
      const Supernode& child = *waiting.back();
      places.resize(child.size - child.width);
      std::ranges::transform(rows_of(child).subspan(child.width), places.begin(),
                             [&](std::int32_t row) { return place_of_row[row]; });
      front.add(top -= child.left_entries(), places);
    }
    if (!front.eliminate(node.width, definite)) return false;

    const auto diagonal = [&](Index j) { return front.column(j - node.first) + (j - node.first); };
    for (Index j = node.first; j < node.first + node.width; ++j) {
      triangle_.inverse_pivots[j] = 1 / (definite ? std::sqrt(*diagonal(j)) : *diagonal(j));
    }
    writer.write(node.first + node.width, diagonal, true);
    for (Index j = node.width; j < node.size; ++j)
      top = std::copy_n(front.column(j) + j, node.size - j, top);
    if (node.width < node.size) waiting.push_back(&node);
    if (node.size > 64 || node.first % 64 == 0) checkpoint();
  }
  return true;
}

bool MultifrontalFactor::factor_by_row_sums(const Vector& entries, Vector sums, bool definite) {
  triangle_.unit = !definite;
  std::vector<double> values(triangle_.values.size() + pattern_.size());
  double* next = values.data();
  std::vector<FactorColumn> columns;
  for (const Supernode& node : supernodes_) {
    for (Index j = node.first; j < node.first + node.width; ++j) {
      const auto rows = rows_of(node).subspan(j - node.first);
      columns.push_back({rows, {std::exchange(next, next + rows.size()), rows.size()}});
      for (Index i = pattern_.starts[j] + 1; i < pattern_.starts[j + 1]; ++i) {
        columns.back().at(pattern_.rows[i]) = entries[i];
      }
    }
  }
  if (!eliminate_by_row_sums(columns, std::move(sums), definite)) return false;
  for (Index j = 0; j < pattern_.size(); ++j)
    triangle_.inverse_pivots[j] = 1 / columns[j].values[0];
  StripWriter(triangle_).write(
      pattern_.size(), [&](Index j) { return columns[j].values.data(); }, false);
  return true;
}

}  // namespace fiedler
