#include "denoise/anova/lattice_sum.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"

namespace fiedler::anova {
namespace {

constexpr Index most_levels = 256;

// What is left out is semidefinite, so its diagonal bounds its entries.
Matrix kernel_factor(const Vector& levels, double sigma, double tol) {
  const Index count = levels.size();
  const auto [values, vectors] =
      symmetric_spectrum(Matrix::NullaryExpr(count, count, [&](Index a, Index b) {
        return std::exp(-std::pow((levels[a] - levels[b]) / sigma, 2));
      }));
  const Matrix whole = (vectors * values.cwiseMax(0).cwiseSqrt().asDiagonal()).transpose();
  Index rank = line;
  while (rank < count && whole.topRows(count - rank).colwise().squaredNorm().maxCoeff() > tol / 4)
    rank += line;
  Matrix factor = Matrix::Zero(rank, count);
  factor.bottomRows(std::min(rank, count)) = whole.bottomRows(std::min(rank, count));
  return factor;
}

// Of steps that lie within `apart`, the first stands for all.
Indices thinned(Indices steps, std::int32_t apart) {
  std::ranges::sort(steps);
  steps.erase(std::unique(steps.begin(), steps.end(),
                          [&](std::int32_t a, std::int32_t b) { return b - a < apart; }),
              steps.end());
  return steps;
}

}  // namespace

LatticeSum::LatticeSum(const Patches& patches, const Windows& windows, double sigma, double tol)
    : patches_(patches),
      margin_(round_up(2 * patches.centre() + 1)),
      levels_(patches.level_of().size() + 2 * margin_),
      factor_(kernel_factor(patches.levels(), sigma, tol)) {
  std::ranges::copy(patches.level_of(), levels_.begin() + margin_);
  sort_places();
  for (const std::vector<Index>& window : windows) {
    // The feature nearest the centre is a, so that the windows' pixels lie in few rows.
    Indices starts;
    for (const Index feature : window)
      starts.push_back(static_cast<std::int32_t>(patches.start(feature)));
    std::ranges::sort(starts, {}, [&](Index start) { return std::abs(start - patches.centre()); });
    const auto mask = [&](std::size_t k) -> std::uint8_t { return k < window.size() ? 255 : 0; };
    starts.resize(3, starts[0]);
    steps_.push_back({-starts[0], starts[1] - starts[0], starts[2] - starts[0], mask(1), mask(2)});
  }
  spans_.resize(factor_.cols() * steps_.size());
  for (Index a = 0; a < factor_.cols(); ++a) {
    Span* spans = &spans_[a * steps_.size()];
    for (const std::int32_t place : places_of(a)) {
      for (std::size_t w = 0; w < steps_.size(); ++w) {
        const std::uint8_t b = levels_[margin_ + place + steps_[w].second] & steps_[w].second_mask;
        spans[w] = {std::min(spans[w].lowest, b), std::max(spans[w].highest, b)};
      }
    }
    checkpoint();
  }
}

void LatticeSum::sort_places() {
  starts_.assign(most_levels + 1, 0);
  for (const std::uint8_t level : patches_.level_of()) ++starts_[level + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  places_.resize(starts_.back());
  std::vector<Index> next = starts_;
  for (std::int32_t place = 0; const std::uint8_t level : patches_.level_of())
    places_[next[level]++] = place++;
}

std::span<const std::int32_t> LatticeSum::places_of(Index level) const {
  return std::span(places_).subspan(starts_[level], starts_[level + 1] - starts_[level]);
}

void LatticeSum::add_product(Range windows, const double* x, double* y) const {
  const Index groups = (windows.size() + most_together - 1) / most_together;
  for (Index k = 0; k < groups; ++k) {
    add_together({windows.begin + k * windows.size() / groups,
                  windows.begin + (k + 1) * windows.size() / groups},
                 x, y);
  }
}

// A place near the plane's edge stands for some pixels beyond the image. Their values are zero.
void LatticeSum::add_together(Range windows, const double* x, double* y) const {
  const Index count = factor_.cols();
  const Index area = rank() * rank();
  const Index plane = round_up(std::ssize(levels_));
  const Index tables = windows.size() * most_levels * rank();
  const auto parts = static_cast<int>(
      std::min<Index>(parts_for(5.0 * static_cast<double>(patches_.size() * windows.size())), 8));
  const auto scratch =
      pool_.borrow(parts * (plane + tables) + factor_.size() + windows.size() * area * count);
  auto planes = Matrix::Map(scratch.data(), plane, parts);
  auto cells =
      Matrix::Map(planes.data() + planes.size(), rank(), parts * windows.size() * most_levels);
  auto factor = Matrix::Map(cells.data() + cells.size(), rank(), count);
  auto slices = Matrix::Map(factor.data() + factor.size(), windows.size() * area, count);
  factor = factor_;  // on cache lines
  const auto pixels = [&](int part) {
    return Plane::Map(&planes(margin_, part), patches_.rows(), patches_.stride())
        .leftCols(patches_.columns());
  };

  const auto own = std::span(steps_).subspan(windows.begin, windows.size());
  Indices value_steps;
  Indices level_steps;
  for (const Steps& steps : own) {
    value_steps.push_back(steps.pixel);
    level_steps.insert(level_steps.end(), {steps.second, steps.third});
  }
  value_steps = thinned(value_steps, 4);
  level_steps = thinned(level_steps, 32);

  const auto sweep = [&](bool back) {
    for_each_part(parts, [&](int part) {
      const Index first = part * windows.size() * most_levels;
      if (back) planes.col(part).setZero();
      for (Index a = part; a < count; a += parts) {
        const Level level{places_of(a),
                          own,
                          levels_.data() + margin_,
                          &planes(margin_, back ? part : 0),
                          &cells(0, first),
                          factor.data(),
                          rank(),
                          value_steps,
                          level_steps};
        const auto for_each_table = [&](const auto& visit) {
          for (Index w = 0; w < windows.size(); ++w) {
            const Span span = spans_[a * steps_.size() + windows.begin + w];
            const Index used = span.highest - span.lowest + 1;
            visit(cells.middleCols(first + w * most_levels + span.lowest, used),
                  factor.middleCols(span.lowest, used),
                  Matrix::Map(&slices(w * area, a), rank(), rank()));
          }
        };
        if (back) {
          for_each_table([](auto table, auto phi, auto slice) {
            multiply_blocks(slice, Form::plain, phi, Form::plain, table);
          });
          gather_level(level);
        } else {
          for_each_table([](auto table, auto /*phi*/, auto /*slice*/) { table.setZero(); });
          spread_level(level);
          for_each_table([](auto table, auto phi, auto slice) {
            multiply_blocks(table, Form::plain, phi, Form::transposed, slice);
          });
        }
        checkpoint();
      }
    });
  };
  planes.col(0).setZero();
  pixels(0) = Plane::Map(x, patches_.rows(), patches_.columns());
  sweep(false);
  Matrix core(slices.rows(), rank());
  multiply_blocks(slices, Form::plain, factor, Form::transposed, core);
  multiply_blocks(core, Form::plain, factor, Form::plain, slices);
  sweep(true);
  for (int part = 0; part < parts; ++part)
    Plane::Map(y, patches_.rows(), patches_.columns()) += pixels(part);
}

}  // namespace fiedler::anova
