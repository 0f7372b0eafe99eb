#include "denoise/anova/lattice_sum.hpp"

#include <algorithm>
#include <cmath>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"

namespace fiedler::anova {

LatticeSum::LatticeSum(const Patches& patches, const Windows& windows, double sigma, double tol)
    : patches_(patches), zeros_(patches.columns()) {
  const Vector& levels = patches.levels();
  const Index count = levels.size();
  const Matrix kernel = Matrix::NullaryExpr(count, count, [&](Index a, Index b) {
    return std::exp(-std::pow((levels[a] - levels[b]) / sigma, 2));
  });

  // What is left out is semidefinite, so its diagonal bounds its entries.
  const auto [values, vectors] = symmetric_spectrum(kernel);
  const Matrix whole = (vectors * values.cwiseMax(0).cwiseSqrt().asDiagonal()).transpose();
  Index rank = line;
  while (rank < count && whole.topRows(count - rank).colwise().squaredNorm().maxCoeff() > tol / 4)
    rank += line;
  factor_ = Matrix::Zero(rank, count);
  factor_.bottomRows(std::min(rank, count)) = whole.bottomRows(std::min(rank, count));

  for (const std::vector<Index>& window : windows) {
    Layout& layout = layouts_.emplace_back(
        Layout{{-1, -1, -1}, Indices(count, 255), Indices(count, -1), Indices(count), 0});
    for (std::size_t k = 0; k < window.size(); ++k) layout.starts[2 - k] = patches.start(window[k]);
    Indices& highest = layout.counts;
    for (Index y = 0; y < patches.rows(); ++y) {
      const auto [first, second, third, pixels] = row(layout, y);
      for (Index x = 0; x < pixels; ++x) {
        if (second[x] < layout.lowest[first[x]]) layout.lowest[first[x]] = second[x];
        if (second[x] > highest[first[x]]) highest[first[x]] = second[x];
      }
    }
    for (Index a = 0; a < count; ++a) {
      layout.counts[a] = std::max(highest[a] - layout.lowest[a] + 1, 0);
      layout.places[a] = static_cast<std::int32_t>(layout.cells) - layout.lowest[a];
      layout.cells += layout.counts[a];
    }
    checkpoint();
  }
}

LatticeSum::Row LatticeSum::row(const Layout& layout, Index y) const {
  const auto levels = [&](Index start) {
    return start < 0 ? zeros_.data() : patches_.level_of().data() + start + y * patches_.stride();
  };
  return {levels(layout.starts[0]), levels(layout.starts[1]), levels(layout.starts[2]),
          patches_.columns()};
}

void LatticeSum::add_product(Index window, const double* x, double* y) const {
  const Layout& layout = layouts_[window];
  const Index count = factor_.cols();
  const Index area = rank() * rank();
  const auto scratch =
      pool_.borrow(rank() * count * count + (count + rank()) * area + factor_.size());
  auto cells = Matrix::Map(scratch.data(), rank(), layout.cells);
  auto slices = Matrix::Map(cells.data() + cells.size(), area, count);
  auto core = Matrix::Map(slices.data() + slices.size(), area, rank());
  auto factor = Matrix::Map(core.data() + core.size(), rank(), count);
  factor = factor_;  // on cache lines
  cells.setZero();
  const Table table{cells.data(), layout.places.data(), factor.data(), rank()};
  for (Index i = 0; i < patches_.rows(); ++i)
    spread_row(table, row(layout, i), x + i * patches_.columns());

  const auto along_second = [&](bool back) {
    for (Index a = 0; a < count; ++a) {
      if (layout.counts[a] == 0) continue;
      auto own = cells.middleCols(layout.places[a] + layout.lowest[a], layout.counts[a]);
      auto slice = Matrix::Map(slices.col(a).data(), rank(), rank());
      const auto part = factor.middleCols(layout.lowest[a], layout.counts[a]);
      back ? multiply_blocks(slice, Form::plain, part, Form::plain, own)
           : multiply_blocks(own, Form::plain, part, Form::transposed, slice);
    }
  };
  slices.setZero();
  along_second(false);
  multiply_blocks(slices, Form::plain, factor, Form::transposed, core);
  multiply_blocks(core, Form::plain, factor, Form::plain, slices);
  along_second(true);

  for (Index i = 0; i < patches_.rows(); ++i)
    gather_row(table, row(layout, i), y + i * patches_.columns());
  checkpoint();
}

}  // namespace fiedler::anova
