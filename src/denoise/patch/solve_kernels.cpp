// (I + mu L) u = data on a tile, by conjugate gradients with Jacobi's preconditioner.
//
// The graph is T W T, for the stored weights W and the second scales T. In z = T (u - data) the
// system is (M - mu W) z = r, with a diagonal M, so that a product needs no scaling. An iteration
// is one sweep down the tile, since the sums of its product also give the next residual's norm.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/progress.hpp"
#include "denoise/patch/tile.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "denoise/patch/solve_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "denoise/patch/floats-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::patch::HWY_NAMESPACE {
namespace {

constexpr Index most_iterations = 200;

// The three colours, and the scales.
constexpr Index most_planes = 4;

// One row of W times planes that are zero outside the image. They share the loads of the weights.
class RowProduct {
 public:
  RowProduct(std::span<const Offset> stencil, const Tile& tile)
      : stencil_(stencil), tile_(tile), row_size_(std::ssize(stencil) * tile.width) {}

  void move_to(Index y) {
    row_ = y;
    terms_.clear();
    const Index stride = tile_.second_scales.stride;
    const std::uint16_t* weights = tile_.weights + y * row_size_;
    for (const auto [dy, dx, distance] : stencil_) {
      terms_.push_back({weights, dy * stride + dx});
      if (dy <= y) terms_.push_back({weights - dy * row_size_ - dx, -dy * stride - dx});
      weights += tile_.width;
    }
  }

  // The planes' rows of sums follow one another.
  void multiply(std::span<const Floats> planes, float* sums) const {
    if (planes.size() == 1) return multiply<1, 8>(planes, sums);
    if (planes.size() == 2) return multiply<2, 4>(planes, sums);
    planes.size() == 3 ? multiply<3, 4>(planes, sums) : multiply<4, 2>(planes, sums);
  }

 private:
  struct Term {
    const std::uint16_t* weights;
    Index shift;
  };

  template <int Planes, int Count>
  HWY_NOINLINE void multiply(std::span<const Floats> planes, float* sums) const {
    const float* rows[Planes];
    for (int c = 0; c < Planes; ++c) rows[c] = planes[c][row_];
    Index x = 0;
    for (; x + Count * lanes <= tile_.width; x += Count * lanes) stretch<Count>(rows, x, sums);
    for (; x + 2 * lanes <= tile_.width; x += 2 * lanes) stretch<2>(rows, x, sums);
    if (x < tile_.width) stretch<1>(rows, x, sums);
  }

  // The terms jump about, so they also fetch the next row's weights, from first to last.
  template <int Count, int Planes>
  HWY_INLINE void stretch(const float* const (&rows)[Planes], Index x, float* sums) const {
    const std::uint16_t* ahead = tile_.weights + (row_ + 1) * row_size_ + x * std::ssize(stencil_);
    Pack totals[Planes][Count];
    for (int c = 0; c < Planes; ++c) {
      for (Pack& total : totals[c]) total = zeros();
    }
    for (const auto [weights, shift] : terms_) {
      for (Index k = 0; k < Count * lanes / 2; k += 2 * strip) prefetch(ahead + k);
      ahead += Count * lanes / 2;
      HWY_UNROLL(8)
      for (int k = 0; k < Count; ++k) {
        const Pack weight = load(weights + x + k * lanes);
        HWY_UNROLL(4)
        for (int c = 0; c < Planes; ++c)
          totals[c][k] = hn::MulAdd(weight, load(rows[c] + shift + x + k * lanes), totals[c][k]);
      }
    }
    HWY_UNROLL(4)
    for (int c = 0; c < Planes; ++c) {
      HWY_UNROLL(8)
      for (int k = 0; k < Count; ++k) store(totals[c][k], sums + c * tile_.width + x + k * lanes);
    }
  }

  std::span<const Offset> stencil_;
  const Tile& tile_;
  Index row_size_;
  Index row_ = 0;
  std::vector<Term> terms_;
};

// The solve of one channel, row by row.
class Iteration {
 public:
  Iteration(const TileChannel& channel, const Tile& tile, double smoothing)
      : planes_(channel), tile_(tile), smoothing_(smoothing) {}

  void scale_input(Index y) const {
    float* input = planes_.direction[y];
    const float* scales = tile_.second_scales[y];
    for (Index x = 0, width = tile_.width; x < width; x += lanes)
      store(load(input + x) * load(scales + x), input + x);
  }

  // From the row of W T 1, and that of W times the scaled input.
  void begin(Index y, const float* degrees, const float* sums) {
    const Pack mu = splat(smoothing_);
    const float* scales = tile_.second_scales[y];
    const float* inside = tile_.inside;
    float* data = planes_.sums[y];
    float* residual = planes_.guide[y];
    float* diagonal = planes_.diagonal[y];
    Pack largest = splat(largest_);
    for (Index x = 0, width = tile_.width; x < width; x += lanes) {
      const Pack within = load(inside + x);
      const Pack scale = load(scales + x);
      const Pack plain = hn::MulAdd(mu * scale, load(degrees + x), splat(1));
      largest = hn::Max(largest, plain);
      store(plain / hn::MulAdd(scale, scale, splat(1) - within), diagonal + x);
      store(mu * within * hn::NegMulAdd(load(degrees + x), load(data + x), load(sums + x)),
            residual + x);
      store(zeros(), data + x);
    }
    largest_ = hn::GetLane(hn::MaxOfLanes(singles, largest));
  }

