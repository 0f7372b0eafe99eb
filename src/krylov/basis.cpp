#include "krylov/basis.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/check.hpp"
#include "core/dense.hpp"
#include "core/memory.hpp"
#include "core/parallel.hpp"
#include "core/tall.hpp"
#include "krylov/completed.hpp"

namespace fiedler {
namespace {

// What is left of a product below this share of the operator's norm is rounding error.
constexpr double breakdown = 4 * machine_epsilon;

// A block goes through its Gram matrix only if it is at least this large, relative to the
// operator's norm, and this well conditioned. Otherwise it goes column by column.
constexpr double smallest_safe_block = 1e-7;
constexpr double worst_gram_condition = 1e8;

}  // namespace

LanczosBasis::LanczosBasis(const Operator& op, const Matrix& known, double norm, std::uint64_t seed)
    : op_(op),
      known_(known.cols()),
      norm_(norm),
      estimates_norm_(norm == 0),
      random_(rank_seed(seed, op.ranks().rank())),
      vectors_(known) {
  dimension_ = static_cast<Index>(completed(op, static_cast<double>(op.size())));
}

Matrix LanczosBasis::inner(ConstBlock v, ConstBlock w) const {
  Matrix products = inner_products(v, w);
  op_.complete_inner_products(products);
  return products;
}

// W -= V V' W. Returns the Gram matrix of the result.
Matrix LanczosBasis::project_out(ConstBlock v, Block w, Matrix* coefficients) const {
  Matrix products = inner(v, w);
  Matrix gram = subtract_product(v, products, w);
  op_.complete_inner_products(gram);
  if (coefficients != nullptr) *coefficients = std::move(products);
  return gram;
}

void LanczosBasis::widen(Index vectors, Index capacity) {
  const Index used = known_ + size() + block();
  clean_recent(used, 0);
  vectors = std::min(vectors, dimension_ - used);
  const Index columns =
      std::max(used, known_ + std::min(capacity, dimension_)) + block() + 2 * vectors;
  if (columns > vectors_.cols()) {
    check_memory(8 * static_cast<double>(op_.size()) * static_cast<double>(columns),
                 "the Lanczos basis", "ask for fewer eigenpairs");
    Matrix larger = allocate(op_.size(), columns);
    larger.leftCols(used) = vectors_.leftCols(used);
    vectors_ = std::move(larger);
  }
  for (Index column = used; column < used + vectors; ++column) set_random_column(column);
  coupling_.conservativeResizeLike(Matrix::Zero(block() + vectors, size()));
}

// Puts A Q, less its parts along the last blocks, after Q, and moves Q into H. Returns the Gram
// matrix of that remainder.
Matrix LanczosBasis::recur() {
  const Index m = size();
  const Index b = block();
  const Index q = known_ + m;
  auto next = vectors_.middleCols(q + b, b);
  op_.multiply(vectors_.middleCols(q, b), next);

  // In exact arithmetic the product has components along Q and the columns that B couples alone.
  Matrix coefficients;
  Matrix gram = project_out(vectors_.middleCols(known_ + first_coupled_, m + b - first_coupled_),
                            next, &coefficients);
  if (estimates_norm_)
    norm_ = std::max(norm_, std::sqrt(coefficients.squaredNorm() + gram.trace()));
  projection_.conservativeResizeLike(Matrix::Zero(m + b, m + b));
  projection_.bottomLeftCorner(b, m) = coupling_;
  projection_.topRightCorner(m, b) = coupling_.transpose();
  projection_.bottomRightCorner(b, b) =
      (coefficients.bottomRows(b) + coefficients.bottomRows(b).transpose()) / 2;

  previous_drift_ = std::exchange(drift_, next_drift(gram));
  return gram;
}

// Makes the remainder the next Q.
void LanczosBasis::accept(const Matrix& gram) {
  const Index b = gram.rows();
  const Matrix triangle = orthonormalize(known_ + size(), b, gram);
  coupling_.setZero(triangle.rows(), size());
  coupling_.rightCols(b) = triangle;
  first_coupled_ = size() - b;
}

void LanczosBasis::extend(double drift) {
  const Index b = block();
  const Index q = known_ + size();
  Matrix gram = recur();
  // A pass over the whole basis is the largest cost beside the product, so it waits until needed
  // (Simon, 1984). Q is cleaned too, or its drift would return in the next step.
  if (drift_ > drift) {
    const Index cleaned =
        previous_drift_ > 8 * machine_epsilon && previous_drift_ <= drift ? 2 * b : b;
    project_out(vectors_.leftCols(q), vectors_.middleCols(q + 2 * b - cleaned, cleaned));
    gram = project_out(vectors_.middleCols(q, b), vectors_.middleCols(q + b, b));
    drift_ = previous_drift_ = machine_epsilon;
  }
  accept(gram);
}

// While the drift stays below the root of epsilon, H is right to rounding for the basis that
// Gram-Schmidt would make of V (Simon, 1984). So the passes of several steps can be one, which
// reads V once and is bound by arithmetic.
void LanczosBasis::extend_lazily() {
  constexpr double semi_orthogonal = 1e-8;
  const Index b = block();
  Matrix gram = recur();
  const Index end = known_ + size();
  if (drift_ > semi_orthogonal || !is_safe(symmetric_spectrum(gram).values, end)) {
    const Index cleaned = recent_;
    clean_recent(end, b);
    gram = project_out(vectors_.middleCols(end - cleaned, cleaned), vectors_.middleCols(end, b));
    drift_ = previous_drift_ = machine_epsilon;
  } else {
    recent_ += b;
  }
  accept(gram);
}

// Orthogonalizes the recent columns, which stop at `end`, and `raw` columns after them, to all
// before. Then it does the same among the recent ones.
void LanczosBasis::clean_recent(Index end, Index raw) {
  const Index first = end - std::exchange(recent_, 0);
  if (first == end + raw) return;
  const Matrix gram =
      project_out(vectors_.leftCols(first), vectors_.middleCols(first, end - first + raw));
  // The overlaps are so small that the first order of Gram-Schmidt is all of it.
  const Index count = end - first;
  Matrix correction = Matrix::Identity(count, count);
  correction.triangularView<Eigen::StrictlyUpper>() = -gram.topLeftCorner(count, count);
  if (count > block()) transform_columns(vectors_.middleCols(first, count), correction);
}

// The three-term recurrence magnifies the drift of the last two blocks, and its own rounding, by
// about the operator's norm over the smallest singular value of the new block.
double LanczosBasis::next_drift(const Matrix& gram) const {
  const double smallest = std::sqrt(std::max(symmetric_spectrum(gram).values[0], 0.0));
  const double inherited = norm_ * (drift_ + machine_epsilon) + coupling_.norm() * previous_drift_;
  return inherited / std::max(smallest, machine_epsilon * norm_);
}

// Whether a block that starts at this column, and whose Gram matrix has these eigenvalues, can be
// made orthonormal through that matrix.
bool LanczosBasis::is_safe(const Vector& squares, Index first) const {
  return squares[0] > std::pow(smallest_safe_block * norm_, 2) &&
         squares[squares.size() - 1] < worst_gram_condition * squares[0] &&
         first + squares.size() <= dimension_;
}

// Replaces a block W by an orthonormal Q, and returns R with W = Q R.
Matrix LanczosBasis::orthonormalize(Index first, Index count, Matrix gram) {
  auto block = vectors_.middleCols(first, count);
  Matrix factor = Matrix::Identity(count, count);
  for (int pass = 0;; ++pass) {
    const auto [squares, directions] = symmetric_spectrum(gram);
    const double condition = squares[count - 1] / squares[0];
    if (pass == 0 && !is_safe(squares, first)) return orthonormalize_carefully(first, count);
    const Vector lengths = squares.cwiseSqrt();
    transform_columns(block, directions * lengths.cwiseInverse().asDiagonal());
    factor = (lengths.asDiagonal() * directions.transpose()).eval().lazyProduct(factor).eval();
    // Orthogonality within the block is now about epsilon times the condition.
    if (condition < 30 || pass == 1) return factor;
    gram = inner(block, block);
  }
}

// A column with nothing new in it gives way to a random one, which A does not couple to.
Matrix LanczosBasis::orthonormalize_carefully(Index first, Index count) {
  Matrix factor = Matrix::Zero(count, count);
  Index kept = 0;
  for (Index j = 0; j < count; ++j) {
    const Index column = first + kept;
    if (kept < j) vectors_.col(column) = vectors_.col(first + j);
    Vector coefficients;
    const double length = clean_column(column, coefficients);
    factor.col(j).head(kept) = coefficients.tail(kept);
    if (column == dimension_) continue;
    if (length > breakdown * norm_) {
      vectors_.col(column) /= length;
      factor(kept, j) = length;
    } else {
      set_random_column(column);
    }
    ++kept;
  }
  drift_ = machine_epsilon;
  return factor.topRows(kept);
}

// Orthogonalizes a column to all before it, until a pass removes little (Daniel, Gragg, Kaufman
// and Stewart, 1976). Returns the length that is left.
double LanczosBasis::clean_column(Index column, Vector& coefficients) {
  coefficients.setZero(column);
  for (int pass = 0; pass < 4; ++pass) {
    Matrix removed;
    const double square =
        project_out(vectors_.leftCols(column), vectors_.col(column), &removed)(0, 0);
    coefficients += removed;
    if (square >= removed.squaredNorm()) return std::sqrt(square);
  }
  return 0;
}

void LanczosBasis::set_random_column(Index column) {
  double length = 0;
  while (length == 0) {
    for_each_share(op_.size(), 3, [&](Range rows) {
      Random random = random_;
      random.skip(rows.begin);
      random.fill(vectors_.col(column).segment(rows.begin, rows.size()));
    });
    random_.skip(op_.size());
    Vector coefficients;
    length = clean_column(column, coefficients);
  }
  vectors_.col(column) /= length;
}

void LanczosBasis::restart(const Matrix& rotation, const Vector& values) {
  const Index kept = rotation.cols();
  clean_recent(known_ + size() + block(), 0);
  transform_columns(vectors_.middleCols(known_, size()), rotation);
  for (Index j = 0; j < block(); ++j)
    vectors_.col(known_ + kept + j) = vectors_.col(known_ + size() + j);
  coupling_ = coupling_.lazyProduct(rotation).eval();
  projection_ = values.asDiagonal();
  first_coupled_ = 0;
}

Matrix LanczosBasis::release(const Matrix& rotation) {
  clean_recent(known_ + size() + block(), 0);
  transform_columns(vectors_.middleCols(known_, rotation.rows()), rotation);
  vectors_.conservativeResize(Eigen::NoChange, known_ + rotation.cols());
  return std::move(vectors_);
}

}  // namespace fiedler
