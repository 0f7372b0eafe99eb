#include "spectrum/preconditioners.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/ranks/row_space.hpp"
#include "core/sparse_tools.hpp"
#include "precond/approximate_cholesky.hpp"
#include "precond/diagonal.hpp"
#include "precond/multigrid.hpp"
#include "spectrum/coarse_system.hpp"

namespace fiedler {
namespace {

using MadeInverse = std::optional<std::shared_ptr<const Operator>>;

constexpr PreconditionerCost ruled_out{HUGE_VAL, HUGE_VAL, HUGE_VAL};

// No row counts as fainter than this share of the mean. A preconditioner would otherwise blow up
// the rounding errors that projections leave in such a row.
constexpr double faintest_row = 1e-10;

bool always_applies(PreconditionerInput& /*input*/) { return true; }

// The lesser of two guesses: from the condition number that the shift leaves, and from the
// distance that news must travel. Uneven weights need more, which the iterations soon show.
PreconditionerCost diagonal_cost(PreconditionerInput& input, Index columns) {
  constexpr double iterations_a_root = 8;  // of the condition number
  constexpr double iterations_a_level = 2.5;
  constexpr double expander_iterations = 20;
  if (!input.has_entries()) return {};
  return {0, static_cast<double>(input.system.size() * columns),
          std::min(iterations_a_root * std::sqrt(2 / input.system.shift_share() - 1),
                   expander_iterations + iterations_a_level * input.depth())};
}

MadeInverse run_diagonal(PreconditionerInput& input, double /*most_ns*/) {
  // A diagonal whose entries differ by less than this factor is not worth a pass.
  constexpr double even_diagonal = 2;
  const SlotMatrix& system = input.system;
  const GraphCore& core = system.core();
  const auto given = system.diagonal().array();
  const double mean = core.space.mean_of(given);
  // An isolated slot lies in the null space, so its entry does not matter. A sink's does.
  const bool all_count = system.terms().shifts || system.terms().diagonal ||
                         (core.offers.reversed && system.shift() != 0);
  const Vector diagonal = (given > 0 && core.outer_degrees.array() > (all_count ? -HUGE_VAL : 0))
                              .select(given.max(faintest_row * mean), mean);
  const double least = core.space.min_of(diagonal);
  if (!(core.space.max_of(diagonal) > even_diagonal * least)) return nullptr;
  return std::make_shared<DiagonalInverse>(diagonal);
}

// The two levels for shift I + L, divided by the scale of L.
class ScaledTwoLevel final : public PanelOperator {
 public:
  ScaledTwoLevel(std::unique_ptr<TwoLevel> inverse, double scale)
      : inverse_(std::move(inverse)), scale_(scale) {}
  [[nodiscard]] Index size() const override { return inverse_->size(); }
  void update(const Panel& x, const Update& terms, Panel& y) const override {
    Update divided = terms;
    divided.product /= scale_;
    inverse_->update(x, divided, y);
  }

