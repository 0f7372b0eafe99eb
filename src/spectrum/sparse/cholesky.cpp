#include "spectrum/sparse/cholesky.hpp"

#include <hwy/cache_control.h>
#include <omp.h>
#include <suitesparse/cholmod.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <new>
#include <numeric>
#include <stdexcept>

#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/memory.hpp"
#include "core/panel_rows.hpp"
#include "core/progress.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "core/uninterruptible.hpp"
#include "spectrum/sparse/row_sums.hpp"

namespace fiedler {
namespace {

static_assert(std::is_same_v<SuiteSparse_long, Index>);

const Index* integers(const void* array) { return static_cast<const Index*>(array); }

// The columns of a supernode lie in one dense array. Those of a simplicial factor lie apart, and
// form a supernode wherever each has the next as its parent and one more entry than that.
Triangle triangle_of(const cholmod_factor& factor) {
  const auto n = static_cast<Index>(factor.n);
  const auto* values = static_cast<const double*>(factor.x);
  Triangle triangle;
  triangle.unit = factor.is_ll == 0;
  triangle.columns.resize(n);
  for (std::size_t node = 0; factor.is_super != 0 && node < factor.nsuper; ++node) {
    const Index first = integers(factor.super)[node];
    const Index width = integers(factor.super)[node + 1] - first;
    const std::span rows(integers(factor.s) + integers(factor.pi)[node],
                         integers(factor.s) + integers(factor.pi)[node + 1]);
    for (Index j = 0; j < width; ++j) {
      triangle.columns[first + j] = values + integers(factor.px)[node] + j * (std::ssize(rows) + 1);
    }
    triangle.add_supernode(first, width, rows.subspan(width));
  }
  for (Index j = 0, first = 0; factor.is_super == 0 && j < n; ++j) {
    const Index start = integers(factor.p)[j];
    const std::span below(integers(factor.i) + start + 1, integers(factor.nz)[j] - 1);
    triangle.columns[j] = values + start;
    if (!below.empty() && below[0] == j + 1 && std::ssize(below) == integers(factor.nz)[j + 1]) {
      continue;
    }
    triangle.add_supernode(first, j + 1 - first, below);
    first = j + 1;
  }
  triangle.inverse_pivots.reserve(n);
  for (const double* column : triangle.columns) triangle.inverse_pivots.push_back(1 / *column);
  return triangle;
}

// Of the entries that either matrix has. With 32-bit indices it is faster; a pattern that is too
// large for them stays as it is.
Indices minimum_degree_order(const SparseMatrix& matrix, const SparseMatrix& mass) {
  Indices starts{0};
  Indices columns;
  columns.reserve(matrix.nonZeros() / 2);
  for (Index row = 0; row < matrix.rows(); ++row) {
    for_each_joint_entry(matrix, mass, row, [&](Index column, double /*own*/, double /*mass*/) {
      if (column < row) columns.push_back(static_cast<std::int32_t>(column));
    });
    starts.push_back(static_cast<std::int32_t>(columns.size()));
  }
  auto find = [starts = std::move(starts), columns = std::move(columns)] {
    Indices order(starts.size() - 1);
    std::iota(order.begin(), order.end(), 0);
    if (columns.empty()) return order;
    cholmod_sparse view{};
    view.nrow = view.ncol = order.size();
    view.nzmax = columns.size();
    view.p = const_cast<std::int32_t*>(starts.data());
    view.i = const_cast<std::int32_t*>(columns.data());
    view.stype = view.sorted = view.packed = 1;
    cholmod_common common;
    cholmod_start(&common);
    common.print = 0;
    cholmod_amd(&view, nullptr, 0, order.data(), &common);
    const int status = common.status;
    cholmod_finish(&common);
    if (status == CHOLMOD_OUT_OF_MEMORY) throw std::bad_alloc();
    return order;
  };
  return run_uninterruptible(ShiftedInverse::ordering_ns(matrix), std::move(find));
}

// Rows are permuted at random, and the loops over them are bound by how many loads are in flight.
constexpr Index rows_ahead = 16;

}  // namespace

double Fill::bytes() const { return 9.5 * entries + 300 * rows; }
double Fill::definite_ns() const {
  return std::min(indefinite_ns(), costs::supernodal_flop * flops +
                                       costs::supernodal_entry * entries +
                                       costs::supernodal_row * rows);
}
double Fill::indefinite_ns() const {
  return costs::simplicial_flop * flops + costs::simplicial_entry * entries +
         costs::simplicial_row * rows;
}
double Fill::solve_ns(Index width) const {
  return (costs::substitution_entry * entries + costs::substitution_row * rows) *
         Panel::work(width);
}

// All that CHOLMOD touches. A step that was given up keeps it alive until that step ends.
struct ShiftedInverse::Cholmod {
  Cholmod() {
    cholmod_l_start(&common);
    common.print = 0;
    common.nmethods = 1;
    common.quick_return_if_not_posdef = 1;
    common.grow0 = common.grow1 = 1;
    common.grow2 = 0;
    // Supernodes that are padded with zeros factor faster, but every solve pays for them.
    std::ranges::fill(common.nrelax, 2);
    std::ranges::fill(common.zrelax, 0.03);
  }