  // Takes the last step, and forms the next direction.
  void advance(Index y) const {
    const Pack alpha = splat(alpha_);
    const Pack beta = splat(beta_);
    float* correction = planes_.sums[y];
    float* residual = planes_.guide[y];
    float* direction = planes_.direction[y];
    const float* product = planes_.totals[y];
    const float* diagonal = planes_.diagonal[y];
    for (Index x = 0, width = tile_.width; x < width; x += lanes) {
      const Pack p = load(direction + x);
      const Pack r = hn::NegMulAdd(alpha, load(product + x), load(residual + x));
      store(hn::MulAdd(alpha, p, load(correction + x)), correction + x);
      store(r, residual + x);
      store(hn::MulAdd(beta, p, r * hn::ApproximateReciprocal(load(diagonal + x))), direction + x);
    }
  }

  // From the row of W times the direction.
  void multiply(Index y, const float* sums) {
    const Pack mu = splat(smoothing_);
    const float* inside = tile_.inside;
    const float* residual = planes_.guide[y];
    const float* direction = planes_.direction[y];
    const float* diagonal = planes_.diagonal[y];
    float* product = planes_.totals[y];
    Pack totals[4]{zeros(), zeros(), zeros(), zeros()};
    for (Index x = 0, width = tile_.width; x < width; x += lanes) {
      const Pack p = load(direction + x);
      const Pack r = load(residual + x);
      const Pack q = load(inside + x) * hn::NegMulAdd(mu, load(sums + x), load(diagonal + x) * p);
      const Pack inverse = hn::ApproximateReciprocal(load(diagonal + x));
      store(q, product + x);
      totals[0] = hn::MulAdd(p, q, totals[0]);
      totals[1] = hn::MulAdd(r * inverse, r, totals[1]);
      totals[2] = hn::MulAdd(r * inverse, q, totals[2]);
      totals[3] = hn::MulAdd(q * inverse, q, totals[3]);
    }
    for (int k = 0; k < 4; ++k) sums_[k] += sum_lanes(totals[k]);
  }

  // Returns a bound on the root mean square of the residual of the unscaled system.
  double end_sweep() {
    const auto [pq, rr, rq, qq] = std::exchange(sums_, {});
    alpha_ = pq > 0 ? rr / pq : 0;
    const double next = std::max(rr - 2 * alpha_ * rq + alpha_ * alpha_ * qq, 0.0);
    beta_ = rr > 0 ? next / rr : 0;
    return std::sqrt(largest_ * next / static_cast<double>(tile_.rows * tile_.columns));
  }

  void finish(Index y) const {
    const Pack alpha = splat(alpha_);
    const float* correction = planes_.sums[y];
    const float* direction = planes_.direction[y];
    const float* scales = tile_.second_scales[y];
    const float* inside = tile_.inside;
    float* estimate = planes_.estimate[y];
    for (Index x = 0, width = tile_.width; x < width; x += lanes) {
      const Pack z = hn::MulAdd(alpha, load(direction + x), load(correction + x));
      add_to(z / (load(scales + x) + (splat(1) - load(inside + x))), estimate + x);
    }
  }

  [[nodiscard]] const Floats& direction() const { return planes_.direction; }

 private:
  TileChannel planes_;
  const Tile& tile_;
  double smoothing_;
  double largest_ = 1;  // of the diagonal of I + mu L
  double alpha_ = 0;
  double beta_ = 0;
  std::array<double, 4> sums_{};  // p' q, and r' r, r' q and q' q in the preconditioner's metric
};

}  // namespace

TileOutcome smooth_kernel(const Pass& pass, std::span<const Offset> stencil, double tol,
                          Tile& tile) {
  const Index reach = stencil.back().dy;
  RowProduct product(stencil, tile);
  const AlignedArray scratch(most_planes * tile.width / 2);
  auto* const sums = reinterpret_cast<float*>(scratch.data());
  std::vector<Iteration> channels;
  for (const TileChannel& channel : tile.channels) {
    channels.emplace_back(channel, tile, channels.empty() ? pass.smoothing : pass.chroma_smoothing);
  }
  std::vector<Iteration*> active;
  for (Iteration& channel : channels) active.push_back(&channel);

  // The product's input is made ready `reach` rows ahead of it.
  const auto sweep = [&](void (Iteration::*prepare)(Index) const, bool first) {
    std::vector<Floats> planes;
    planes.reserve(most_planes);
    for (const Iteration* channel : active) planes.push_back(channel->direction());
    if (first) planes.push_back(tile.second_scales);
    const float* degrees = sums + std::ssize(active) * tile.width;
    for (Index y = -reach; y < tile.rows; ++y) {
      if (y + reach < tile.rows) {
        for (const Iteration* channel : active) (channel->*prepare)(y + reach);
      }
      if (y < 0) continue;
      product.move_to(y);
      product.multiply(planes, sums);
      for (const float* own = sums; Iteration * channel : active) {
        first ? channel->begin(y, degrees, own) : channel->multiply(y, own);
        own += tile.width;
      }
    }
    checkpoint();
  };
  sweep(&Iteration::scale_input, true);
  TileOutcome outcome;
  while (!active.empty()) {
    sweep(&Iteration::advance, false);
    ++outcome.iterations;
    std::erase_if(active, [&](Iteration* channel) {
      const double residual = channel->end_sweep();
      if (residual > tol && outcome.iterations < most_iterations) return false;
      outcome.residual = std::isnan(residual) ? INFINITY : std::max(outcome.residual, residual);
      for (Index y = 0; y < tile.rows; ++y) channel->finish(y);
      return true;
    });
  }
  return outcome;
}

}  // namespace fiedler::patch::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler::patch {

HWY_EXPORT(smooth_kernel);

TileOutcome smooth(const Pass& pass, std::span<const Offset> stencil, double tol, Tile& tile) {
  return HWY_DYNAMIC_DISPATCH(smooth_kernel)(pass, stencil, tol, tile);
}

}  // namespace fiedler::patch
#endif
