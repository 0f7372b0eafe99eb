#include "spectrum/methods/preconditioned.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/machine.hpp"
#include "core/random.hpp"
#include "core/ranks/row_space.hpp"
#include "krylov/missing_values.hpp"
#include "precond/approximate_cholesky.hpp"
#include "precond/diagonal.hpp"
#include "precond/multigrid.hpp"
#include "spectrum/methods/nested_start.hpp"

namespace fiedler {
namespace {

constexpr const char* indefinite = "the matrix has a negative eigenvalue";

// Of the tolerance, for the rounding of a second measurement.
constexpr double lobpcg_margin = 0.9;

// With the diagonal D, a vector's x' A x / x' D x tells how well D stands for A on it. Below this,
// a stronger preconditioner pays.
constexpr double least_diagonal_share = 0.1;

// Iterations with the diagonal after which the vectors show that.
constexpr Index diagonal_trial = 12;

// Iterations of the whole block for each digit: on a mesh, and on a network, whose lowest values
// crowd together.
constexpr double mesh_iterations = 1.8;
constexpr double network_iterations = 25;

// Products of the matrix that one use of multigrid or approximate Cholesky costs.
constexpr double strong_products = 5;

// With fewer pairs LOBPCG is as fast, on grids, roads and METIS's mesh mdual.
constexpr Index least_swept_pairs = 14;

// Iterations of LOBPCG that have as much dense work as the start and all sweeps.
constexpr double iterations_for_sweeps = 2;

// A factor's inertia proves that no value is skipped, which is worth a time that nobody notices.
constexpr double proof_ns = 2e7;

// Whether the low vectors must be nearly multiples of `scaling` wherever rows are tied strongly.
// Multigrid and approximate Cholesky count on that.
bool is_like_a_laplacian(const SparseMatrix& matrix, const Vector& scaling) {
  constexpr double rounding_share = 1e-6;
  for (Index row = 0; row < matrix.rows(); ++row) {
    double diagonal = 0;
    double negative = 0;
    double positive = 0;
    for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      const double term = entry.value() * (scaling.size() > 0 ? scaling[entry.col()] : 1);
      (entry.col() == row ? diagonal : term < 0 ? negative : positive) += std::abs(term);
    }
    if (std::max(positive, negative - diagonal) > rounding_share * diagonal) return false;
  }
  return true;
}

// Each rank preconditions the entries among its own rows.
class LobpcgMethod final : public EigenMethod {
 public:
  explicit LobpcgMethod(EigenSearch& search)
      : EigenMethod(search),
        space_(pencil_.matrix.ranks()),
        entries_(offers_.matrix != nullptr ? offers_.matrix : offers_.own_block),
        block_(lobpcg_block(pencil_.count)) {}

  double cost(double /*rival_ns*/) override {
    if (entries_ == nullptr || !has_room()) return never;
    // Without a forecast for the filter, it is taken where hubs are sure to slow that down.
    if (space_.several()) {
      const Vector& sums = offers_.rows->sums;
      return space_.max_of(sums) > RowScales::alike_residuals * space_.mean_of(sums) ? 1 : never;
    }
    if (lobpcg_bytes(entries_->rows(), block_, keeps_products()) > memory_limit() / 2) return never;
    if (!is_mesh()) return iterations(network_iterations) * iteration_ns(0);
    const double set_up = proof_ns + 2 * Multigrid::set_up_ns(*entries_);
    if (!sweeps()) return set_up + iterations(mesh_iterations) * iteration_ns(strong_products);
    const double inner = (1 + strong_products) * product_ns() +
                         costs::sweep_row * static_cast<double>(entries_->rows() * block_);
    return set_up + iterations(mesh_iterations) * inner +
           iterations_for_sweeps * lobpcg_iteration_ns(entries_->rows(), block_);
  }

