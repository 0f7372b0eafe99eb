#include "neighbors/kernels.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "neighbors/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

template <class Tag>
HWY_INLINE auto load_at(Tag tag, const float* point, Index axis) {
  return hn::LoadU(tag, point + axis);
}

template <class Tag>
HWY_INLINE auto load_at(Tag tag, Scaled<double> point, Index axis) {
  return hn::LoadU(tag, point.data + axis);
}

template <class Tag>
HWY_INLINE auto load_at(Tag tag, Scaled<float> point, Index axis) {
  return hn::Set(tag, point.factor) *
         hn::PromoteTo(tag, hn::LoadU(hn::Rebind<float, Tag>(), point.data + axis));
}

template <class Real, class Left, class Right>
HWY_INLINE Real sum_of_squares(Left a, Right b, Index dimensions) {
  constexpr hn::CappedTag<Real, 64 / sizeof(Real)> tag;
  constexpr Index width = hn::MaxLanes(tag);
  auto even = hn::Zero(tag);
  auto odd = hn::Zero(tag);
  Index axis = 0;
  for (; axis + 2 * width <= dimensions; axis += 2 * width) {
    const auto first = load_at(tag, a, axis) - load_at(tag, b, axis);
    const auto second = load_at(tag, a, axis + width) - load_at(tag, b, axis + width);
    even = hn::MulAdd(first, first, even);
    odd = hn::MulAdd(second, second, odd);
  }
  if (axis + width <= dimensions) {
    const auto last = load_at(tag, a, axis) - load_at(tag, b, axis);
    even = hn::MulAdd(last, last, even);
    axis += width;
  }
  // Single lanes, since a compiler might round a plain loop differently for each type.
  constexpr hn::CappedTag<Real, 1> one;
  auto sum = hn::Set(one, hn::GetLane(hn::SumOfLanes(tag, even + odd)));
  for (; axis < dimensions; ++axis) {
    const auto difference = hn::Set(one, a[axis] - b[axis]);
    sum = hn::MulAdd(difference, difference, sum);
  }
  return hn::GetLane(sum);
}

template <class Tag, class Mask>
HWY_INLINE unsigned bits_of(Tag tag, Mask mask) {
  std::uint8_t bytes[8] = {};
  hn::StoreMaskBits(tag, mask, bytes);
  return bytes[0] + 256U * bytes[1];
}

// Each entry beyond the new one takes the larger of that and its predecessor.
HWY_INLINE void insert(std::int32_t site, float square, const SortedList& list) {
  constexpr hn::CappedTag<float, SortedList::step> reals;
  constexpr hn::RebindToSigned<decltype(reals)> integers;
  constexpr Index width = hn::MaxLanes(reals);
  const auto new_square = hn::Set(reals, square);
  const auto new_site = hn::Set(integers, site);
  auto known = hn::LoadU(integers, list.sites) == new_site;
  Index at = width;
  for (; at < list.length; at += width)
    known = hn::Or(known, hn::LoadU(integers, list.sites + at) == new_site);
  if (!hn::AllFalse(integers, known)) return;
  while ((at -= width) >= 0) {
    const auto own = hn::LoadU(reals, list.squares + at);
    const auto before = hn::LoadU(reals, list.squares + at - 1);
    const auto entering = hn::IfThenElse(hn::RebindMask(integers, new_square < before),
                                         hn::LoadU(integers, list.sites + at - 1), new_site);
    hn::StoreU(hn::IfThenElse(hn::RebindMask(integers, new_square < own), entering,
                              hn::LoadU(integers, list.sites + at)),
               integers, list.sites + at);
    hn::StoreU(hn::Min(own, hn::Max(before, new_square)), reals, list.squares + at);
  }
}

