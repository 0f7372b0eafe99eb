// The plain patch graph and its adjoint.
#include <cmath>

#include "core/progress.hpp"
#include "denoise/patch/reference.hpp"
#include "krylov/linear.hpp"

namespace fiedler::patch {
namespace {

// The pixels at which the edges of an offset start, and those at which they end. A plane with a
// margin gives them with that margin.
template <class Pixels>
auto starts(Pixels& plane, Offset offset) {
  return plane.block(0, std::max(-offset.dx, 0), plane.rows() - offset.dy,
                     plane.cols() - std::abs(offset.dx));
}

template <class Pixels>
auto ends(Pixels& plane, Offset offset) {
  return plane.block(offset.dy, std::max(offset.dx, 0), plane.rows() - offset.dy,
                     plane.cols() - std::abs(offset.dx));
}

template <class Visit>
void for_each_offset(std::span<const Offset> stencil, const Visit& visit) {
  for (std::size_t k = 0; k < stencil.size(); ++k) visit(k, stencil[k]);
  checkpoint();
}

void add_to_both(const Plane& values, Offset offset, Plane& sums) {
  starts(sums, offset) += values;
  ends(sums, offset) += values;
}

// Of `filtered` on both axes: returns the gradient in x, and adds to that in the taps.
template <int Radius>
Plane filter_adjoint(const Plane& x, const Taps<Radius>& taps, const Plane& y_bar,
                     Taps<Radius>& taps_bar) {
  const Plane half = filtered<Radius>(x, taps, Axis::down);
  const Plane half_bar = filtered<Radius>(padded(y_bar, 0, 2 * Radius), taps, Axis::across);
  for (int k = 1; k <= Radius; ++k) {
    const Index across = y_bar.cols();
    const Index down = y_bar.rows();
    taps_bar[k] +=
        (y_bar * (half.middleCols(Radius - k, across) + half.middleCols(Radius + k, across))).sum();
    taps_bar[k] +=
        (half_bar * (x.middleRows(Radius - k, down) + x.middleRows(Radius + k, down))).sum();
  }
  return filtered<Radius>(padded(half_bar, 2 * Radius, 0), taps, Axis::down);
}

Taps<patch_radius> patch_taps(const Pass& pass) {
  return {1, pass.patch_1, pass.patch_2, pass.patch_3};
}
Taps<spread_radius> spread_taps(const Pass& pass) { return {1, pass.spread_1, pass.spread_2}; }

class ShiftedLaplacian final : public Operator {
 public:
  ShiftedLaplacian(const PatchGraph& graph, const Plane& like, double smoothing)
      : graph_(graph), rows_(like.rows()), columns_(like.cols()), smoothing_(smoothing) {}

  [[nodiscard]] Index size() const override { return rows_ * columns_; }

  void multiply(ConstBlock x, Block y) const override {
    const Plane pixels = Plane::Map(x.data(), rows_, columns_);
    Plane::Map(y.data(), rows_, columns_) = pixels + smoothing_ * graph_.laplacian(pixels);
  }

