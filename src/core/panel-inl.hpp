// One row of a panel in SIMD registers. Include it as simd-inl.hpp is included.
#if defined(FIEDLER_CORE_PANEL_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef FIEDLER_CORE_PANEL_INL
#undef FIEDLER_CORE_PANEL_INL
#else
#define FIEDLER_CORE_PANEL_INL
#endif

#include <type_traits>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {

template <int Width>
class PanelRow {
 public:
  HWY_INLINE static PanelRow zero() {
    PanelRow row;
    for (auto& pack : row.packs_) pack = hn::Zero(tag);
    return row;
  }

  HWY_INLINE static PanelRow at(const double* panel, Index index) {
    PanelRow row;
    for (int i = 0; i < count; ++i) row.packs_[i] = hn::Load(tag, panel + index * Width + i * step);
    return row;
  }

  HWY_INLINE void put(double* panel, Index index) const {
    for (int i = 0; i < count; ++i) hn::Store(packs_[i], tag, panel + index * Width + i * step);
  }

  HWY_INLINE void add(const PanelRow& other) {
    for (int i = 0; i < count; ++i) packs_[i] = packs_[i] + other.packs_[i];
  }

  HWY_INLINE void add(double factor, const PanelRow& other) {
    const auto factors = hn::Set(tag, factor);
    for (int i = 0; i < count; ++i) packs_[i] = hn::MulAdd(factors, other.packs_[i], packs_[i]);
  }

  HWY_INLINE void subtract(double factor, const PanelRow& other) {
    const auto factors = hn::Set(tag, factor);
    for (int i = 0; i < count; ++i) packs_[i] = hn::NegMulAdd(factors, other.packs_[i], packs_[i]);
  }

  HWY_INLINE void scale(double factor) {
    for (auto& pack : packs_) pack = pack * hn::Set(tag, factor);
  }

 private:
  using Tag = hn::CappedTag<double, Width>;
  static constexpr Tag tag{};
  static constexpr int step = static_cast<int>(hn::MaxLanes(Tag()));
  static constexpr int count = Width / step;
  hn::Vec<Tag> packs_[count];
};

/// Calls work(std::integral_constant<int, width>).
template <class Work>
HWY_INLINE void with_width(Index width, const Work& work) {
  if (width == 8) return work(std::integral_constant<int, 8>());
  if (width == 4) return work(std::integral_constant<int, 4>());
  if (width == 2) return work(std::integral_constant<int, 2>());
  work(std::integral_constant<int, 1>());
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