  Found run(double rival_ns) override {
    if (!has_room()) {
      return Found::given_way(EigsMethod::lobpcg, "the pairs are too large a part of the spectrum");
    }
    search_.forget_survey();
    diagonal_ = entries_ != nullptr ? Vector(entries_->diagonal()) : offers_.laplacian->diagonal();
    if (space_.min_of(diagonal_) < 0) return Found::given_way(EigsMethod::lobpcg, indefinite);
    diagonal_ = diagonal_.cwiseMax(pencil_.floor);
    check_memory(lobpcg_bytes(pencil_.matrix.size(), block_, keeps_products()),
                 "the method 'lobpcg'", "ask for fewer eigenpairs");
    deflation_ = deflation_of(pencil_);
    options_ = lobpcg_options(search_);
    options_.keeps_products = keeps_products();
    result_.stop = LobpcgStop::stalled;

    const bool mesh = entries_ != nullptr && space_.all(is_mesh());
    if (!(mesh && !space_.several() && start_on_coarse_levels())) start_at_random(mesh);
    if (result_.stop != LobpcgStop::converged && result_.stop != LobpcgStop::indefinite &&
        options_.max_solves > 0) {
      // It gives way once it has taken as long as its rival would.
      const double affordable =
          rival_ns / (entries_ != nullptr ? iteration_ns(is_strong_ ? strong_products : 0) : 1);
      options_.max_iterations =
          static_cast<Index>(std::clamp(affordable, 3.5 * iterations(mesh_iterations), 1e9));
      options_.patience = slow_patience;
      add(lobpcg(problem(), options_, vectors_));
    }
    if (result_.stop == LobpcgStop::converged && may_have_lost_a_vector()) {
      const KrylovSolution check =
          rule_out_missing_values(problem(), options_, result_, vectors_, pencil_.options.seed);
      result_.solves += check.iterations;
      if (!check.converged) {
        return Found::given_way(EigsMethod::lobpcg, "it may have skipped a value with " + name_,
                                result_.solves);
      }
    }
    return lobpcg_found(pencil_, result_, std::move(vectors_), name_);
  }

 private:
  static constexpr Index slow_patience = 300;

  [[nodiscard]] bool has_room() const {
    return 4 * block_ <= space_.sum(pencil_.matrix.size()) - pencil_.known.cols();
  }

  // For a narrow block, a product with scattered entries costs more than the dense work.
  [[nodiscard]] bool keeps_products() const {
    return entries_ == nullptr || block_ <= Panel::widest;
  }

  // Near rounding level, a preconditioner takes some vectors for null vectors and not others.
  [[nodiscard]] bool may_have_lost_a_vector() const {
    const double near_rounding = 1e4 * search_.to_softest_row().floor;
    return is_strong_ && (space_.several() || result_.values[pencil_.count - 1] < near_rounding ||
                          !is_like_a_laplacian(*entries_, offers_.scaling));
  }

  [[nodiscard]] bool sweeps() const { return pencil_.count >= least_swept_pairs; }
  [[nodiscard]] bool is_mesh() const { return search_.is_mesh(); }

  [[nodiscard]] double iterations(double for_each_digit) const {
    return for_each_digit * (1 - std::log10(pencil_.options.tol));
  }

  [[nodiscard]] double product_ns() const {
    return costs::panel_entry * static_cast<double>(entries_->nonZeros()) * Panel::work(block_);
  }

  [[nodiscard]] double iteration_ns(double preconditioner_products) const {
    return (2 + preconditioner_products) * product_ns() +
           lobpcg_iteration_ns(entries_->rows(), block_);
  }

  [[nodiscard]] LobpcgProblem problem() const {
    return {pencil_.matrix, pencil_.mass, *inverse_, deflation_};
  }

  void add(LobpcgResult later) {
    options_.max_solves -= later.solves;
    later.solves += result_.solves;
    later.iterations += result_.iterations;
    result_ = std::move(later);
  }

  bool start_on_coarse_levels() {
    const Index block =
        sweeps() ? round_up(pencil_.count + std::max<Index>(4, 3 * pencil_.count / 25)) : block_;
    std::optional<NestedStart> start = nested_start(pencil_, offers_, block);
    if (!start) return false;
    vectors_ = std::move(start->vectors);
    const double shift = preconditioner_shift(start->values);
    inverse_ = shifted_multigrid(*entries_, offers_.mass, offers_.scaling, shift);
    is_strong_ = true;
    name_ = "multigrid";
    if (sweeps()) {
      add(jacobi_davidson(problem(), options_, start->patches, shift, start->values, vectors_));
      name_ += fmt::format("; {} of them sweeps of Jacobi-Davidson", result_.iterations);
    }
    return true;
  }