 private:
  std::unique_ptr<TwoLevel> inverse_;
  double scale_;
};

// Until the cells are known, the set-up is that of sorting the points into them.
PreconditionerCost two_level_cost(PreconditionerInput& input, Index columns) {
  constexpr double iterations = 12;
  constexpr double set_up_products = 3;
  constexpr double apply_products = 0.3;
  const SlotMatrix& system = input.system;
  if (!system.core().offers.coarse_level || system.terms().shifts ||
      !std::isfinite(system.shift() / system.scale())) {
    return ruled_out;
  }
  PreconditionerCost cost{set_up_products * input.product_ns(1),
                          apply_products * input.product_ns(columns), iterations};
  if (const CoarseLevel* level = input.built_coarse_level()) {
    cost.set_up_ns = CoarseSystem::nanoseconds(*level, 0);
    cost.apply_ns = CoarseSystem::nanoseconds(*level, columns) - cost.set_up_ns;
  }
  return cost;
}

bool two_level_applies(PreconditionerInput& input) { return input.coarse_level() != nullptr; }

MadeInverse run_two_level(PreconditionerInput& input, double most_ns) {
  const SlotMatrix& system = input.system;
  std::unique_ptr<CoarseLevel>& level = input.coarse_level();
  if (CoarseSystem::nanoseconds(*level, 0) > most_ns) return std::nullopt;
  const SlotLaplacian laplacian(system.core(), system.kind());
  const CoarseSystem coarse(laplacian, std::move(*std::exchange(level, nullptr)),
                            std::abs(system.shift() / system.scale()));
  return std::make_shared<ScaledTwoLevel>(coarse.preconditioner(coarse.inverse(), faintest_row),
                                          std::abs(system.scale()));
}

// The shares of the rows that aggregate badly, in a sample.
struct RowKinds {
  double thin = 0;    // with up to two neighbours; elimination is exact on them
  double uneven = 0;  // whose weights differ widely; it is indifferent to that
};

RowKinds row_kinds(const SparseMatrix& weights) {
  constexpr Index samples = 500;
  constexpr double wide_range = 1e3;
  const Index stride = weights.rows() / samples + 1;
  const double share = static_cast<double>(stride) / static_cast<double>(weights.rows() + stride);
  RowKinds kinds;
  for (Index row = 0; row < weights.rows(); row += stride) {
    Interval range{HUGE_VAL, 0};
    for (SparseMatrix::InnerIterator entry(weights, row); entry; ++entry) {
      range = {std::min(range.low, std::abs(entry.value())),
               std::max(range.high, std::abs(entry.value()))};
    }
    if (weights.row(row).nonZeros() <= 2) {
      kinds.thin += share;
    } else if (range.high > wide_range * range.low) {
      kinds.uneven += share;
    }
  }
  return kinds;
}

// Fitted to the workloads of bench/sparse_solves.py, as the next one is.
PreconditionerCost multigrid_cost(PreconditionerInput& input, Index columns) {
  constexpr double iterations = 11;
  if (!input.has_entries()) return ruled_out;
  const SparseMatrix& weights = *input.system.own_weights();
  const RowKinds kinds = row_kinds(weights);
  const double factor = 1 + kinds.thin + kinds.uneven;
  return {factor * Multigrid::set_up_ns(weights),
          costs::strong_apply_products * input.product_ns(columns), factor * iterations};
}

PreconditionerCost elimination_cost(PreconditionerInput& input, Index columns) {
  constexpr double iterations = 23;
  if (!input.has_entries()) return ruled_out;
  const SparseMatrix& weights = *input.system.own_weights();
  const double thin = row_kinds(weights).thin;
  return {ApproximateCholesky::set_up_ns(weights),
          (1 - 0.5 * thin) * costs::strong_apply_products * input.product_ns(columns),
          iterations * (1 - 0.8 * thin)};
}

// For a preconditioner that is made from the block and its scaling.
template <class Inverse>
bool block_applies(PreconditionerInput& input) {
  return input.system.size() == 0 || Inverse::applies(input.block(), input.scaling());
}

template <class Inverse>
MadeInverse run_on_block(PreconditionerInput& input, double /*most_ns*/) {
  if (input.system.size() == 0) return nullptr;
  return std::make_shared<Inverse>(input.block(), input.scaling());
}

PreconditionerCost factor_cost(PreconditionerInput& input, Index columns) {
  // The front overrates the fill of trees and of networks with hubs. So no more than this many
  // iterations' time is expected until the rows are ordered.
  constexpr double longest_guess = 1000;
  constexpr double iterations = 2;
  if (!input.has_entries()) return ruled_out;
  if (const ExactFactor* factor = input.ordered_factor()) {
    return {factor->set_up_ns(), factor->fill().solve_ns(columns), iterations};
  }
  const SparseMatrix& weights = *input.system.own_weights();
  const Fill mesh = Fill::of_mesh(weights, input.front());
  const double most_ns = longest_guess * input.iteration_ns(1);
  const double share = mesh.factor_ns() > most_ns ? most_ns / mesh.factor_ns() : 1;
  return {ShiftedInverse::ordering_ns(weights) + share * mesh.factor_ns(),
          share * mesh.solve_ns(columns), iterations};
}

MadeInverse run_factor(PreconditionerInput& input, double most_ns) {
  if (input.system.size() == 0) return nullptr;
  const std::shared_ptr<ExactFactor>& factor = input.factor();
  return factor->prepare(most_ns) ? MadeInverse(factor) : std::nullopt;
}

constexpr auto listed_preconditioners = std::to_array<PreconditionerMethod>({
    {"diagonal", "", diagonal_cost, always_applies, run_diagonal},
    {"two-level",
     "a narrow kernel graph in up to three dimensions, on one rank and with one shift for all "
     "nodes",
     two_level_cost, two_level_applies, run_two_level, false},
    {"multigrid", "an undirected sparse graph or a matrix with small separators, as a mesh has",
     multigrid_cost, block_applies<Multigrid>, run_on_block<Multigrid>},
    {"approximate-cholesky", "an undirected sparse graph or a diagonally dominant matrix",
     elimination_cost, block_applies<ApproximateCholesky>, run_on_block<ApproximateCholesky>},
    {"cholesky",
     "an undirected sparse graph or a matrix with no negative eigenvalue, and a factor that fits "
     "in half the memory",
     factor_cost, always_applies, run_factor},
});

}  // namespace

std::span<const PreconditionerMethod> preconditioner_methods() { return listed_preconditioners; }

std::optional<std::size_t> find_preconditioner(std::string_view name) {
  std::array<std::string_view, listed_preconditioners.size() + 1> names{"auto"};
  std::ranges::transform(listed_preconditioners, names.begin() + 1, &PreconditionerMethod::name);
  const auto place = parse_name<std::size_t>(name, names, "preconditioner");
  return place == 0 ? std::nullopt : std::optional(place - 1);
}

const SparseMatrix& PreconditionerInput::block() {
  // Eigen's sparse matrices cannot be moved, so this one is made in its place.
  if (!block_) block_.reset(new SparseMatrix(system.own_block()));  // NOLINT(modernize-make-unique)
  return *block_;
}

Vector PreconditionerInput::scaling() const {
  if (system.kind() == Laplacian::combinatorial) return {};
  return degree_roots(system.core().degrees());
}

double PreconditionerInput::front() {
  if (!front_) {
    front_ = system.core().offers.entries ? system.core().offers.front
             : system.size() > 0          ? locality_order(*system.own_weights()).front
                                          : 1;
  }
  return *front_;
}

double PreconditionerInput::depth() {
  const Partition& components = system.core().components;
  if (components.count == 1) return static_cast<double>(system.size()) / front();
  Indices sizes(components.count);
  for (const std::int32_t label : components.labels) ++sizes[label];
  return std::ranges::max(sizes) / front();
}

const std::shared_ptr<ExactFactor>& PreconditionerInput::factor() {
  if (!factor_) {
    const double mean = system.diagonal().mean();
    factor_ = std::make_shared<ExactFactor>(block(), mean > 0 ? faintest_row * mean : 1);
  }
  return factor_;
}

std::unique_ptr<CoarseLevel>& PreconditionerInput::coarse_level() {
  constexpr Index least_cells = 100;  // with fewer, the kernel is so wide that the diagonal will do
  if (!coarse_level_) coarse_level_ = system.core().offers.coarse_level(least_cells);
  return coarse_level_;
}

double PreconditionerInput::product_ns(Index columns) const {
  if (!system.core().is_sparse()) {
    return costs::narrow_kernel_row * static_cast<double>(system.size() * columns);
  }
  const SparseMatrix* weights =
      has_entries() ? system.own_weights() : system.core().offers.entries.get();
  return static_cast<double>(weights->nonZeros()) * (1 + static_cast<double>(columns) / 8);
}

double PreconditionerInput::iteration_ns(Index columns) const {
  const double row_ns = method_ == SolveMethod::gmres ? costs::gmres_row : costs::cg_row;
  return product_ns(columns) + row_ns * static_cast<double>(system.size() * columns);
}

}  // namespace fiedler