  ~Cholmod() {
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_finish(&common);
  }
  Cholmod(const Cholmod&) = delete;
  Cholmod& operator=(const Cholmod&) = delete;

  void check_status() const {
    if (common.status == CHOLMOD_OUT_OF_MEMORY) throw std::bad_alloc();
    if (common.status < 0) {
      throw std::runtime_error(fmt::format("CHOLMOD failed with status {}", common.status));
    }
  }

  [[nodiscard]] cholmod_sparse upper_triangle() {
    cholmod_sparse view{};
    view.nrow = view.ncol = starts.size() - 1;
    view.nzmax = rows.size();
    view.p = starts.data();
    view.i = rows.data();
    view.x = values.data();
    view.stype = view.packed = 1;
    view.itype = CHOLMOD_LONG;
    view.xtype = CHOLMOD_REAL;
    return view;
  }

  // CHOLMOD_GIVEN keeps `order`.
  Fill analyze(int ordering, bool supernodal) {
    cholmod_l_free_factor(&factor, &common);
    common.method[0].ordering = ordering;
    common.postorder = static_cast<int>(ordering != CHOLMOD_NATURAL);
    common.supernodal = supernodal ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
    cholmod_sparse view = upper_triangle();
    factor = cholmod_l_analyze_p(&view, ordering == CHOLMOD_GIVEN ? order.data() : nullptr, nullptr,
                                 0, &common);
    check_status();
    order.assign(integers(factor->Perm), integers(factor->Perm) + factor->n);
    return {static_cast<double>(factor->n), common.lnz, common.fl};
  }

  void factorize() {
    // CHOLMOD asks for four threads, whatever the user allows.
    const int levels = omp_get_max_active_levels();
    if (omp_get_max_threads() == 1) omp_set_max_active_levels(0);
    cholmod_sparse view = upper_triangle();
    cholmod_l_factorize(&view, factor, &common);
    omp_set_max_active_levels(levels);
    check_status();
  }

