#include "learn/screen_kernels.hpp"

#include <hwy/cache_control.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "learn/screen_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

// SIMD runs across the centres of a panel, and several points share each load of it. GCC keeps the
// sums in registers only if every loop over them is unrolled.
template <int Width>
void expand_panels(const Eigen::MatrixXf& points, const Eigen::VectorXf& norms,
                   std::span<const std::int32_t> listed, const FloatPanels& centres,
                   Eigen::MatrixXf& squares) {
  using Tag = hn::CappedTag<float, Width>;
  constexpr Tag tag;
  constexpr int step = static_cast<int>(hn::MaxLanes(Tag()));
  constexpr int packs = Width / step;
  constexpr int together = HWY_MIN(8, HWY_MAX(1, 12 / packs));
  const Index dimensions = points.rows();
  const Index count = std::ssize(listed);
  for (Index first = 0; first < count; first += together) {
    const float* point[together];
    for (int p = 0; p < together; ++p) point[p] = &points(0, listed[HWY_MIN(first + p, count - 1)]);
    // The processor cannot follow so many short streams, so the loop fetches the next points.
    const Index next = HWY_MIN(listed[first] + together, points.cols() - together);
    const float* ahead = &points(0, HWY_MAX(next, 0));
    const float* panel = centres.entries.data();
    for (Index centre = 0; centre < centres.norms.size(); centre += Width) {
      hn::Vec<Tag> sums[together][packs];
      HWY_UNROLL(16)
      for (int k = 0; k < together * packs; ++k) sums[k / packs][k % packs] = hn::Zero(tag);
      for (Index axis = 0; axis < dimensions; ++axis, panel += Width) {
        hwy::Prefetch(ahead + axis * together);
        HWY_UNROLL(8)
        for (int p = 0; p < together; ++p) {
          const auto entry = hn::Set(tag, point[p][axis]);
          HWY_UNROLL(4)
          for (int k = 0; k < packs; ++k) {
            sums[p][k] = hn::MulAdd(entry, hn::LoadU(tag, panel + k * step), sums[p][k]);
          }
        }
      }
      HWY_UNROLL(8)
      for (int p = 0; p < together; ++p) {
        const Index place = HWY_MIN(first + p, count - 1);
        HWY_UNROLL(4)
        for (int k = 0; k < packs; ++k) {
          const auto both = hn::Set(tag, norms[listed[place]]) +
                            hn::LoadU(tag, &centres.norms[centre + k * step]);
          hn::StoreU(hn::MulAdd(hn::Set(tag, -2), sums[p][k], both), tag,
                     &squares(centre + k * step, place));
        }
      }
    }
  }
}

}  // namespace

void expanded_squares(const Eigen::MatrixXf& points, const Eigen::VectorXf& norms,
                      std::span<const std::int32_t> listed, const FloatPanels& centres,
                      Eigen::MatrixXf& squares) {
  if (centres.entries.rows() == FloatPanels::narrow) {
    expand_panels<FloatPanels::narrow>(points, norms, listed, centres, squares);
  } else {
    expand_panels<FloatPanels::wide>(points, norms, listed, centres, squares);
  }
}

double summed_squares(const double* a, const double* b, Index dimensions) {
  Pack sums[4] = {zeros(), zeros(), zeros(), zeros()};
  Index axis = 0;
  for (; axis + 4 * lanes <= dimensions; axis += 4 * lanes) {
    for (int k = 0; k < 4; ++k) {
      const Pack difference = load(a + axis + k * lanes) - load(b + axis + k * lanes);
      sums[k] = hn::MulAdd(difference, difference, sums[k]);
    }
  }
  for (; axis < dimensions; axis += lanes) {
    const Index left = dimensions - axis;
    const Pack difference = load_first(a + axis, left) - load_first(b + axis, left);
    sums[0] = hn::MulAdd(difference, difference, sums[0]);
  }
  return sum_lanes((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(expanded_squares);
HWY_EXPORT(summed_squares);

void expand_squares(const Eigen::MatrixXf& points, const Eigen::VectorXf& norms,
                    std::span<const std::int32_t> listed, const FloatPanels& centres,
                    Eigen::MatrixXf& squares) {
  HWY_DYNAMIC_DISPATCH(expanded_squares)(points, norms, listed, centres, squares);
}

double squared_distance(const double* a, const double* b, Index dimensions) {
  return HWY_DYNAMIC_DISPATCH(summed_squares)(a, b, dimensions);
}

}  // namespace fiedler
#endif
