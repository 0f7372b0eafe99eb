#include "fourier/shears/sparse_approximation.hpp"

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "core/sparse_tools.hpp"
#include "fourier/local.hpp"
#include "fourier/shears/approximation.hpp"
#include "krylov/lanczos.hpp"

namespace fiedler::shears {
namespace {

using Entries = std::vector<std::pair<std::int32_t, double>>;

// B holds about this many entries more than C at most, but never fewer in each row.
constexpr double most_entries = 1e7;
constexpr Index shortest_row = 16;

// Entries of T are dropped below this share of the threshold of B, over the largest of the
// spectrum.
constexpr double factor_share = 0.5;

constexpr Index sketch_size = 16;

// Leaves the largest entries, from left to right.
void trim(Entries& entries, Index longest) {
  if (std::ssize(entries) > longest) {
    std::ranges::nth_element(entries, entries.begin() + longest, std::greater(),
                             [](const auto& entry) { return std::abs(entry.second); });
    entries.resize(longest);
  }
  std::ranges::sort(entries, {}, &Entries::value_type::first);
}

Index spare_entries(Index n) {
  return std::max(shortest_row, static_cast<Index>(most_entries / static_cast<double>(n)));
}

SparseMatrix from_rows(const std::vector<Entries>& rows) {
  SparseMatrix matrix(std::ssize(rows), std::ssize(rows));
  Index count = 0;
  for (const Entries& row : rows) count += std::ssize(row);
  matrix.reserve(count);
  for (Index i = 0; i < matrix.rows(); ++i) {
    matrix.startVec(i);
    for (const auto& [j, value] : rows[i]) matrix.insertBack(i, j) = value;
  }
  matrix.finalize();
  return matrix;
}

double squared_distance(const SparseMatrix& a, const SparseMatrix& b) {
  double sum = 0;
  for (Index row = 0; row < a.rows(); ++row) {
    for_each_joint_entry(a, b, row, [&](Index, double x, double y) { sum += (x - y) * (x - y); });
  }
  return sum;
}

// The rows of T diag(values) T^-1 are the columns of T^-T diag(values) T'. So they come from the
// factors of T^-T, which are those of T, inverted and transposed.
SparseMatrix multiplied_out(const SparseApproximation& now, const Vector& values) {
  std::vector<Factor> duals = now.factors;
  for (Factor& factor : duals) {
    std::swap(factor.first, factor.second);
    factor.a = factor.kind == Factor::Kind::scaling ? 1 / factor.a : -factor.a;
  }
  const Index n = values.size();
  const FactorLinks links(duals, n);
  const double least = factor_share * now.threshold;
  const double largest = std::max(values.cwiseAbs().maxCoeff(), now.threshold);
  std::vector<Entries> rows(n);
  ColumnGroups(*now.target).for_each([&](auto columns, LocalColumns& x, LocalColumns& /*spare*/) {
    x.start(columns);
    x.apply(links, Way::inverse, least / largest);
    for (const std::int32_t i : x.rows()) x.reach(i) *= values[i];
    x.apply(links, Way::plain, least);
    Entries found;
    for (Index k = 0; const std::int32_t row : columns) {
      found.clear();
      for (const std::int32_t j : x.rows()) {
        if (std::abs(x[j][k]) >= now.threshold) found.emplace_back(j, x[j][k]);
      }
      trim(found, now.target->innerVector(row).nonZeros() + spare_entries(n));
      rows[row] = found;
      ++k;
    }
  });
  return from_rows(rows);
}

// The rows of F, or of its inverse.
SparseMatrix matrix_of(std::span<const Factor> round, Index n, bool inverted) {
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(n + round.size());
  for (std::int32_t i = 0; i < n; ++i) entries.emplace_back(i, i, 1);
  for (const Factor& factor : round) {
    const Block2 g = inverted ? block_of(factor).inverse() : block_of(factor);
    entries.emplace_back(factor.first, factor.second, g.a12 + g.a11 - 1);
  }
  SparseMatrix matrix(n, n);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

// A sketch takes the transpose of the factor.
void turn_sketches(Factor factor, Matrix& sketch, Matrix& dual) {
  if (factor.kind != Factor::Kind::scaling) std::swap(factor.first, factor.second);
  append_factor(factor, sketch, dual);
}

// T' T, or its inverse.
class Gram final : public Operator {
 public:
  Gram(std::span<const Factor> factors, Index n, bool inverted)
      : factors_(factors), n_(n), inverted_(inverted) {}

  [[nodiscard]] Index size() const override { return n_; }

  void multiply(ConstBlock x, Block y) const override {
    y = x;
    const auto turn = [&](const Factor& factor, bool transposed) {
      const Block2 g = inverted_ ? block_of(factor).inverse() : block_of(factor);
      for (auto column : y.colwise()) {
        turn_entries(factor, transposed != inverted_ ? g.transposed() : g, column.data());
      }
    };
    for (Index k = std::ssize(factors_) - 1; k >= 0; --k) turn(factors_[k], false);
    for (const Factor& factor : factors_) turn(factor, true);
  }

 private:
  std::span<const Factor> factors_;
  Index n_;
  bool inverted_;
};

}  // namespace

SparseApproximation::SparseApproximation(const SparseMatrix& matrix, Factorization start,
                                         double least)
    : target(&matrix),
      threshold(least),
      factors(std::move(start.factors)),
      spectrum(std::move(start.spectrum)),
      sketch(sketch_size, matrix.rows()) {
  product = multiplied_out(*this, spectrum);
  energy = squared_distance(matrix, product);
  Random(0).fill(sketch);
  sketch.colwise().normalize();
  dual_sketch = sketch;
  for (Index k = std::ssize(factors) - 1; k >= 0; --k)
    turn_sketches(factors[k], sketch, dual_sketch);
}

bool SparseApproximation::put_in_front(std::span<const Factor> round, double most) {
  const Index n = spectrum.size();
  const SparseMatrix left = matrix_of(round, n, false);
  const SparseMatrix right = matrix_of(round, n, true);
  std::vector<Entries> rows(n);
  for_each_share(n, 2000, [&](Range range) {
    Indices place(n, -1);
    Entries sums;
    for (Index i = range.begin; i < range.end; ++i) {
      sums.clear();
      for (SparseMatrix::InnerIterator f(left, i); f; ++f) {
        for (SparseMatrix::InnerIterator b(product, f.col()); b; ++b) {
          for (SparseMatrix::InnerIterator g(right, b.col()); g; ++g) {
            if (place[g.col()] < 0) {
              place[g.col()] = static_cast<std::int32_t>(sums.size());
              sums.emplace_back(g.index(), 0);
            }
            sums[place[g.col()]].second += f.value() * b.value() * g.value();
          }
        }
      }
      for (const auto& entry : sums) place[entry.first] = -1;
      std::erase_if(sums, [&](const auto& entry) { return std::abs(entry.second) < threshold; });
      trim(sums, target->innerVector(i).nonZeros() + spare_entries(n));
      rows[i] = sums;
      checkpoint();
    }
  });
  SparseMatrix next = from_rows(rows);
  const double reached = squared_distance(*target, next);
  if (!(reached < most)) return false;
  product.swap(next);
  energy = reached;
  factors.insert(factors.begin(), round.begin(), round.end());
  for (const Factor& factor : round) turn_sketches(factor, sketch, dual_sketch);
  return true;
}

// With the columns t of T and r of T^-T, the direction is t' (C - B) r / (|t|^2 |r|^2).
void SparseApproximation::fit_spectrum() {
  using Row = LocalColumns::Row;
  constexpr double least_entry = 1e-3;
  const SparseMatrix residual = *target - product;
  const FactorLinks links(factors, spectrum.size());
  Vector direction(spectrum.size());
  ColumnGroups(*target).for_each([&](auto columns, LocalColumns& x, LocalColumns& images) {
    const auto form = [&](Way way) {
      x.start(columns);
      x.apply(links, way, least_entry);
      Row squares = Row::Constant(least_entry * least_entry);
      for (const std::int32_t i : x.rows()) squares += x[i].square();
      return squares;
    };
    Row squares = form(Way::plain);
    images.take_transposed_product(residual, x);
    squares *= form(Way::dual);
    Row slopes = Row::Zero();
    for (const std::int32_t i : x.rows()) slopes += x[i] * images[i];
    for (Index k = 0; const std::int32_t j : columns) direction[j] = (slopes / squares)[k++];
  });
  const SparseMatrix change = multiplied_out(*this, direction);
  const double curvature = change.squaredNorm();
  if (!(curvature > 0)) return;
  spectrum +=
      (energy + curvature - squared_distance(residual, change)) / (2 * curvature) * direction;
  product = multiplied_out(*this, spectrum);
  energy = squared_distance(*target, product);
}

double SparseApproximation::condition() const {
  if (factors.empty()) return 1;
  const auto norm = [&](bool inverted) {
    const Index n = spectrum.size();
    const LanczosOptions options{.norm = 0, .tol = 1e-4, .from_top = 1};
    return std::sqrt(lanczos(Gram(factors, n, inverted), Matrix(n, 0), 1, options).values[0]);
  };
  return norm(false) * norm(true);
}

}  // namespace fiedler::shears
