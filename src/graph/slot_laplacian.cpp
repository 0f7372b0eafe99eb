#include "graph/slot_laplacian.hpp"

#include <algorithm>

#include "core/parallel.hpp"
#include "core/ranks/across.hpp"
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
  nodes = across::sums(core.ranks, nodes);
  first_nodes = across::minima(core.ranks, first_nodes);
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
    const double largest = across::max_of(core.ranks, core.outer_degrees);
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
  return scaled(*core_.entries, diagonal_, -scaling_, scaling_);
}

SparseShard SlotLaplacian::shard() const {
  return core_.shard->scaled(diagonal_, -scaling_, scaling_);
}

Matrix SlotLaplacian::null_vectors(Index most) const {
  const Partition& components = core_.components;
  const Index count = std::min(most, components.count);
  const Indices ranking = largest_components(core_, count);
  std::vector<Index> column_of(components.count, -1);
  for (Index column = 0; column < count; ++column) column_of[ranking[column]] = column;

  // The constant vector, times D^1/2 for the normalized form.
  Matrix vectors = allocate(size(), count);
  const double slot_ns = 4 + static_cast<double>(count);
  for_each_share(size(), slot_ns, [&](Range slots) {
    vectors.middleRows(slots.begin, slots.size()).setZero();
    const auto degrees = core_.degrees();
    for (Index slot = slots.begin; slot < slots.end; ++slot) {
      const Index column = column_of[components.labels[slot]];
      const double weight = normalized_ && degrees[slot] > 0 ? degrees[slot] : 1;
      if (column >= 0) vectors(slot, column) = std::sqrt(core_.masses[slot] * weight);
    }
  });
  for (auto vector : vectors.colwise()) vector /= across::hypot(core_.ranks, vector.norm());
  return vectors;
}

}  // namespace fiedler