// A square that at least `wanted` of the screen are below, or infinity: that one among the minima
// of its strands. It spares an empty list most of the sites that would enter only to leave again.
HWY_INLINE float first_limit(const Screen& screen, Index wanted) {
  constexpr hn::CappedTag<float, widest_floats> tag;
  constexpr Index width = hn::MaxLanes(tag);
  constexpr Index strands = 32;
  if (wanted > strands * 3 / 4) return INFINITY;
  std::array<float, strands> minima{};
  for (Index first = 0; first < strands; first += width) {
    auto least = hn::Set(tag, INFINITY);
    for (Index i = first; i < screen.count; i += strands) {
      least =
          hn::Min(least, hn::LoadU(tag, screen.products + i) + hn::LoadU(tag, screen.squares + i));
    }
    hn::StoreU(least + hn::Set(tag, screen.own_square), tag, minima.data() + first);
  }
  constexpr hn::RebindToSigned<decltype(tag)> integers;
  auto limits = hn::Set(tag, INFINITY);
  for (Index first = 0; first < strands; first += width) {
    const auto own = hn::LoadU(tag, minima.data() + first);
    auto below = hn::Zero(integers);
    for (const float other : minima) {
      below =
          below - hn::VecFromMask(integers, hn::RebindMask(integers, hn::Set(tag, other) < own));
    }
    const auto too_few = below < hn::Set(integers, static_cast<std::int32_t>(wanted));
    limits = hn::IfThenElse(hn::RebindMask(tag, too_few), limits, hn::Min(limits, own));
  }
  return hn::GetLane(hn::MinOfLanes(tag, limits));
}

// A point's lines are fetched while the earlier ones are in use.
HWY_INLINE void fetch_ahead(const float* points, Index dimensions,
                            std::span<const std::int32_t> chosen, Index now) {
  constexpr Index ahead = 6;
  constexpr Index line_floats = 16;
  if (now + ahead >= std::ssize(chosen)) return;
  const float* point = points + chosen[now + ahead] * dimensions;
  for (Index axis = 0; axis < std::min<Index>(dimensions + line_floats - 1, 8 * line_floats);
       axis += line_floats) {
    __builtin_prefetch(point + axis);
  }
}

}  // namespace

void insert_site(std::int32_t site, float square, SortedList list) {
  if (square < list.squares[list.length - 1]) insert(site, square, list);
}

void insert_row(const Screen& screen, const std::int32_t* sites, std::int32_t own, SortedList list,
                std::vector<Offer>& offers) {
  constexpr hn::CappedTag<float, widest_floats> tag;
  constexpr Index width = hn::MaxLanes(tag);
  constexpr Index stretch = 64;  // the bits of a word
  const auto own_square = hn::Set(tag, screen.own_square);
  const float& last = list.squares[list.length - 1];
  const float most =
      std::isinf(last) ? first_limit(screen, list.length + (own >= 0 ? 1 : 0)) : last;
  for (Index first = 0; first < screen.count; first += stretch) {
    const auto limit = hn::Set(tag, std::min(most, last));
    std::uint64_t taken = 0;
    std::uint64_t given = 0;
    for (Index i = first; i < std::min(first + stretch, screen.count); i += width) {
      const auto squares =
          hn::LoadU(tag, screen.products + i) + hn::LoadU(tag, screen.squares + i) + own_square;
      taken |= std::uint64_t{bits_of(tag, squares < limit)} << (i - first);
      given |= std::uint64_t{bits_of(tag, squares < hn::LoadU(tag, screen.limits + i))}
               << (i - first);
    }
    for (; taken != 0; taken &= taken - 1) {
      const Index i = first + std::countr_zero(taken);
      if (sites[i] != own) insert(sites[i], screen.bound(i), list);
    }
    for (; given != 0; given &= given - 1) {
      const Index i = first + std::countr_zero(given);
      offers.push_back({sites[i], own, screen.bound(i)});
    }
  }
}

