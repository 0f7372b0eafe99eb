#include "spectrum/pencil.hpp"

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/check.hpp"
#include "core/costs.hpp"
#include "core/dense.hpp"
#include "core/panel.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/tall.hpp"

namespace fiedler {
namespace {

// Runs work(first, columns) on stretches of columns whose products take little memory.
template <class Work>
void for_each_batch(Index columns, Index batch, const Work& work) {
  for (Index first = 0; first < columns; first += batch) {
    work(first, std::min(batch, columns - first));
    checkpoint();
  }
}

// X' A X, where a null operator is the identity.
Matrix projection_of(const Operator* op, const ConstBlock& x) {
  constexpr Index batch = 32;
  Matrix projection = Matrix::Zero(x.cols(), x.cols());
  if (op == nullptr) {
    add_gram(x, projection);
    return projection;
  }
  Matrix product = allocate(x.rows(), batch);
  for_each_batch(x.cols(), batch, [&](Index first, Index columns) {
    op->multiply(x.middleCols(first, columns), product.leftCols(columns));
    multiply_blocks(x, Form::transposed, product.leftCols(columns), Form::plain,
                    projection.middleCols(first, columns));
  });
  return projection;
}

void rayleigh_ritz(const Pencil& pencil, Block x) {
  Matrix overlaps = inner_products(pencil.known, x);
  pencil.matrix.complete_inner_products(overlaps);
  multiply_blocks(pencil.known, Form::plain, overlaps, Form::plain, x, -1, 1);
  Matrix stiffness = projection_of(&pencil.matrix, x);
  Matrix mass = projection_of(pencil.mass, x);
  pencil.matrix.complete_inner_products(stiffness);
  pencil.matrix.complete_inner_products(mass);
  const DenseSpectrum ritz = symmetric_spectrum(std::move(stiffness), std::move(mass));
  if (ritz.values.size() > 0) transform_columns(x, ritz.vectors);
}

}  // namespace

double Pencil::allowed(double first, double last) const {
  return std::max(options.tol * std::max(std::abs(first), std::abs(last)), floor);
}

LanczosOptions Pencil::lanczos_options(Index block, Index spent) const {
  return {bounds.magnitude(), options.tol, block, options.max_products - spent, options.seed};
}

double measure(const Pencil& pencil, RitzPairs& pairs) {
  auto vectors = pairs.vectors.rightCols(pencil.count);
  Matrix product = allocate(vectors.rows(), Panel::widest);
  Matrix weighted = allocate(pencil.mass == nullptr ? 0 : vectors.rows(), Panel::widest);
  pairs.residuals.resize(pencil.count);
  for_each_batch(pencil.count, Panel::widest, [&](Index first, Index columns) {
    auto x = vectors.middleCols(first, columns);
    auto ax = product.leftCols(columns);
    pencil.matrix.multiply(x, ax);
    if (pencil.mass != nullptr) pencil.mass->multiply(x, weighted.leftCols(columns));
    const auto mx = pencil.mass == nullptr ? Block(x) : Block(weighted.leftCols(columns));
    Matrix sums(3, columns);
    for_each_part(static_cast<int>(columns), [&](int j) {
      sums.col(j) << x.col(j).dot(ax.col(j)), x.col(j).dot(mx.col(j)), mx.col(j).squaredNorm();
    });
    pencil.matrix.complete_inner_products(sums);
    Matrix squares(1, columns);
    for_each_part(static_cast<int>(columns), [&](int j) {
      const double value = pairs.values[first + j] = sums(0, j) / sums(1, j);
      squares(0, j) = (ax.col(j) - value * mx.col(j)).squaredNorm() / sums(2, j);
      if (std::abs(sums(1, j) - 1) > 1e-14) x.col(j) /= std::sqrt(sums(1, j));
    });
    pencil.matrix.complete_inner_products(squares);
    pairs.residuals.segment(first, columns) = squares.transpose().cwiseSqrt();
  });
  pairs.products += pencil.count;
  // The pairs are nearly in order.
  for (Index j = 0; j < pencil.count; ++j) {
    Index least = 0;
    pairs.values.tail(pencil.count - j).minCoeff(&least);
    if (least == 0) continue;
    std::swap(pairs.values[j], pairs.values[j + least]);
    std::swap(pairs.residuals[j], pairs.residuals[j + least]);
    vectors.col(j).swap(vectors.col(j + least));
  }
  return pairs.residuals.maxCoeff() /
         pencil.allowed(pairs.values[0], pairs.values[pencil.count - 1]);
}

void settle(const Pencil& pencil, const std::function<void(Block)>& damp, RitzPairs& pairs) {
  constexpr double least_gain = 1.2;
  auto vectors = pairs.vectors.rightCols(pencil.count);
  // Vectors from an inverse are orthogonal in its inner product, and M-orthogonal only to `tol`.
  if (pencil.mass != nullptr) rayleigh_ritz(pencil, vectors);
  double excess = measure(pencil, pairs);
  for (double before = INFINITY; pairs.converged && excess > 1 && least_gain * excess < before;) {
    for_each_batch(pencil.count, Panel::widest,
                   [&](Index first, Index columns) { damp(vectors.middleCols(first, columns)); });
    rayleigh_ritz(pencil, vectors);
    pairs.products += 2 * pencil.count;
    before = std::exchange(excess, measure(pencil, pairs));
  }
}

bool suits_dense(Index size, Index k) {
  constexpr Index always_dense = 128;
  return size <= always_dense || 5 * k >= size;
}

void refuse_indefinite_mass() {
  refuse("mass is not positive definite or semidefinite; it must be");
}

double basis_ns(Index rows, Index size, Index count, Index block) {
  // A narrow block reads the basis more often, and is bound by the memory.
  const double passes = 1 + Panel::widest / static_cast<double>(block);
  const auto vectors = static_cast<double>(size);
  return static_cast<double>(rows) * vectors *
             (costs::multiply_add * (passes * vectors + static_cast<double>(count)) +
              costs::lanczos_row) +
         2 * std::pow(vectors, 3);
}

}  // namespace fiedler
