#include "graph/slot_laplacian.hpp"

#include <algorithm>

#include "core/parallel.hpp"
#include "core/ranks/across.hpp"
#include "core/ranks/row_space.hpp"
#include "core/ranks/sparse_shard.hpp"
#include "core/sampling.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

// Starts with the labels of the `count` largest components. Ties go by their first nodes.
Indices largest_components(const GraphCore& core, Index count) {
  const Partition& components = core.components;
  Indices ranking = all_rows(components.count);
  if (components.count == 1) return ranking;
  Vector nodes = Vector::Zero(components.count);
  Vector first_nodes = Vector::Constant(components.count, HUGE_VAL);
  for (Index slot = 0; const std::int32_t number : core.first_numbers()) {
    const Index label = components.labels[slot];
    nodes[label] += core.masses[slot++];
    first_nodes[label] = std::min<double>(first_nodes[label], number);
  }
  nodes = across::sums(core.space, nodes);
  first_nodes = across::minima(core.space, first_nodes);
  std::ranges::partial_sort(ranking, ranking.begin() + count, {}, [&](std::int32_t label) {
    return std::pair(-nodes[label], first_nodes[label]);
  });
  return ranking;
}

}  // namespace

SlotLaplacian::SlotLaplacian(const GraphCore& core, Laplacian kind)
    : core_(core),
      normalized_(kind != Laplacian::combinatorial),
      diagonal_(allocate_vector(core.masses.size())),
      scaling_(allocate_vector(core.masses.size())) {
  if (!normalized_) {
    const double largest = core.space.max_of(core.outer_degrees);
    unit_ = largest > 0 ? largest : 1;
  }
  for_each_share(diagonal_.size(), 6, [&](Range slots) {
    const auto degrees = core.degrees();
    for (Index slot = slots.begin; slot < slots.end; ++slot) {
      const double divisor = normalized_ ? degrees[slot] : unit_;
      const double inverse = divisor > 0 ? 1 / divisor : 0;
      diagonal_[slot] = core.outer_degrees[slot] * inverse;
      scaling_[slot] = std::sqrt(core.masses[slot] * inverse);
    }
  });
}

void SlotLaplacian::multiply(ConstBlock x, Block y) const {
  const auto scratch = scratch_.borrow(x.size());
  auto scaled = Matrix::Map(scratch.data(), x.rows(), x.cols());
  // Chunks keep the scaling in cache for all the vectors.
  const auto for_each_chunk = [&](const auto& work) {
    constexpr Index chunk = 2048;
    for_each_share(size(), static_cast<double>(x.cols()), [&](Range rows) {
      for (Index begin = rows.begin; begin < rows.end; begin += chunk) {
        for (Index v = 0; v < x.cols(); ++v) work(v, begin, std::min(chunk, rows.end - begin));
      }
    });
  };
  for_each_chunk([&](Index v, Index begin, Index count) {
    scaled.col(v).segment(begin, count) =
        scaling_.segment(begin, count).cwiseProduct(x.col(v).segment(begin, count));
  });
  core_.weights->multiply(scaled, y);
  for_each_chunk([&](Index v, Index begin, Index count) {
    auto result = y.col(v).segment(begin, count);
    result = diagonal_.segment(begin, count).cwiseProduct(x.col(v).segment(begin, count)) -
             scaling_.segment(begin, count).cwiseProduct(result);
  });
}

SparseMatrix SlotLaplacian::entries() const {
  return scaled(*core_.offers.entries, diagonal_, -scaling_, scaling_);
}

SparseShard SlotLaplacian::shard() const {
  return core_.offers.shard->scaled(diagonal_, -scaling_, scaling_);
}

Vector SlotLaplacian::constant() const {
  Vector values = allocate_vector(size());
  for_each_share(size(), 4, [&](Range slots) {
    const auto degrees = core_.degrees();
    for (Index slot = slots.begin; slot < slots.end; ++slot) {
      const double weight = normalized_ && degrees[slot] > 0 ? degrees[slot] : 1;
      values[slot] = std::sqrt(core_.masses[slot] * weight);
    }
  });
  return values;
}

Matrix SlotLaplacian::null_vectors(Index most) const {
  const Partition& components = core_.components;
  const Index count = std::min(most, components.count);
  const Indices ranking = largest_components(core_, count);
  std::vector<Index> column_of(components.count, -1);
  for (Index column = 0; column < count; ++column) column_of[ranking[column]] = column;

  const Vector values = constant();
  Matrix vectors = allocate(size(), count);
  for_each_share(size(), static_cast<double>(count), [&](Range slots) {
    vectors.middleRows(slots.begin, slots.size()).setZero();
    for (Index slot = slots.begin; slot < slots.end; ++slot) {
      const Index column = column_of[components.labels[slot]];
      if (column >= 0) vectors(slot, column) = values[slot];
    }
  });
  for (auto vector : vectors.colwise()) vector /= core_.space.joined_norm(vector.norm());
  return vectors;
}

}  // namespace fiedler