 private:
  const PatchGraph& graph_;
  Index rows_, columns_;
  double smoothing_;
};

}  // namespace

Plane PatchGraph::squared_differences(Offset offset) const {
  Plane sum =
      patch_scale * pass_.contrast * (starts(guide_[0], offset) - ends(guide_[0], offset)).square();
  for (std::size_t c = 1; c < guide_.size(); ++c) {
    sum += patch_scale * pass_.chroma_contrast *
           (starts(guide_[c], offset) - ends(guide_[c], offset)).square();
  }
  return sum;
}

PatchGraph::PatchGraph(const Pass& pass, const Channels& guide)
    : pass_(pass), rows_(guide[0].rows()), columns_(guide[0].cols()), stencil_(offsets(pass)) {
  std::erase_if(stencil_, [&](Offset offset) {
    return offset.dy >= rows_ || std::abs(offset.dx) >= columns_;
  });
  similarities_ = weights_ = Channels(stencil_.size());
  constexpr double farthest = 60;  // beyond it a weight is nothing, and would become subnormal
  for (const Plane& plane : guide) guide_.push_back(mirror(plane, patch_radius));
  Plane degrees = Plane::Constant(rows_, columns_, pass.first_floor);
  for_each_offset(stencil_, [&](std::size_t k, Offset offset) {
    const Plane distances = filtered<patch_radius>(squared_differences(offset), patch_taps(pass));
    similarities_[k] =
        ((pass.slack - distances).min(0).max(-farthest) - pass.spatial * offset.distance).exp();
    add_to_both(similarities_[k], offset, degrees);
  });
  first_scales_ = degrees.rsqrt();

  degrees.setConstant(pass.second_floor);
  for_each_offset(stencil_, [&](std::size_t k, Offset offset) {
    const Plane normal = spread_scale * similarities_[k] * starts(first_scales_, offset) *
                         ends(first_scales_, offset);
    weights_[k] =
        filtered<spread_radius>(padded(normal, spread_radius, spread_radius), spread_taps(pass));
    add_to_both(weights_[k], offset, degrees);
  });
  second_scales_ = degrees.rsqrt();
  for_each_offset(stencil_, [&](std::size_t k, Offset offset) {
    weights_[k] *= starts(second_scales_, offset) * ends(second_scales_, offset);
  });
  degrees_ = adjacent(Plane::Ones(rows_, columns_));
}

Plane PatchGraph::adjacent(const Plane& x) const {
  Plane y = Plane::Zero(rows_, columns_);
  for_each_offset(stencil_, [&](std::size_t k, Offset offset) {
    starts(y, offset) += weights_[k] * ends(x, offset);
    ends(y, offset) += weights_[k] * starts(x, offset);
  });
  return y;
}

Plane PatchGraph::laplacian(const Plane& x) const { return degrees_ * x - adjacent(x); }

Plane PatchGraph::solve(const Plane& b, double smoothing, double tol) const {
  const Plane rest = smoothing * laplacian(b);
  const KrylovSolution found = conjugate_gradients(
      ShiftedLaplacian(*this, b, smoothing), Vector::Map(rest.data(), rest.size()), {.tol = tol});
  return b - Plane::Map(found.x.data(), rows_, columns_);
}

// For w = v s_i s_j with s = degrees^-1/2, a degree's gradient is -s^2 / 2 times the sum of w w_bar
// over its edges.
Channels PatchGraph::adjoint(const Channels& adjoints, const Channels& echoes,
                             const Channels& solutions, Pass& pass_bar) const {
  Channels bars(stencil_.size());
  Plane sums = Plane::Zero(rows_, columns_);
  for_each_offset(stencil_, [&](std::size_t k, Offset offset) {
    bars[k] = Plane::Zero(weights_[k].rows(), weights_[k].cols());
    for (std::size_t c = 0; c < solutions.size(); ++c) {
      const auto rises = starts(solutions[c], offset) - ends(solutions[c], offset);
      bars[k] += starts(adjoints[c], offset) * (ends(echoes[c], offset) - rises) +
                 ends(adjoints[c], offset) * (starts(echoes[c], offset) + rises);
    }
    add_to_both(bars[k] * weights_[k], offset, sums);
  });
  Plane degrees_bar = -second_scales_.square() / 2 * sums;
  pass_bar.second_floor += degrees_bar.sum();

  // Each entry of `bars` becomes the gradient in the logarithm of the first normalized weights.
  sums.setZero();
  Taps<spread_radius> spread_bar{};
  for_each_offset(stencil_, [&](std::size_t k, Offset offset) {
    const Plane spread_weights_bar =
        bars[k] * starts(second_scales_, offset) * ends(second_scales_, offset) +
        starts(degrees_bar, offset) + ends(degrees_bar, offset);
    const Plane normal = spread_scale * similarities_[k] * starts(first_scales_, offset) *
                         ends(first_scales_, offset);
    bars[k] =
        normal * filter_adjoint<spread_radius>(padded(normal, spread_radius, spread_radius),
                                               spread_taps(pass_), spread_weights_bar, spread_bar)
                     .block(spread_radius, spread_radius, normal.rows(), normal.cols());
    add_to_both(bars[k], offset, sums);
  });
  pass_bar.spread_1 += spread_bar[1];
  pass_bar.spread_2 += spread_bar[2];
  degrees_bar = -first_scales_.square() / 2 * sums;
  pass_bar.first_floor += degrees_bar.sum();

  Channels guide_bar(guide_.size(), Plane::Zero(guide_[0].rows(), guide_[0].cols()));
  Taps<patch_radius> patch_bar{};
  for_each_offset(stencil_, [&](std::size_t k, Offset offset) {
    Plane exponents_bar =
        bars[k] + similarities_[k] * (starts(degrees_bar, offset) + ends(degrees_bar, offset));
    pass_bar.spatial -= offset.distance * exponents_bar.sum();
    const double within_slack = (1 - 1e-14) * std::exp(-pass_.spatial * offset.distance);
    exponents_bar = (similarities_[k] < within_slack).select(exponents_bar, 0);
    pass_bar.slack += exponents_bar.sum();
    const Plane squares_bar =
        patch_scale * filter_adjoint<patch_radius>(squared_differences(offset), patch_taps(pass_),
                                                   -exponents_bar, patch_bar);
    for (std::size_t c = 0; c < guide_.size(); ++c) {
      const auto differences = starts(guide_[c], offset) - ends(guide_[c], offset);
      (c == 0 ? pass_bar.contrast : pass_bar.chroma_contrast) +=
          (squares_bar * differences.square()).sum();
      const Plane differences_bar =
          2 * (c == 0 ? pass_.contrast : pass_.chroma_contrast) * squares_bar * differences;
      starts(guide_bar[c], offset) += differences_bar;
      ends(guide_bar[c], offset) -= differences_bar;
    }
  });
  pass_bar.patch_1 += patch_bar[1];
  pass_bar.patch_2 += patch_bar[2];
  pass_bar.patch_3 += patch_bar[3];
  for (Plane& plane : guide_bar) plane = fold(plane, patch_radius);
  return guide_bar;
}

}  // namespace fiedler::patch