  cholmod_common common{};
  cholmod_factor* factor = nullptr;
  std::vector<Index> starts{0}, rows, order;    // each column ends with its diagonal entry
  std::vector<double> stiffness, mass, values;  // beside `rows`
};

ShiftedInverse::ShiftedInverse(const SparseMatrix& matrix, const SparseMatrix* mass,
                               Vector row_sums)
    : cholmod_(std::make_shared<Cholmod>()), mass_(mass), row_sums_(std::move(row_sums)), dissection_ns_(dissection_ns(matrix)) {
  SparseMatrix identity(matrix.rows(), matrix.rows());
  if (mass == nullptr) identity.setIdentity();
  const SparseMatrix& weights = mass == nullptr ? identity : *mass;
  stored_rows_ = minimum_degree_order(matrix, weights);
  take_entries(matrix, weights);
}

ShiftedInverse::ShiftedInverse(const SparseMatrix& matrix, const ShiftedInverse& alike)
    : cholmod_(std::make_shared<Cholmod>()), mass_(nullptr), dissection_ns_(HUGE_VAL), stored_rows_(alike.order_) {
  SparseMatrix identity(matrix.rows(), matrix.rows());
  identity.setIdentity();
  take_entries(matrix, identity);
}

// In the order of `stored_rows_`, CHOLMOD need not permute the entries for each simplicial factor.
void ShiftedInverse::take_entries(const SparseMatrix& matrix, const SparseMatrix& weights) {
  const Indices places = inverse(stored_rows_);
  Cholmod& state = *cholmod_;
  const auto expected = static_cast<std::size_t>(matrix.nonZeros() / 2 + matrix.rows());
  state.rows.reserve(expected);
  state.stiffness.reserve(expected);
  state.mass.reserve(expected);
  const auto add = [&](Index place, double own, double of_mass) {
    state.rows.push_back(place);
    state.stiffness.push_back(own);
    state.mass.push_back(of_mass);
  };
  for (const std::int32_t row : stored_rows_) {
    std::pair<double, double> diagonal;
    for_each_joint_entry(matrix, weights, row, [&](Index column, double own, double of_mass) {
      if (column == row) diagonal = {own, of_mass};
      if (places[column] < places[row]) add(places[column], own, of_mass);
    });
    add(places[row], diagonal.first, diagonal.second);
    state.starts.push_back(std::ssize(state.rows));
  }
  state.values = state.stiffness;
  fill_ = state.analyze(CHOLMOD_NATURAL, false);
}

ShiftedInverse::~ShiftedInverse() = default;

double ShiftedInverse::ordering_ns(const SparseMatrix& matrix) {
  return costs::ordering_entry * static_cast<double>(matrix.nonZeros());
}

double ShiftedInverse::dissection_ns(const SparseMatrix& matrix) {
  return costs::dissection_entry * static_cast<double>(matrix.nonZeros()) +
         costs::dissection_row * static_cast<double>(matrix.rows());
}

void ShiftedInverse::dissect() {
  fill_ = run_uninterruptible(1e4 * fill_.rows, [state = cholmod_, before = fill_] {
    static std::mutex one_at_a_time;  // METIS draws from the C library's random numbers
    const std::scoped_lock lock(one_at_a_time);
    std::vector<Index> order_before = state->order;
    const Fill after = state->analyze(CHOLMOD_METIS, false);
    if (after.flops <= before.flops) return after;
    state->order = std::move(order_before);
    return state->analyze(CHOLMOD_GIVEN, false);
  });
}

void ShiftedInverse::dissect_if_faster() {
  if (dissection_ns_ < (1 - Fill::dissected_share) * fill_.definite_ns()) dissect();
}

void ShiftedInverse::factor_numerically(double shift, bool definite) {
  check_memory(fill_.bytes(), "the Cholesky factor",
               "take the method 'chebyshev' or 'hierarchical'");
  const Stage stage("factoring");
  Cholmod& state = *cholmod_;
  const bool by_row_sums = has_row_sums() && loses_shift(shift, definite);
  if (by_row_sums && state.factor->is_super == 0 && !triangle_.strips.empty()) {
    state.factor->is_ll = static_cast<int>(definite);  // the last factor's pattern serves again
    triangle_ = factor_by_row_sums(shift, definite) ? triangle_of(*state.factor) : Triangle();
    return;
  }
  for (std::size_t i = 0; i < state.values.size(); ++i) {
    state.values[i] = state.stiffness[i] - shift * state.mass[i];
  }
  // For the row sums CHOLMOD supplies only the pattern, from a dominant diagonal.
  for (std::size_t row = 1; by_row_sums && row < state.starts.size(); ++row) {
    const Index diagonal = state.starts[row] - 1;
    state.values[diagonal] = 2 * state.stiffness[diagonal] + state.mass[diagonal];
  }
  const bool supernodal = definite && !by_row_sums && fill_.definite_ns() < fill_.indefinite_ns();
  if (supernodal != (state.factor->is_super != 0)) state.analyze(CHOLMOD_GIVEN, supernodal);
  state.common.final_ll = static_cast<int>(definite);
  run_uninterruptible(definite ? fill_.definite_ns() : fill_.indefinite_ns(),
                      [kept = cholmod_] { kept->factorize(); });
  order_ = pick(stored_rows_, Indices(state.order.begin(), state.order.end()));
  const bool factored = state.common.status != CHOLMOD_NOT_POSDEF &&
                        (!by_row_sums || factor_by_row_sums(shift, definite));
  triangle_ = factored ? triangle_of(*state.factor) : Triangle();
}

// Whether adding it to some diagonal entry keeps too few of its digits. A definite factor is
// refined afterwards, and a count is not.
bool ShiftedInverse::loses_shift(double shift, bool definite) const {
  const double least_share = definite ? least_shift_share : 1e-10;
  const Cholmod& state = *cholmod_;
  return std::any_of(state.starts.begin() + 1, state.starts.end(), [&](Index end) {
    return std::abs(shift) * state.mass[end - 1] < least_share * state.stiffness[end - 1];
  });
}

bool ShiftedInverse::factor_by_row_sums(double shift, bool definite) {
  const Cholmod& state = *cholmod_;
  std::vector<FactorColumn> columns;
  for (Index j = 0; j < size(); ++j) {
    const Index start = integers(state.factor->p)[j];
    const auto length = static_cast<std::size_t>(integers(state.factor->nz)[j]);
    columns.push_back({{integers(state.factor->i) + start, length},
                       {static_cast<double*>(state.factor->x) + start, length}});
    std::ranges::fill(columns.back().values, 0);
  }
  const Indices places = inverse(Indices(state.order.begin(), state.order.end()));
  Vector sums(size());
  for (Index row = 0; row < size(); ++row) {
    const Index diagonal = state.starts[row + 1] - 1;
    sums[places[row]] = row_sums_[stored_rows_[row]] - shift * state.mass[diagonal];
    for (Index i = state.starts[row]; i < diagonal; ++i) {
      const auto [first, second] = std::minmax(places[row], places[state.rows[i]]);
      columns[first].at(second) = state.stiffness[i];
    }
  }
  return eliminate_by_row_sums(columns, std::move(sums), definite);
}

bool ShiftedInverse::factor(double shift) {
  factor_numerically(shift, true);
  if (triangle_.strips.empty()) return false;
  if (mass_ != nullptr) {
    ordered_mass_ = std::make_unique<SparseProduct>(principal_submatrix(*mass_, order_));
  }
  return true;
}

std::optional<Index> ShiftedInverse::factor_indefinite(double shift) {
  factor_numerically(shift, false);
  if (triangle_.strips.empty()) return {};
  // A small pivot shows as a large one later, and the rounding errors grow with that.
  constexpr double largest_growth = 1e5;
  const double largest_entry =
      Vector::Map(cholmod_->values.data(), std::ssize(cholmod_->values)).cwiseAbs().maxCoeff();
  Index negative = 0;
  for (const double inverse : triangle_.inverse_pivots) {
    if (!std::isfinite(inverse) || std::abs(inverse) * largest_growth * largest_entry < 1)
      return {};
    negative += inverse < 0 ? 1 : 0;
  }
  return negative;
}

void ShiftedInverse::update(const Panel& x, const Update& terms, Panel& y) const {
  if (mass_ != nullptr) {  // seldom, so by way of columns
    Matrix input = allocate(size(), x.width());
    Matrix output = allocate(size(), x.width());
    x.unpack(input);
    multiply(input, output);
    auto product = pool_.borrow(size(), x.width());
    product.pack(output);
    return combine(product, x, terms, y);
  }
  auto work = pool_.borrow(size(), x.width());
  with_width_of(x, [&](auto width) {
    using Row = Eigen::Matrix<double, width, 1>;
    const auto start_of = [&](Index i) { return Index{order_[std::min(i, size() - 1)]} * width; };
    for (Index i = 0; i < size(); ++i) {
      hwy::Prefetch(x.data() + start_of(i + rows_ahead));
      Row::Map(work.data() + i * width) = Row::Map(x.data() + start_of(i));
    }
    solve_forward(triangle_, work);
    solve_backward(triangle_, work);
    for (Index i = 0; i < size(); ++i) {
      hwy::Prefetch(x.data() + start_of(i + rows_ahead));
      hwy::Prefetch(y.data() + start_of(i + rows_ahead));
      const Index start = start_of(i);
      Row sum = terms.input * Row::Map(x.data() + start) -
                terms.product * Row::Map(work.data() + i * width);
      if (terms.output != 0) sum += terms.output * Row::Map(y.data() + start);
      if (terms.addend != nullptr) sum += terms.extra * Row::Map(terms.addend->data() + start);
      Row::Map(y.data() + start) = sum;
    }
  });
}

void ShiftedInverse::Ordered::update(const Panel& x, const Update& terms, Panel& y) const {
  if (inverse_.mass_ != nullptr) return inverse_.update(x, terms, y);
  auto work = pool_.borrow(size(), x.width());
  work.flat() = x.flat();
  solve_forward(inverse_.triangle_, work);
  solve_backward(inverse_.triangle_, work);
  Update negated = terms;
  negated.product = -terms.product;
  combine(work, x, negated, y);
}

Matrix ShiftedInverse::Ordered::enter(const Matrix& known) const {
  return inverse_.mass_ != nullptr ? known : pick_rows(known, inverse_.order_);
}

void ShiftedInverse::Ordered::leave(Matrix& vectors) const {
  if (inverse_.mass_ != nullptr) return inverse_.solve_right(vectors);
  permute_rows(inverse(inverse_.order_), vectors);
}

// With a mass, vectors are in the factor's order already.
void ShiftedInverse::multiply(ConstBlock x, Block y) const {
  const std::span<const std::int32_t> order =
      mass_ == nullptr ? order_ : std::span<const std::int32_t>();
  auto work = pool_.borrow(size(), std::min(x.cols(), Panel::widest));
  for (Index first = 0; first < x.cols(); first += Panel::widest) {
    const Index count = std::min(Panel::widest, x.cols() - first);
    work.pack(x.middleCols(first, count), order);
    if (mass_ == nullptr) {
      solve_forward(triangle_, work);
      solve_backward(triangle_, work);
      work.flat() *= -1;
    } else {
      solve_backward(triangle_, work);
      auto weighted = pool_.borrow(size(), count);
      ordered_mass_->update(work, {-1}, weighted);
      std::swap<Panel>(work, weighted);
      solve_forward(triangle_, work);
    }
    work.unpack(y.middleCols(first, count), order);
    checkpoint();
  }
}

void ShiftedInverse::sweep(void (*solve)(const Triangle&, Panel&), Block x, bool from_rows) const {
  auto work = pool_.borrow(size(), std::min(x.cols(), Panel::widest));
  for (Index first = 0; first < x.cols(); first += Panel::widest) {
    auto part = x.middleCols(first, std::min(Panel::widest, x.cols() - first));
    work.pack(part, from_rows ? order_ : std::span<const std::int32_t>());
    solve(triangle_, work);
    work.unpack(part, from_rows ? std::span<const std::int32_t>() : order_);
    checkpoint();
  }
}

void ShiftedInverse::solve_left(Block x) const { sweep(solve_forward, x, true); }

void ShiftedInverse::solve_right(Block x) const { sweep(solve_backward, x, false); }

}  // namespace fiedler