  // Where the diagonal may be enough, a few iterations with it show whether it is.
  void start_at_random(bool mesh) {
    vectors_ = allocate(pencil_.matrix.size(), block_);
    Random(rank_seed(pencil_.options.seed, space_.rank())).fill(vectors_);
    inverse_ = std::make_shared<DiagonalInverse>(diagonal_);
    if (entries_ == nullptr) return;
    if (!mesh) {
      options_.max_iterations = diagonal_trial;
      add(lobpcg(problem(), options_, vectors_));
      const double weight = space_.sum(vectors_.col(0).cwiseAbs2().dot(diagonal_));
      if (result_.stop != LobpcgStop::exhausted ||
          result_.values[0] >= least_diagonal_share * weight ||
          !space_.all(ApproximateCholesky::applies(*entries_, offers_.scaling))) {
        return;
      }
    }
    is_strong_ = true;
    name_ = mesh ? "multigrid" : "approximate Cholesky";
    if (entries_->rows() == 0) return;
    if (mesh) {
      inverse_ = std::make_shared<Multigrid>(*entries_, offers_.scaling);
    } else {
      inverse_ =
          std::make_shared<ApproximateCholesky>(*entries_, offers_.scaling, pencil_.options.seed);
    }
  }

  RowSpace space_;
  const SparseMatrix* entries_;  // null for a kernel graph
  Index block_;

  Vector diagonal_;
  Deflation deflation_;
  LobpcgOptions options_;
  Matrix vectors_;
  LobpcgResult result_;
  std::shared_ptr<const Operator> inverse_;
  std::string name_ = "the diagonal";
  bool is_strong_ = false;
};

}  // namespace

Index lobpcg_block(Index count) { return count + 1 + count / 5; }

double lobpcg_iteration_ns(Index rows, Index block) {
  return static_cast<double>(rows * block) *
         (costs::lobpcg_row + 20 * costs::multiply_add * static_cast<double>(block));
}

Deflation deflation_of(const Pencil& pencil) {
  return {pencil.known.transpose().sparseView(), nullptr, pencil.matrix.ranks()};
}

LobpcgOptions lobpcg_options(const EigenSearch& search) {
  const Pencil& pencil = search.pencil;
  const Index rows = RowSpace(pencil.matrix.ranks()).sum(pencil.matrix.size());
  LobpcgOptions options{.count = pencil.count,
                        .tol = lobpcg_margin * revealing_tolerance(pencil.options.tol, rows),
                        .floor = lobpcg_margin * pencil.floor,
                        .norm = pencil.bounds.magnitude(),
                        .max_solves = pencil.options.max_products};
  if (const RowScales* scales = search.offers.rows; scales != nullptr && scales->is_graded()) {
    options.row_floors = lobpcg_margin * scales->levels();
  }
  return options;
}

Found lobpcg_found(const Pencil& pencil, const LobpcgResult& result, Matrix vectors,
                   const std::string& preconditioner) {
  const bool converged = result.stop == LobpcgStop::converged;
  if (result.stop == LobpcgStop::indefinite) {
    return Found::given_way(EigsMethod::lobpcg, indefinite, result.solves);
  }
  if (!converged && result.solves <= pencil.options.max_products) {
    return Found::given_way(EigsMethod::lobpcg, "it stalled with " + preconditioner, result.solves);
  }
  const Index known = pencil.known.cols();
  const Index block = vectors.cols();
  // In place, since the vectors may fill much of the memory.
  vectors.conservativeResize(Eigen::NoChange, known + pencil.count);
  for (Index j = pencil.count; known > 0 && j-- > 0;) vectors.col(known + j) = vectors.col(j);
  vectors.leftCols(known) = pencil.known;
  return {{result.values.head(pencil.count), std::move(vectors), converged, result.solves},
          EigsMethod::lobpcg,
          fmt::format("{} iterations on {} vectors, with {}", result.iterations, block,
                      preconditioner)};
}

std::unique_ptr<EigenMethod> lobpcg_method(EigenSearch& search) {
  if (search.offers.rows == nullptr) {
    if (auto method = two_level_method(search)) return method;
  }
  return std::make_unique<LobpcgMethod>(search);
}

}  // namespace fiedler
