#include "spectrum/sparse/cholesky.hpp"

#include <hwy/cache_control.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/memory.hpp"
#include "core/panel_rows.hpp"
#include "core/progress.hpp"
#include "core/sampling.hpp"
#include "core/sparse_product.hpp"
#include "core/sparse_tools.hpp"

namespace fiedler {
namespace {

Fill fill_of(const Indices& counts) {
  Fill fill{static_cast<double>(counts.size())};
  for (const double count : counts) {
    fill.entries += count;
    fill.flops += count * count;
    fill.widest = std::max(fill.widest, count);
  }
  return fill;
}

// Rows are permuted at random, and the loops over them are bound by how many loads are in flight.
constexpr Index rows_ahead = 16;

}  // namespace

double Fill::bytes() const { return 8.5 * entries + 12 * widest * widest + 200 * rows; }
double Fill::factor_ns() const {
  return costs::factor_flop * flops + costs::factor_entry * entries + costs::factor_row * rows;
}
double Fill::row_sums_ns() const { return factor_ns() + costs::row_sums_flop * flops; }
double Fill::solve_ns(Index width) const {
  return (costs::substitution_entry * entries + costs::substitution_row * rows) *
         Panel::work(width);
}

ShiftedInverse::ShiftedInverse(const SparseMatrix& matrix, const SparseMatrix* mass,
                               Vector row_sums)
    : mass_(mass), row_sums_(std::move(row_sums)), dissection_ns_(dissection_ns(matrix)) {
  take_entries(matrix, mass);
  reorder(elimination_order(pattern_, OrderingMethod::minimum_degree, ordering_ns(matrix)));
}

ShiftedInverse::ShiftedInverse(const SparseMatrix& matrix, const ShiftedInverse& alike)
    : mass_(nullptr), dissection_ns_(HUGE_VAL) {
  take_entries(matrix, nullptr);
  reorder(alike.order_);
}

// In the matrix's own order.
void ShiftedInverse::take_entries(const SparseMatrix& matrix, const SparseMatrix* mass) {
  const Index n = matrix.rows();
  const SparseMatrix none(n, n);
  const Index most = (matrix.nonZeros() + (mass != nullptr ? mass->nonZeros() : 0)) / 2 + n;
  std::vector<double> own_entries;
  std::vector<double> weights;
  pattern_.rows.reserve(most);
  own_entries.reserve(most);
  weights.reserve(most);
  const auto add = [&](Index row, double own, double of_mass) {
    pattern_.rows.push_back(static_cast<std::int32_t>(row));
    own_entries.push_back(own);
    weights.push_back(of_mass);
  };
  for (Index j = 0; j < n; ++j) {
    add(j, 0, mass != nullptr ? 0 : 1);
    for_each_joint_entry(matrix, mass != nullptr ? *mass : none, j,
                         [&](Index i, double own, double of_mass) {
                           if (i > j) add(i, own, of_mass);
                           if (i != j) return;
                           own_entries.back() = own;
                           weights.back() += of_mass;
                         });
    pattern_.starts.push_back(static_cast<std::int32_t>(pattern_.rows.size()));
  }
  stiffness_entries_ = Vector::Map(own_entries.data(), std::ssize(own_entries));
  mass_entries_ = Vector::Map(weights.data(), std::ssize(weights));
  order_.columns = all_rows(n);
}

// The order is of the columns as they stand.
void ShiftedInverse::reorder(EliminationOrder order) {
  const Index n = pattern_.size();
  const Indices places = inverse(order.columns);
  const auto for_each_entry = [&](const auto& visit) {
    for (Index j = 0; j < n; ++j) {
      for (std::int32_t i = pattern_.starts[j]; i < pattern_.starts[j + 1]; ++i) {
        const auto [column, row] = std::minmax(places[j], places[pattern_.rows[i]]);
        visit(row, column, i);
      }
    }
  };
  LowerPattern moved{Indices(n + 1), Indices(pattern_.rows.size())};
  for_each_entry(
      [&](std::int32_t, std::int32_t column, std::int32_t) { ++moved.starts[column + 1]; });
  std::partial_sum(moved.starts.begin(), moved.starts.end(), moved.starts.begin());
  Indices ends = moved.starts;
  Indices sources(moved.rows.size());
  for_each_entry([&](std::int32_t row, std::int32_t column, std::int32_t source) {
    const std::int32_t place = row == column ? moved.starts[column] : ++ends[column];
    moved.rows[place] = row;
    sources[place] = source;
  });
  factor_.reset();
  pattern_ = std::move(moved);
  stiffness_entries_ = pick_rows(stiffness_entries_, sources);
  mass_entries_ = pick_rows(mass_entries_, sources);
  order_ = {pick(order_.columns, order.columns), std::move(order.counts)};
  fill_ = fill_of(order_.counts);
}

double ShiftedInverse::ordering_ns(const SparseMatrix& matrix) {
  return costs::ordering_entry * static_cast<double>(matrix.nonZeros());
}

double ShiftedInverse::dissection_ns(const SparseMatrix& matrix) {
  return costs::dissection_entry * static_cast<double>(matrix.nonZeros()) +
         costs::dissection_row * static_cast<double>(matrix.rows());
}

void ShiftedInverse::dissect() {
  EliminationOrder order =
      elimination_order(pattern_, OrderingMethod::nested_dissection, 1e4 * fill_.rows);
  if (fill_of(order.counts).flops <= fill_.flops) reorder(std::move(order));
}

void ShiftedInverse::dissect_if_faster() {
  if (dissection_ns_ < (1 - Fill::dissected_share) * fill_.factor_ns()) dissect();
}

bool ShiftedInverse::factor_numerically(double shift, bool definite) {
  check_memory(fill_.bytes(), "the Cholesky factor",
               "take the method 'chebyshev' or 'hierarchical'");
  const Stage stage("factoring");
  if (!factor_) factor_.emplace(pattern_, order_.counts);
  if (!has_row_sums() || !loses_shift(shift, definite)) {
    return factor_->factor(stiffness_entries_ - shift * mass_entries_, definite);
  }
  const Vector masses = mass_entries_(std::span(pattern_.starts).first(size()));
  return factor_->factor_by_row_sums(
      stiffness_entries_, pick_rows(row_sums_, order_.columns) - shift * masses, definite);
}

// Whether adding it to some diagonal entry keeps too few of its digits. A definite factor is
// refined afterwards, and a count is not.
bool ShiftedInverse::loses_shift(double shift, bool definite) const {
  const double least_share = definite ? least_shift_share : 1e-10;
  return std::any_of(pattern_.starts.begin(), pattern_.starts.end() - 1, [&](Index diagonal) {
    return std::abs(shift) * mass_entries_[diagonal] < least_share * stiffness_entries_[diagonal];
  });
}

bool ShiftedInverse::factor(double shift) {
  if (!factor_numerically(shift, true)) return false;
  if (mass_ != nullptr) {
    ordered_mass_ = std::make_unique<SparseProduct>(principal_submatrix(*mass_, order_.columns));
  }
  return true;
}

std::optional<Index> ShiftedInverse::factor_indefinite(double shift) {
  if (!factor_numerically(shift, false)) return {};
  // A small pivot shows as a large one later, and the rounding errors grow with that.
  constexpr double largest_growth = 1e5;
  const double largest_entry = (stiffness_entries_ - shift * mass_entries_).cwiseAbs().maxCoeff();
  Index negative = 0;
  for (const double inverse : triangle().inverse_pivots) {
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
    const auto start_of = [&](Index i) {
      return Index{order_.columns[std::min(i, size() - 1)]} * width;
    };
    for (Index i = 0; i < size(); ++i) {
      hwy::Prefetch(x.data() + start_of(i + rows_ahead));
      Row::Map(work.data() + i * width) = Row::Map(x.data() + start_of(i));
    }
    solve_forward(triangle(), work);
    solve_backward(triangle(), work);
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
  solve_forward(inverse_.triangle(), work);
  solve_backward(inverse_.triangle(), work);
  Update negated = terms;
  negated.product = -terms.product;
  combine(work, x, negated, y);
}

Matrix ShiftedInverse::Ordered::enter(const Matrix& known) const {
  return inverse_.mass_ != nullptr ? known : pick_rows(known, inverse_.order_.columns);
}

void ShiftedInverse::Ordered::leave(Matrix& vectors) const {
  if (inverse_.mass_ != nullptr) return inverse_.solve_right(vectors);
  permute_rows(inverse(inverse_.order_.columns), vectors);
}

// With a mass, vectors are in the factor's order already.
void ShiftedInverse::multiply(ConstBlock x, Block y) const {
  const std::span<const std::int32_t> order =
      mass_ == nullptr ? order_.columns : std::span<const std::int32_t>();
  auto work = pool_.borrow(size(), std::min(x.cols(), Panel::widest));
  for (Index first = 0; first < x.cols(); first += Panel::widest) {
    const Index count = std::min(Panel::widest, x.cols() - first);
    work.pack(x.middleCols(first, count), order);
    if (mass_ == nullptr) {
      solve_forward(triangle(), work);
      solve_backward(triangle(), work);
      work.flat() *= -1;
    } else {
      solve_backward(triangle(), work);
      auto weighted = pool_.borrow(size(), count);
      ordered_mass_->update(work, {-1}, weighted);
      std::swap<Panel>(work, weighted);
      solve_forward(triangle(), work);
    }
    work.unpack(y.middleCols(first, count), order);
    checkpoint();
  }
}

void ShiftedInverse::sweep(void (*solve)(const Triangle&, Panel&), Block x, bool from_rows) const {
  auto work = pool_.borrow(size(), std::min(x.cols(), Panel::widest));
  for (Index first = 0; first < x.cols(); first += Panel::widest) {
    auto part = x.middleCols(first, std::min(Panel::widest, x.cols() - first));
    work.pack(part, from_rows ? order_.columns : std::span<const std::int32_t>());
    solve(triangle(), work);
    work.unpack(part, from_rows ? std::span<const std::int32_t>() : order_.columns);
    checkpoint();
  }
}

void ShiftedInverse::solve_left(Block x) const { sweep(solve_forward, x, true); }

void ShiftedInverse::solve_right(Block x) const { sweep(solve_backward, x, false); }

}  // namespace fiedler
