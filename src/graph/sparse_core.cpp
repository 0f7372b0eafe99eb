#include "graph/sparse_core.hpp"

#include "core/parallel.hpp"
#include "core/ranks/sparse_shard.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

Partition components_in(const LocalityOrder& order) {
  Partition components;
  components.labels.reserve(order.rows.size());
  for (const std::int32_t end : order.component_ends) {
    components.labels.resize(end, static_cast<std::int32_t>(components.count++));
  }
  return components;
}

std::shared_ptr<const GraphCore> make_core(const SparseMatrix& edges, bool directed) {
  const LocalityOrder order = locality_order(edges);
  const auto entries = std::make_shared<SparseMatrix>();
  principal_submatrix(edges, order.rows).swap(*entries);
  auto core = std::make_shared<GraphCore>(
      std::make_shared<SparseProduct>(*entries), Ordering(inverse(order.rows), edges.rows()),
      directed ? connected_components(*entries) : components_in(order), Panel::widest);
  core->offers.entries = entries;
  core->offers.front = order.front;
  // The tuned product may leave a rounding error where the degree is 0.
  for_each_share(entries->rows(), 10, [&](Range rows) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      core->outer_degrees[row] = entries->row(row).sum();
    }
  });
  if (directed) core->offers.reversed = std::make_shared<SparseProduct>(entries->transpose());
  return core;
}

std::shared_ptr<const GraphCore> make_shared_core(const Ranks& ranks, const SparseMatrix& rows,
                                                  const Placement& placement) {
  const auto shard = std::make_shared<const SparseShard>(ranks, rows);
  auto core = std::make_shared<GraphCore>(std::make_shared<ShardProduct>(*shard),
                                          Ordering(inverse(shard->order), rows.rows()),
                                          shard->components(), Panel::widest);
  core->set_placement(placement);
  core->offers.shard = shard;
  core->outer_degrees = shard->row_sums();
  return core;
}

}  // namespace

std::shared_ptr<const GraphCore> sparse_core(const SparseMatrix& weights, bool directed,
                                             const Ranks& ranks, const Placement& placement) {
  return ranks.several() ? make_shared_core(ranks, weights, placement)
                         : make_core(weights, directed);
}

}  // namespace fiedler
