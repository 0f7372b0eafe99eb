#include "denoise/anova/lattice_sum.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/blas.hpp"
#include "core/dense.hpp"
#include "core/progress.hpp"

namespace fiedler::anova {
namespace {

constexpr Index most_levels = 256;

// A longer chunk has longer runs, and its pixels' lines fall out of the cache between two windows.
constexpr Index longest_chunk = 16'384;

// More windows at a time share more reads of the pixels, and each needs memory for its core.
constexpr Index most_together = 24;

}  // namespace

double LatticeSum::bytes(Index pixels, Index windows, Index rank) {
  const Index cores =
      std::min(windows, most_together) * rank * round_up(rank) * (most_levels + rank);
  return 3.2 * static_cast<double>(pixels * windows) + 8 * static_cast<double>(cores + 2 * pixels);
}

// What is left out is semidefinite, so its diagonal bounds its entries.
Matrix LatticeSum::factor_for(const Vector& levels, double sigma, double tol) {
  constexpr Index step = 4;
  const Index count = levels.size();
  const auto [values, vectors] =
      symmetric_spectrum(Matrix::NullaryExpr(count, count, [&](Index a, Index b) {
        return std::exp(-std::pow((levels[a] - levels[b]) / sigma, 2));
      }));
  const Matrix whole = (vectors * values.cwiseMax(0).cwiseSqrt().asDiagonal()).transpose();
  Index rank = step;
  while (rank < count && whole.topRows(count - rank).colwise().squaredNorm().maxCoeff() > tol / 4)
    rank += step;
  Matrix factor = Matrix::Zero(rank, count);
  factor.bottomRows(std::min(rank, count)) = whole.bottomRows(std::min(rank, count));
  return factor;
}

LatticeSum::LatticeSum(const Patches& patches, const Windows& windows, const Matrix& factor)
    : patches_(patches),
      margin_(round_up(2 * patches.centre() + 1)),
      rank_(factor.rows()),
      factor_(Matrix::Zero(round_up(rank_), factor.cols())),
      windows_(windows.size()) {
  factor_.topRows(rank_) = factor;
  sort_places();
  std::vector<std::uint8_t> levels(places_.size() + 2 * margin_);
  std::ranges::copy(patches.level_of(), levels.begin() + margin_);
  const Index count = std::ssize(windows);
  const int parts = parts_for(10 * static_cast<double>(patches.size() * count));
  for_each_part(parts, [&](int part) {
    for (Index chunk = 0; chunk + 1 < std::ssize(chunk_starts_); ++chunk) {
      for (Index w = part; w < count; w += parts)
        add_runs(chunk, levels.data() + margin_, steps_of(windows[w]), windows_[w]);
      checkpoint();
    }
  });
}

void LatticeSum::sort_places() {
  std::vector<Index> starts(factor_.cols() + 1);
  for (const std::uint8_t level : patches_.level_of()) ++starts[level + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  chunk_starts_ = first_chunks_ = {0};
  for (Index level = 0; level < factor_.cols(); ++level) {
    const Index size = starts[level + 1] - starts[level];
    const Index chunks = (size + longest_chunk - 1) / longest_chunk;
    for (Index k = 1; k <= chunks; ++k) chunk_starts_.push_back(starts[level] + size * k / chunks);
    first_chunks_.push_back(first_chunks_.back() + chunks);
  }
  places_.resize(starts.back());
  for (std::int32_t place = 0; const std::uint8_t level : patches_.level_of())
    places_[starts[level]++] = place++;
}

// The feature nearest the centre is a, so that the windows' pixels lie in few rows.
LatticeSum::Steps LatticeSum::steps_of(const std::vector<Index>& window) const {
  Indices starts;
  for (const Index feature : window)
    starts.push_back(static_cast<std::int32_t>(patches_.start(feature)));
  std::ranges::sort(starts, {}, [&](Index start) { return std::abs(start - patches_.centre()); });
  const auto mask = [&](std::size_t k) -> std::uint8_t { return k < window.size() ? 255 : 0; };
  starts.resize(3, starts[0]);
  return {-starts[0], starts[1] - starts[0], starts[2] - starts[0], mask(1), mask(2)};
}

std::span<const std::int32_t> LatticeSum::places_of(Index chunk) const {
  return {places_.data() + chunk_starts_[chunk], places_.data() + chunk_starts_[chunk + 1]};
}

// A counting sort by the level b.
void LatticeSum::add_runs(Index chunk, const std::uint8_t* levels, Steps steps,
                          Runs& window) const {
  const std::span<const std::int32_t> places = places_of(chunk);
  window.pixel_step = steps.pixel;
  window.members.resize(places_.size());
  window.thirds.resize(places_.size());
  std::array<std::uint16_t, most_levels> next{};
  for (const std::int32_t place : places) ++next[levels[place + steps.second] & steps.second_mask];
  for (std::uint16_t b = 0, end = 0; std::uint16_t & count : next) {
    const std::uint16_t begin = end;
    end += std::exchange(count, begin);
    if (end > begin) window.runs.push_back({b, end});
    ++b;
  }
  window.starts.push_back(std::ssize(window.runs));
  std::uint16_t* members = &window.members[chunk_starts_[chunk]];
  std::uint8_t* thirds = &window.thirds[chunk_starts_[chunk]];
  for (std::uint16_t member = 0; const std::int32_t place : places) {
    const std::uint16_t at = next[levels[place + steps.second] & steps.second_mask]++;
    members[at] = member++;
    thirds[at] = levels[place + steps.third] & steps.third_mask;
  }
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
  const Index stride = factor_.rows();
  const Index area = rank_ * stride;
  const Index plane = round_up(std::ssize(places_) + 2 * margin_);
  const Index space = longest_chunk + (most_levels + 1) * stride;
  const auto parts = static_cast<int>(
      std::min<Index>(parts_for(5.0 * static_cast<double>(patches_.size() * windows.size())), 8));
  const auto scratch =
      pool_.borrow(parts * (plane + space) + factor_.size() + windows.size() * area * count);
  auto planes = Matrix::Map(scratch.data(), plane, parts);
  auto spaces = Matrix::Map(planes.data() + planes.size(), space, parts);
  auto factor = Matrix::Map(spaces.data() + spaces.size(), stride, count);
  auto slices = Matrix::Map(factor.data() + factor.size(), windows.size() * area, count);
  factor = factor_;  // on cache lines
  const auto pixels = [&](int part) {
    return Plane::Map(&planes(margin_, part), patches_.rows(), patches_.stride())
        .leftCols(patches_.columns());
  };

  // Windows whose pixels are neighbours go one after the other.
  std::vector<Index> order(windows.size());
  std::iota(order.begin(), order.end(), windows.begin);
  std::ranges::stable_sort(order, {}, [&](Index w) { return windows_[w].pixel_step; });

  const auto run_level = [&](Index a, int part, bool back) {
    for (Index chunk = first_chunks_[a]; chunk < first_chunks_[a + 1]; ++chunk) {
      for (const Index w : order) {
        const Runs& own = windows_[w];
        (back ? gather_batch : spread_batch)(
            {places_of(chunk),
             &planes(margin_ + own.pixel_step, back ? part : 0),
             {own.runs.data() + own.starts[chunk], own.runs.data() + own.starts[chunk + 1]},
             &own.members[chunk_starts_[chunk]],
             &own.thirds[chunk_starts_[chunk]],
             factor.data(),
             rank_,
             stride,
             &slices((w - windows.begin) * area, a),
             &spaces(0, part),
             &spaces(longest_chunk, part)});
      }
      checkpoint();
    }
  };
  const auto sweep = [&](bool back) {
    for_each_part(parts, [&](int part) {
      if (back) planes.col(part).setZero();
      for (Index a = part; a < count; a += parts) {
        if (!back) slices.col(a).setZero();
        run_level(a, part, back);
      }
    });
  };
  planes.col(0).setZero();
  pixels(0) = Plane::Map(x, patches_.rows(), patches_.columns());
  sweep(false);
  Matrix core(slices.rows(), rank_);
  multiply_blocks(slices, Form::plain, factor.topRows(rank_), Form::transposed, core);
  multiply_blocks(core, Form::plain, factor.topRows(rank_), Form::plain, slices);
  sweep(true);
  for (int part = 0; part < parts; ++part)
    Plane::Map(y, patches_.rows(), patches_.columns()) += pixels(part);
}

}  // namespace fiedler::anova
