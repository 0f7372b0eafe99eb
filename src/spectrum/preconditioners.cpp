#include "spectrum/preconditioners.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/check.hpp"
#include "core/ranks/across.hpp"
#include "core/sparse_tools.hpp"
#include "precond/approximate_cholesky.hpp"
#include "precond/diagonal.hpp"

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
  const double mean = across::mean_of(core.ranks, given);
  // An isolated slot lies in the null space, so its entry does not matter. A sink's does.
  const bool all_count =
      system.terms().shifts || system.terms().diagonal || (core.reversed && system.shift() != 0);
  const Vector diagonal = (given > 0 && core.outer_degrees.array() > (all_count ? -HUGE_VAL : 0))
                              .select(given.max(faintest_row * mean), mean);
  const double least = across::min_of(core.ranks, diagonal);
  if (!(across::max_of(core.ranks, diagonal) > even_diagonal * least)) return nullptr;
  return std::make_shared<DiagonalInverse>(diagonal);
}

// A preconditioner that is made from the block and its scaling. Before its set-up, an application
// is expected to take as long as `Products` products, and a solve `Iterations` of them.
template <class Inverse, int Products, int Iterations>
constexpr PreconditionerMethod from_block(std::string_view name, std::string_view needs) {
  const auto cost = [](PreconditionerInput& input, Index columns) -> PreconditionerCost {
    if (!input.has_entries()) return ruled_out;
    return {Inverse::set_up_ns(*input.system.own_weights()), Products * input.product_ns(columns),
            Iterations};
  };
  const auto applies = [](PreconditionerInput& input) {
    return input.system.size() == 0 || Inverse::applies(input.block(), input.scaling());
  };
  const auto run = [](PreconditionerInput& input, double /*most_ns*/) -> MadeInverse {
    if (input.system.size() == 0) return nullptr;
    return std::make_shared<Inverse>(input.block(), input.scaling());
  };
  return {name, needs, cost, applies, run};
}

PreconditionerCost factor_cost(PreconditionerInput& input, Index columns) {
  // The front overrates the fill of trees and of networks with hubs. So no more than this many
  // iterations' time is expected until the rows are ordered.
  constexpr double longest_guess = 1000;
  constexpr double iterations = 2;
  if (!input.has_entries()) return ruled_out;
  const auto panels = static_cast<double>((columns - 1) / Panel::widest + 1);
  if (const ExactFactor* factor = input.ordered_factor()) {
    return {factor->set_up_ns(), panels * factor->fill().solve_ns(), iterations};
  }
  const SparseMatrix& weights = *input.system.own_weights();
  const Fill mesh = Fill::of_mesh(weights, input.front());
  const double most_ns = longest_guess * input.iteration_ns(1);
  const double share = mesh.definite_ns() > most_ns ? most_ns / mesh.definite_ns() : 1;
  return {ShiftedInverse::ordering_ns(weights) + share * mesh.definite_ns(),
          share * panels * mesh.solve_ns(), iterations};
}

MadeInverse run_factor(PreconditionerInput& input, double most_ns) {
  if (input.system.size() == 0) return nullptr;
  const std::shared_ptr<ExactFactor>& factor = input.factor();
  return factor->prepare(most_ns) ? MadeInverse(factor) : std::nullopt;
}

constexpr auto listed_preconditioners = std::to_array<PreconditionerMethod>({
    {"diagonal", "", diagonal_cost, always_applies, run_diagonal},
    from_block<ApproximateCholesky, 4, 28>(
        "approximate-cholesky", "an undirected sparse graph or a diagonally dominant matrix"),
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
    front_ = system.core().entries ? system.core().front
             : system.size() > 0   ? locality_order(*system.own_weights()).front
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

double PreconditionerInput::product_ns(Index columns) const {
  const SparseMatrix* weights = has_entries() ? system.own_weights() : system.core().entries.get();
  const double entries = weights != nullptr ? static_cast<double>(weights->nonZeros()) : 0;
  return entries * (1 + static_cast<double>(columns) / 8);
}

double PreconditionerInput::iteration_ns(Index columns) const {
  const double row_ns = method_ == SolveMethod::gmres ? 100 : 12;
  return product_ns(columns) + row_ns * static_cast<double>(system.size() * columns);
}

}  // namespace fiedler
