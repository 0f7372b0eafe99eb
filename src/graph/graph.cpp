#include "fiedler/graph.hpp"

#include <utility>

#include "core/check.hpp"
#include "graph/graph_core.hpp"

namespace fiedler {
namespace {

constexpr std::array<std::string_view, 3> laplacian_names{"combinatorial", "normalized",
                                                          "random-walk"};

}  // namespace

std::string_view name(Laplacian kind) { return laplacian_names.at(static_cast<std::size_t>(kind)); }

Laplacian parse_laplacian(std::string_view text) {
  return parse_name<Laplacian>(text, laplacian_names, "laplacian");
}

GraphCore::GraphCore(std::shared_ptr<const Operator> between_slots, Ordering slots, Partition parts,
                     Index block)
    : weights(std::move(between_slots)),
      space(weights->ranks()),
      ordering(std::move(slots)),
      components(std::move(parts)),
      best_block(block),
      masses(ordering.masses()),
      all_nodes(space.sum(ordering.nodes())),
      all_slots(space.sum(ordering.slots())),
      given_rows(ordering.nodes()),
      outer_degrees(allocate_vector(masses.size())) {
  const auto sent = [&] { return space.several() ? space.transport().bytes_sent : 0; };
  const double before = sent();
  weights->multiply(masses, outer_degrees);
  bytes_per_product = space.max(sent() - before);
}

void GraphCore::set_placement(Placement from_given) {
  placement = std::move(from_given);
  numbers = placement.numbers();
  if (placement.moves()) given_rows = placement.given_rows();
}

Indices GraphCore::first_numbers() const {
  return space.several() ? pick(numbers, ordering.first_node()) : ordering.first_node();
}

Matrix GraphCore::expand(const ConstBlock& by_slot) const {
  if (!placement.moves()) return ordering.expand(by_slot);
  Matrix result = allocate(given_rows, by_slot.cols());
  for (Index j = 0; j < result.cols(); ++j) {
    result.col(j) = placement.to_given(ordering.expand(by_slot.col(j)));
  }
  return result;
}

// Ranks may take different branches, since both send the columns one by one.
void GraphCore::expand_in_place(Matrix& values) const {
  if (ordering.has_repeats()) {
    values = expand(values);
  } else {
    permute_rows(ordering.slot_of_node(), values);
    values = placement.to_given(std::move(values));
  }
}

void GraphCore::multiply_nodes(const ConstBlock& x, const Block& y) const {
  placement.multiply(x, y, [&](const ConstBlock& input, const Block& sums) {
    ordering.multiply(*weights, {copy_weight, 0}, input, sums, scratch_);
  });
}

Graph::Graph(std::shared_ptr<const GraphCore> core) : core_(std::move(core)) {}

Index Graph::n() const { return core_->all_nodes; }

Index Graph::size() const { return core_->given_rows; }

Ranks Graph::ranks() const { return core_->space; }

double Graph::bytes_per_product() const { return core_->bytes_per_product; }

Vector Graph::degrees() const { return core_->expand(core_->degrees().matrix()); }

Index Graph::components() const { return core_->components.count; }

LaplacianOperator Graph::laplacian(Laplacian kind) const { return {core_, kind}; }

void Graph::multiply(ConstBlock x, Block y) const { core_->multiply_nodes(x, y); }

LaplacianOperator::LaplacianOperator(std::shared_ptr<const GraphCore> core, Laplacian kind)
    : core_(std::move(core)),
      diagonal_(core_->expand(core_->degrees().matrix())),
      left_(Vector::Ones(diagonal_.size())),
      right_(left_) {
  if (kind == Laplacian::combinatorial) return;
  left_ = (diagonal_.array() > 0).select(diagonal_.cwiseInverse(), 0);
  diagonal_ = (diagonal_.array() > 0).cast<double>();
  if (kind == Laplacian::normalized) right_ = left_ = left_.cwiseSqrt();
}

Index LaplacianOperator::size() const { return diagonal_.size(); }

Ranks LaplacianOperator::ranks() const { return core_->space; }

void LaplacianOperator::multiply(ConstBlock x, Block y) const {
  core_->multiply_nodes(right_.asDiagonal() * x, y);
  y = diagonal_.asDiagonal() * x - left_.asDiagonal() * y;
}

LaplacianOperator LaplacianOperator::transposed() const {
  LaplacianOperator result = *this;
  result.left_.swap(result.right_);
  if (core_->offers.reversed) {
    auto core = std::make_shared<GraphCore>(core_->offers.reversed, core_->ordering,
                                            core_->components, core_->best_block);
    core->offers.reversed = core_->weights;
    result.core_ = std::move(core);
  }
  return result;
}

}  // namespace fiedler
