#include "precond/multigrid.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/costs.hpp"
#include "core/progress.hpp"
#include "core/sparse_algebra.hpp"
#include "core/sparse_tools.hpp"
#include "precond/multigrid/coarsening.hpp"
#include "precond/multigrid/level_product.hpp"

namespace fiedler {

class Multigrid::Cycle {
 public:
  virtual ~Cycle() = default;
  virtual void apply(const Panel& b, Panel& x) const = 0;
};

namespace multigrid {
namespace {

// The smoother is two Richardson steps, whose polynomial is Chebyshev's on [smoothed_from, 1].
constexpr double smoothed_from = 0.15;
constexpr double short_step = 2 / (1 + smoothed_from + (1 - smoothed_from) / std::numbers::sqrt2);
constexpr double long_step = 2 / (1 + smoothed_from - (1 - smoothed_from) / std::numbers::sqrt2);

// A coarse level overestimates energies, so its correction is too short.
constexpr double over_correction = 1.1;

Vector inverse_or_zero(const Vector& scales) {
  Vector inverse = allocate_vector(scales.size());
  inverse = (scales.array() > 0).select(scales.cwiseInverse(), 0);
  return inverse;
}

// Every level is scaled on both sides by its `scales`. So the smoother needs no diagonal, and the
// entries are near 1 whatever the range of the matrix.
template <class Real>
class CycleIn final : public Multigrid::Cycle {
 public:
  // It empties the levels. `finest` is diag(z) A diag(z).
  CycleIn(const SparseMatrix& finest, const Vector& z, Levels& levels)
      : ends_exactly_(levels.ends_exactly) {
    for (; !levels.list.empty(); levels.list.pop_front()) {
      Level& level = levels.list.front();
      const bool last = levels.list.size() == 1;
      const Vector coarse = last ? Vector::Ones(level.up.cols()) : levels.list[1].scales;
      const Vector inverse = inverse_or_zero(level.scales);
      const auto depth = grids_.size();
      Grid& grid = grids_.emplace_back();
      grid.matrix = {depth == 0 ? finest : level.matrix, level.scales, level.scales, true};
      grid.up = {level.up, inverse, coarse, false};
      grid.down = {level.down, coarse, inverse, false};
      scratch_rows_ += 2 * grid.matrix.padded_rows() + grid.down.padded_rows();
      if (depth == 0) scales_ = std::move(level.scales);
      checkpoint();
    }
    if (z.size() > 0) scales_.array() *= z.array();
    scratch_rows_ += grids_[0].matrix.padded_rows();
  }

  void apply(const Panel& b, Panel& x) const override {
    const Index n = b.rows();
    const Index width = b.width();
    const Index padded = grids_[0].matrix.padded_rows() * width;
    const auto scratch = pool_.borrow(scratch_rows_ * width / Index{sizeof(double) / sizeof(Real)});
    auto* right = reinterpret_cast<Real*>(scratch.data());
    const Kernels<Real> run = kernels<Real>();
    const int parts = parts_for(static_cast<double>(padded));

    // A power of 2 brings each column into the range of single precision.
    std::vector<Lanes> largest(parts);
    for_each_part(parts, [&](int part) {
      largest[part] = run.largest(scales_.data(), share(n, part, parts), width, b.data());
    });
    Lanes inward{};
    Lanes outward{};
    for (Index j = 0; j < width; ++j) {
      double most = 0x1p-1000;
      for (const Lanes& found : largest) most = std::max(most, found[j]);
      outward[j] = std::ldexp(1.0, std::ilogb(most));
      inward[j] = 1 / outward[j];
    }

    for_each_part(parts, [&](int part) {
      run.enter(scales_.data(), inward, share(n, part, parts), width, b.data(), right);
    });
    std::fill(right + n * width, right + padded, Real{0});
    const Real* solution = descend(0, width, right, right + padded);
    for_each_part(parts, [&](int part) {
      run.leave(scales_.data(), outward, share(n, part, parts), width, solution, x.data());
    });
    checkpoint();
  }

 private:
  struct Grid {
    LevelProduct<Real> matrix, up, down;
  };

