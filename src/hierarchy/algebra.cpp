#include "hierarchy/algebra.hpp"

#include <lapacke.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"

namespace fiedler::hierarchy {

Lanes dots(const Panel& x, const Panel& y) {
  const Index size = x.flat().size();
  const int parts = parts_for(static_cast<double>(size));
  std::vector<Lanes> sums(parts);
  for_each_part(parts, [&](int part) {
    auto [i, end] = share(size, part, parts);
    Lanes sum = Lanes::Zero();
    for (; i + Panel::widest <= end; i += Panel::widest)
      sum += Lanes::Map(x.data() + i) * Lanes::Map(y.data() + i);
    for (; i < end; ++i) sum[i % Panel::widest] += x.data()[i] * y.data()[i];
    sums[part] = sum;
  });
  Lanes total = Lanes::Zero();
  for (const Lanes& sum : sums) {
    for (Index lane = 0; lane < Panel::widest; ++lane) total[lane % x.width()] += sum[lane];
  }
  for (Index lane = x.width(); lane < Panel::widest; ++lane) total[lane] = total[lane - x.width()];
  return total;
}

void blend(const Lanes& kept, Panel& y, const Lanes& factor, const Panel& x) {
  for_each_share(x.flat().size(), 1, [&](Range range) {
    const double* from = x.data();
    double* to = y.data();
    Index i = range.begin;
    for (; i + Panel::widest <= range.end; i += Panel::widest) {
      Lanes::Map(to + i) = kept * Lanes::Map(to + i) + factor * Lanes::Map(from + i);
    }
    for (; i < range.end; ++i)
      to[i] = kept[i % Panel::widest] * to[i] + factor[i % Panel::widest] * from[i];
  });
}

void scale_rows(const Vector& factors, const Panel& x, Panel& y) {
  for_each_share(x.rows(), static_cast<double>(x.width()), [&, width = x.width()](Range range) {
    const double* from = x.data();
    double* to = y.data();
    for (Index i = range.begin; i < range.end; ++i) {
      if (width == Panel::widest) {
        Lanes::Map(to + i * Panel::widest) = factors[i] * Lanes::Map(from + i * Panel::widest);
      } else {
        for (Index k = i * width; k < (i + 1) * width; ++k) to[k] = factors[i] * from[k];
      }
    }
  });
}

Matrix times(const Operator& matrix, const ConstBlock& x) {
  Matrix y = allocate(matrix.size(), x.cols());
  matrix.multiply(x, y);
  return y;
}

Matrix product(const ConstBlock& a, const ConstBlock& b) {
  return product_of(a, Form::plain, b, Form::plain);
}

Matrix transposed_product(const ConstBlock& a, const ConstBlock& b) {
  return product_of(a, Form::transposed, b, Form::plain);
}

// Lanczos without reorthogonalization, which the extreme values do not need.
Interval extreme_values(Index size, const PanelMap& map, double tol, Index most_steps) {
  constexpr Index steps_between_looks = 20;
  Panel previous(size, 1);
  Panel current(size, 1);
  Panel next(size, 1);
  previous.flat().setZero();
  Random(0).fill(Matrix::Map(current.data(), size, 1));
  current.flat().normalize();
  std::vector<double> diagonal;
  std::vector<double> couplings;
  Interval ends{0, 0};
  for (Index step = 1;; ++step) {
    map(current, next);
    diagonal.push_back(current.flat().dot(next.flat()));
    next.flat() -= diagonal.back() * current.flat() +
                   (couplings.empty() ? 0 : couplings.back()) * previous.flat();
    couplings.push_back(next.flat().norm());
    const bool last = step == most_steps || couplings.back() <= 1e-12 * std::abs(diagonal[0]);
    if (last || step % steps_between_looks == 0) {
      std::vector<double> values = diagonal;
      std::vector<double> scratch = couplings;
      LAPACKE_dsterf(static_cast<lapack_int>(step), values.data(), scratch.data());
      const Interval before = std::exchange(ends, {values.front(), values.back()});
      if (last || (std::abs(ends.low - before.low) <= tol * std::abs(ends.low) &&
                   std::abs(ends.high - before.high) <= tol * std::abs(ends.high))) {
        return ends;
      }
    }
    next.flat() /= couplings.back();
    std::swap(previous, current);
    std::swap(current, next);
    checkpoint();
  }
}

void PanelSolver::solve(const Panel& b, Panel& x, double tol) {
  constexpr int most_steps = 1000;
  for (Panel* panel : {&x, &residual_, &preconditioned_, &direction_, &image_}) {
    panel->resize(b.rows(), b.width());
  }
  const Lanes ones = Lanes::Ones();
  x.flat().setZero();
  residual_.flat() = b.flat();
  preconditioner_(residual_, direction_);
  Lanes energy = dots(residual_, direction_);
  const Lanes goal = tol * tol * energy;
  for (int step = 0; step < most_steps; ++step) {
    matrix_(direction_, image_);
    const Lanes curvature = dots(direction_, image_);
    const Lanes length = (curvature > 0 && energy > 0).select(energy / curvature, 0);
    blend(ones, x, length, direction_);
    blend(ones, residual_, -length, image_);
    preconditioner_(residual_, preconditioned_);
    energy = dots(residual_, preconditioned_);
    if ((energy <= goal || length == 0).all()) return;
    const Lanes overlap = dots(preconditioned_, image_);
    blend((length > 0).select(-overlap / curvature, 0), direction_, ones, preconditioned_);
    checkpoint();
  }
}

}  // namespace fiedler::hierarchy
