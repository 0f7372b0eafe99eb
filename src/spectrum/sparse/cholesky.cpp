#include "spectrum/sparse/cholesky.hpp"

#include <hwy/cache_control.h>
#include <omp.h>
#include <suitesparse/cholmod.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <new>
#include <stdexcept>

#include "core/check.hpp"
#include "core/memory.hpp"
#include "core/progress.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"
#include "core/uninterruptible.hpp"
#include "spectrum/sparse/row_sums.hpp"

namespace fiedler {
namespace {

static_assert(std::is_same_v<SuiteSparse_long, Index>);

const Index* integers(const void* array) { return static_cast<const Index*>(array); }

// From this many flops for each entry on, dense blocks factor faster than single columns.
constexpr double supernodal_flops = 150;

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

using Row = Eigen::Matrix<double, Panel::widest, 1>;

// Rows are permuted at random, and the loops over them are bound by how many loads are in flight.
constexpr Index rows_ahead = 16;

}  // namespace

double Fill::bytes() const { return 9.5 * entries + 300 * rows; }
double Fill::definite_ns() const { return std::min(indefinite_ns(), 0.04 * flops + 40 * entries); }
double Fill::indefinite_ns() const { return 0.6 * flops + 15 * entries + 200 * rows; }
double Fill::solve_ns() const { return 2 * entries + 50 * rows; }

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
    view.stype = view.sorted = view.packed = 1;
    view.itype = CHOLMOD_LONG;
    view.xtype = CHOLMOD_REAL;
    return view;
  }

  // CHOLMOD_GIVEN keeps `order`.
  Fill analyze(int ordering, bool supernodal) {
    cholmod_l_free_factor(&factor, &common);
    common.method[0].ordering = ordering;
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
  std::vector<Index> starts{0}, rows, order;
  std::vector<double> stiffness, mass, values;  // beside `rows`
};

ShiftedInverse::ShiftedInverse(const SparseMatrix& matrix, const SparseMatrix* mass,
                               Vector row_sums)
    : cholmod_(std::make_shared<Cholmod>()), mass_(mass), row_sums_(std::move(row_sums)) {
  SparseMatrix identity(matrix.rows(), matrix.rows());
  if (mass == nullptr) identity.setIdentity();
  for (Index row = 0; row < matrix.rows(); ++row) {
    for_each_joint_entry(matrix, mass == nullptr ? identity : *mass, row,
                         [&](Index column, double own, double of_mass) {
                           if (column > row) return;
                           cholmod_->rows.push_back(column);
                           cholmod_->stiffness.push_back(own);
                           cholmod_->mass.push_back(of_mass);
                         });
    cholmod_->starts.push_back(std::ssize(cholmod_->rows));
  }
  cholmod_->values = cholmod_->stiffness;
  fill_ = run_uninterruptible(ordering_ns(matrix),
                              [state = cholmod_] { return state->analyze(CHOLMOD_AMD, false); });
}

ShiftedInverse::~ShiftedInverse() = default;

double ShiftedInverse::ordering_ns(const SparseMatrix& matrix) {
  return 180 * static_cast<double>(matrix.nonZeros());
}

double ShiftedInverse::dissection_ns(const SparseMatrix& matrix) {
  return 200 * static_cast<double>(matrix.nonZeros()) + 7000 * static_cast<double>(matrix.rows());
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
  const bool supernodal =
      definite && !by_row_sums && fill_.flops > supernodal_flops * fill_.entries;
  const bool fresh = state.factor->xtype == CHOLMOD_PATTERN;
  if (supernodal != (state.factor->is_super != 0) ||
      !(fresh || definite == (state.factor->is_ll != 0))) {
    state.analyze(CHOLMOD_GIVEN, supernodal);
  }
  state.common.final_ll = static_cast<int>(definite);
  run_uninterruptible(definite ? fill_.definite_ns() : fill_.indefinite_ns(),
                      [kept = cholmod_] { kept->factorize(); });
  order_.assign(state.order.begin(), state.order.end());
  const bool factored = state.common.status != CHOLMOD_NOT_POSDEF &&
                        (!by_row_sums || factor_by_row_sums(shift, definite));
  triangle_ = factored ? triangle_of(*state.factor) : Triangle();
}

// Whether adding it to some diagonal entry keeps too few of its digits. A definite factor is
// refined afterwards, and a count is not.
bool ShiftedInverse::loses_shift(double shift, bool definite) const {
  const double least_share = definite ? 1e-13 : 1e-10;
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
  const Indices places = inverse(order_);
  Vector sums(size());
  for (Index row = 0; row < size(); ++row) {
    const Index diagonal = state.starts[row + 1] - 1;
    sums[places[row]] = row_sums_[row] - shift * state.mass[diagonal];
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
  constexpr Index width = Panel::widest;
  if (mass_ != nullptr || x.width() != width) {  // seldom, so by way of columns
    Matrix input = allocate(size(), x.width());
    Matrix output = allocate(size(), x.width());
    x.unpack(input);
    multiply(input, output);
    auto product = pool_.borrow(size(), x.width());
    product.pack(output);
    return combine(product, x, terms, y);
  }
  const auto start_of = [&](Index i) { return order_[std::min(i, size() - 1)] * width; };
  auto work = pool_.borrow(size(), width);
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
}

// With a mass, vectors are in the factor's order already.
void ShiftedInverse::multiply(ConstBlock x, Block y) const {
  const std::span<const std::int32_t> order =
      mass_ == nullptr ? order_ : std::span<const std::int32_t>();
  auto work = pool_.borrow(size(), Panel::widest);
  for (Index first = 0; first < x.cols(); first += Panel::widest) {
    const Index count = std::min(Panel::widest, x.cols() - first);
    work.pack(x.middleCols(first, count), order, Panel::widest);
    if (mass_ == nullptr) {
      solve_forward(triangle_, work);
      solve_backward(triangle_, work);
      work.flat() *= -1;
    } else {
      solve_backward(triangle_, work);
      auto weighted = pool_.borrow(size(), Panel::widest);
      ordered_mass_->update(work, {-1}, weighted);
      std::swap<Panel>(work, weighted);
      solve_forward(triangle_, work);
    }
    work.unpack(y.middleCols(first, count), order);
    checkpoint();
  }
}

void ShiftedInverse::sweep(void (*solve)(const Triangle&, Panel&), Block x, bool from_rows) const {
  auto work = pool_.borrow(size(), Panel::widest);
  for (Index first = 0; first < x.cols(); first += Panel::widest) {
    auto part = x.middleCols(first, std::min(Panel::widest, x.cols() - first));
    work.pack(part, from_rows ? order_ : std::span<const std::int32_t>(), Panel::widest);
    solve(triangle_, work);
    work.unpack(part, from_rows ? std::span<const std::int32_t>() : order_);
    checkpoint();
  }
}

void ShiftedInverse::solve_left(Block x) const { sweep(solve_forward, x, true); }

void ShiftedInverse::solve_right(Block x) const { sweep(solve_backward, x, false); }

}  // namespace fiedler