  // The cycle from one level down. It works in the memory from `spare` on, where the result lies.
  const Real* descend(std::size_t depth, Index width, const Real* b, Real* spare) const {
    const Grid& grid = grids_[depth];
    const bool last = depth + 1 == grids_.size();
    Real* x = spare;
    Real* other = x + grid.matrix.padded_rows() * width;
    Real* coarse_b = other + grid.matrix.padded_rows() * width;
    if (last && ends_exactly_) {
      grid.down.apply(width, b, {}, coarse_b);
      grid.up.apply(width, coarse_b, {}, x);
      return x;
    }
    // From x = 0, two steps take one product.
    grid.matrix.apply(width, b, {-short_step * long_step, short_step + long_step}, x);
    if (!last) {
      grid.matrix.apply(width, x, {.product = -1, .extra = 1, .addend = b}, other);
      grid.down.apply(width, other, {}, coarse_b);
      const Real* coarse_x =
          descend(depth + 1, width, coarse_b, coarse_b + grid.down.padded_rows() * width);
      grid.up.apply(width, coarse_x, {.product = over_correction, .extra = 1, .addend = x}, x);
    }
    grid.matrix.apply(width, x, {-short_step, 1, short_step, b}, other);
    grid.matrix.apply(width, other, {-long_step, 1, long_step, b}, x);
    return x;
  }

  std::vector<Grid> grids_;
  bool ends_exactly_;
  Vector scales_;
  Index scratch_rows_ = 0;
  ScratchPool pool_;
};

// Rounding x changes its energy norm by the root of the condition number times the unit roundoff.
// The levels themselves are formed in double precision, so nothing worse happens.
bool suits_single_precision(const Levels& levels) {
  constexpr double most_condition = 1e9;
  constexpr double most_range = 1e12;  // of the scales, so that no row's share underflows
  const auto scales = levels.list.front().scales.array();
  return levels.condition <= most_condition &&
         scales.maxCoeff() <= most_range * (scales > 0).select(scales, HUGE_VAL).minCoeff();
}

}  // namespace
}  // namespace multigrid

Multigrid::Multigrid(const SparseMatrix& matrix, const Vector& scaling, std::uint64_t /*seed*/) {
  const Stage stage("multigrid levels");
  Vector z;
  SparseMatrix balanced;
  if (scaling.size() > 0 || !matrix.isCompressed()) {
    balanced = matrix;
    balanced.makeCompressed();
  }
  if (scaling.size() > 0) {
    z = (scaling.array() != 0).select(scaling / scaling.cwiseAbs().maxCoeff(), 1);
    sparse_algebra::scale_entries(balanced, z, z);
  }
  const SparseMatrix& finest = balanced.rows() > 0 ? balanced : matrix;
  multigrid::Levels levels = multigrid::coarsen(finest);
  summary_.entries = finest.nonZeros();
  for (const multigrid::Level& level : levels.list) {
    summary_.rows.push_back(level.scales.size());
    summary_.entries += level.matrix.nonZeros();
  }
  summary_.single_precision = multigrid::suits_single_precision(levels);
  if (summary_.single_precision) {
    cycle_ = std::make_shared<multigrid::CycleIn<float>>(finest, z, levels);
  } else {
    cycle_ = std::make_shared<multigrid::CycleIn<double>>(finest, z, levels);
  }
}

// Of the entries in the rows of a ball of 4,096, a tenth lead out of it in a 3-D grid, a third in a
// random graph of degree 3, and most where there are hubs.
bool Multigrid::applies(const SparseMatrix& matrix, const Vector& /*scaling*/) {
  const Index ball_rows = std::clamp<Index>(matrix.rows() / 4, 700, 4096);
  constexpr Index balls = 3;
  constexpr double most_leaving = 0.27;
  std::vector<char> marked(matrix.rows());
  Indices ball;
  double entries = 0;
  double leaving = 0;
  for (Index i = 0; i < balls; ++i) {
    const auto centre = static_cast<std::int32_t>((2 * i + 1) * matrix.rows() / (2 * balls));
    breadth_first(matrix, centre, ball_rows, marked, ball);
    for (const std::int32_t row : ball) {
      for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
        entries += static_cast<double>(entry.col() != row);
        leaving += static_cast<double>(marked[entry.col()] == 0);
      }
    }
    for (; !ball.empty(); ball.pop_back()) marked[ball.back()] = 0;
  }
  return leaving <= most_leaving * entries;
}

double Multigrid::set_up_ns(const SparseMatrix& matrix) {
  return costs::multigrid_set_up * static_cast<double>(matrix.nonZeros());
}

void Multigrid::update(const Panel& x, const Update& terms, Panel& y) const {
  if (terms.is_plain()) return cycle_->apply(x, y);
  auto result = pool_.borrow(x.rows(), x.width());
  cycle_->apply(x, result);
  combine(result, x, terms, y);
}

}  // namespace fiedler
