#include "graph/slot_laplacian.hpp"

#include <algorithm>
#include <numeric>

#include "core/parallel.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {

SlotLaplacian::SlotLaplacian(const GraphCore& core, Laplacian kind)
    : core_(core), normalized_(kind != Laplacian::combinatorial) {
  Eigen::ArrayXd inverse = core.degrees();
  if (normalized_) {
    inverse = (inverse > 0).select(inverse.inverse(), 0);
  } else {
    const double largest = core.outer_degrees.maxCoeff();
    unit_ = largest > 0 ? largest : 1;
    inverse.setConstant(1 / unit_);
  }
  diagonal_ = core.outer_degrees.array() * inverse;
  scaling_ = (core.masses.array() * inverse).sqrt();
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

void SlotLaplacian::complete_inner_products(Matrix& products) const {
  core_.weights->complete_inner_products(products);
}

SparseMatrix SlotLaplacian::entries() const {
  return scaled(*core_.entries, diagonal_, -scaling_, scaling_);
}

Matrix SlotLaplacian::null_vectors(Index most) const {
  const Partition& components = core_.components;
  struct Component {
    double nodes = 0;
    std::int32_t first_node = std::numeric_limits<std::int32_t>::max();
    Index label = 0;
  };
  std::vector<Component> ranking(components.count);
  for (Index slot = 0; slot < size(); ++slot) {
    Component& component = ranking[components.labels[slot]];
    component = {component.nodes + core_.masses[slot],
                 std::min(component.first_node, core_.ordering.first_node()[slot]),
                 components.labels[slot]};
  }
  const Index count = std::min(most, components.count);
  std::ranges::partial_sort(ranking, ranking.begin() + count, {}, [](const Component& component) {
    return std::pair(-component.nodes, component.first_node);
  });
  std::vector<Index> column_of(components.count, -1);
  for (Index column = 0; column < count; ++column) column_of[ranking[column].label] = column;

  // The constant vector, times D^1/2 for the normalized form.
  Matrix vectors = allocate(size(), count);
  vectors.setZero();
  const auto degrees = core_.degrees();
  for (Index slot = 0; slot < size(); ++slot) {
    const Index column = column_of[components.labels[slot]];
    const double weight = normalized_ && degrees[slot] > 0 ? degrees[slot] : 1;
    if (column >= 0) vectors(slot, column) = std::sqrt(core_.masses[slot] * weight);
  }
  vectors.colwise().normalize();
  return vectors;
}

}  // namespace fiedler
