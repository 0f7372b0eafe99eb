#include "hierarchy/algebra.hpp"

#include <lapacke.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"

namespace fiedler::hierarchy {
namespace {

// Rows that BLAS takes at a time: their copy stays in the second cache.
constexpr Index chunk_rows = 160;

// Column i of the buffer becomes row begin + i of all the panels.
void gather(std::span<const Panel> panels, Index begin, Index count, Block buffer) {
  const Index stride = buffer.outerStride();
  for (Index p = 0; p < std::ssize(panels); ++p) {
    const double* from = panels[p].data() + begin * Panel::widest;
    const double* next = panels[(p + 1) % std::ssize(panels)].data() + begin * Panel::widest;
    double* to = buffer.data() + p * Panel::widest;
    for (Index i = 0; i < count; ++i) {
      // The hardware is slow to see so short a stream.
      __builtin_prefetch(next + i * Panel::widest, 0, 2);
      std::memcpy(to + i * stride, from + i * Panel::widest, sizeof(Lanes));
    }
  }
}

int parts_for_blocks(std::span<const Panel> x, Index columns) {
  return parts_for(multiply_add_ns *
                   static_cast<double>(x[0].rows() * Panel::widest * std::ssize(x) * columns));
}

}  // namespace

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

Panels to_panels(const ConstBlock& block) {
  Panels panels(round_up(block.cols()) / Panel::widest);
  Matrix padded(block.rows(), Panel::widest);
  for (Index first = 0; first < block.cols(); first += Panel::widest) {
    const Index count = std::min(Panel::widest, block.cols() - first);
    padded.leftCols(count) = block.middleCols(first, count);
    padded.rightCols(Panel::widest - count).setZero();
    panels[first / Panel::widest].pack(padded);
  }
  return panels;
}

void from_panels(const Panels& panels, Index first_column, Block block) {
  Matrix unpacked = allocate(block.rows(), Panel::widest);
  for (Index done = 0; done < block.cols();) {
    const Index lane = (first_column + done) % Panel::widest;
    const Index count = std::min(Panel::widest - lane, block.cols() - done);
    panels[(first_column + done) / Panel::widest].unpack(unpacked);
    block.middleCols(done, count) = unpacked.middleCols(lane, count);
    done += count;
  }
}

Matrix gram(std::span<const Panel> x, std::span<const Panel> y, std::span<const Panel> z) {
  const Index columns = Panel::widest * (std::ssize(y) + std::ssize(z));
  const int parts = parts_for_blocks(x, columns);
  std::vector<Matrix> sums(parts, Matrix::Zero(Panel::widest * std::ssize(x), columns));
  for_each_part(parts, [&](int part) {
    Matrix left(sums[part].rows(), chunk_rows);
    Matrix right(sums[part].cols(), chunk_rows);
    for (auto [begin, end] = share(x[0].rows(), part, parts); begin < end; begin += chunk_rows) {
      const Index count = std::min(chunk_rows, end - begin);
      gather(x, begin, count, left);
      gather(y, begin, count, right);
      gather(z, begin, count, right.bottomRows(Panel::widest * std::ssize(z)));
      multiply_blocks(left.leftCols(count), Form::plain, right.leftCols(count), Form::transposed,
                      sums[part], 1, 1);
      checkpoint();
    }
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  return sums[0];
}

void transform(std::span<const Panel> x, const Matrix& c, std::span<Panel> y) {
  const int parts = parts_for_blocks(x, c.cols());
  const Matrix factors = c.transpose();
  for_each_part(parts, [&](int part) {
    Matrix input(c.rows(), chunk_rows);
    Matrix output(c.cols(), chunk_rows);
    for (auto [begin, end] = share(x[0].rows(), part, parts); begin < end; begin += chunk_rows) {
      const Index count = std::min(chunk_rows, end - begin);
      gather(x, begin, count, input);
      multiply_blocks(factors, Form::plain, input.leftCols(count), Form::plain,
                      output.leftCols(count));
      for (Index p = 0; p < std::ssize(y); ++p) {
        double* to = y[p].data() + begin * Panel::widest;
        for (Index i = 0; i < count; ++i) {
          std::memcpy(to + i * Panel::widest, &output(p * Panel::widest, i), sizeof(Lanes));
        }
      }
      checkpoint();
    }
  });
}

Matrix times(const Operator& matrix, const ConstBlock& x) {
  Matrix y(matrix.size(), x.cols());
  matrix.multiply(x, y);
  return y;
}

Matrix product(const ConstBlock& a, const ConstBlock& b) {
  return product_of(a, Form::plain, b, Form::plain);
}

Matrix transposed_product(const ConstBlock& a, const ConstBlock& b) {
  return product_of(a, Form::transposed, b, Form::plain);
}

DenseSpectrum pencil_spectrum(Matrix a, Matrix m) {
  const Index size = a.rows();
  DenseSpectrum spectrum = symmetric_spectrum(std::move(a), std::move(m));
  if (spectrum.values.size() < size) {
    throw std::runtime_error("the vectors of a level have become linearly dependent");
  }
  return spectrum;
}

Matrix orthonormal_basis(Matrix columns) {
  if (columns.size() == 0) return columns;
  const auto rows = static_cast<lapack_int>(columns.rows());
  const auto count = static_cast<lapack_int>(columns.cols());
  Vector scales(count);
  LAPACKE_dgeqrf(LAPACK_COL_MAJOR, rows, count, columns.data(), rows, scales.data());
  LAPACKE_dorgqr(LAPACK_COL_MAJOR, rows, count, count, columns.data(), rows, scales.data());
  return columns;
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