void gather_differences(const float* points, Index dimensions, std::span<const std::int32_t> chosen,
                        const float* centre, float* HWY_RESTRICT columns, float* squares) {
  for (Index i = 0; i < std::ssize(chosen); ++i, columns += dimensions) {
    fetch_ahead(points, dimensions, chosen, i);
    const float* point = points + chosen[i] * dimensions;
    for (Index axis = 0; axis < dimensions; ++axis) columns[axis] = point[axis] - centre[axis];
    squares[i] = sum_of_squares<float>(point, centre, dimensions);
  }
}

double double_square(Scaled<double> a, Scaled<double> b, Index dimensions) {
  return sum_of_squares<double>(a, b, dimensions);
}

double mixed_square(Scaled<double> a, Scaled<float> b, Index dimensions) {
  return sum_of_squares<double>(a, b, dimensions);
}

double widened_square(Scaled<float> a, Scaled<float> b, Index dimensions) {
  return sum_of_squares<double>(a, b, dimensions);
}

float float_square(const float* a, const float* b, Index dimensions) {
  return sum_of_squares<float>(a, b, dimensions);
}

Index screen_pairs(const Screen& screen, std::int32_t* HWY_RESTRICT passing) {
  constexpr hn::CappedTag<float, 16> tag;
  constexpr std::int32_t width = hn::MaxLanes(tag);
  const auto own_square = hn::Set(tag, screen.own_square);
  const auto own_limit = hn::Set(tag, screen.own_limit);
  Index passed = 0;
  std::int32_t i = 0;
  for (; i + width <= screen.count; i += width) {
    const auto bounds =
        hn::LoadU(tag, screen.products + i) + hn::LoadU(tag, screen.squares + i) + own_square;
    const auto within = bounds <= hn::Max(hn::LoadU(tag, screen.limits + i), own_limit);
    if (hn::AllFalse(tag, within)) continue;
    for (unsigned bits = bits_of(tag, within); bits != 0; bits &= bits - 1) {
      passing[passed++] = i + std::countr_zero(bits);
    }
  }
  for (; i < screen.count; ++i) {
    if (screen.bound(i) <= std::max(screen.limits[i], screen.own_limit)) passing[passed++] = i;
  }
  return passed;
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(double_square);
HWY_EXPORT(mixed_square);
HWY_EXPORT(widened_square);
HWY_EXPORT(float_square);
HWY_EXPORT(screen_pairs);
HWY_EXPORT(insert_site);
HWY_EXPORT(insert_row);
HWY_EXPORT(gather_differences);

void offer_site(std::int32_t site, float square, SortedList list) {
  HWY_DYNAMIC_DISPATCH(insert_site)(site, square, list);
}

void offer_row(const Screen& screen, const std::int32_t* sites, std::int32_t own, SortedList list,
               std::vector<Offer>& offers) {
  HWY_DYNAMIC_DISPATCH(insert_row)(screen, sites, own, list, offers);
}

void gather_centred(const float* points, Index dimensions, std::span<const std::int32_t> chosen,
                    const float* centre, float* columns, float* squares) {
  HWY_DYNAMIC_DISPATCH(gather_differences)(points, dimensions, chosen, centre, columns, squares);
}

double long_square_between(Scaled<double> a, Scaled<float> b, Index dimensions) {
  return HWY_DYNAMIC_DISPATCH(mixed_square)(a, b, dimensions);
}

double long_square_between(Scaled<float> a, Scaled<float> b, Index dimensions) {
  return HWY_DYNAMIC_DISPATCH(widened_square)(a, b, dimensions);
}

double long_square_between(Scaled<double> a, Scaled<double> b, Index dimensions) {
  return HWY_DYNAMIC_DISPATCH(double_square)(a, b, dimensions);
}

float rough_square_between(const float* a, const float* b, Index dimensions) {
  return HWY_DYNAMIC_DISPATCH(float_square)(a, b, dimensions);
}

Index list_passing(const Screen& screen, std::int32_t* passing) {
  return HWY_DYNAMIC_DISPATCH(screen_pairs)(screen, passing);
}

}  // namespace fiedler
#endif
