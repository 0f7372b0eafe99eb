// The SIMD kernels behind level_product.hpp.
#include "precond/multigrid/level_product.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "precond/multigrid/level_product_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/panel-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

using multigrid::Lanes;
using multigrid::LevelProduct;
using multigrid::slice_height;
using multigrid::Terms;

// x[columns[i]] in lane i. Broadcasts and blends take fewer steps than a gather instruction.
template <Index Count, class Tag>
HWY_INLINE hn::Vec<Tag> gathered(Tag tag, const float* x, const std::int32_t* columns) {
  if constexpr (Count == 1) {
    return hn::Set(tag, x[static_cast<std::uint32_t>(*columns)]);
#if HWY_TARGET != HWY_SCALAR
  } else {
    const auto low = gathered<Count / 2>(tag, x, columns);
    const auto high = gathered<Count / 2>(tag, x, columns + Count / 2);
    constexpr hn::Repartition<double, Tag> pairs;
    if constexpr (Count == 2) {
      return hn::OddEven(high, low);
    } else if constexpr (Count == 4) {
      return hn::BitCast(tag, hn::OddEven(hn::BitCast(pairs, high), hn::BitCast(pairs, low)));
    } else {
      return hn::OddEvenBlocks(high, low);
    }
#endif
  }
}

// One vector: the lanes of a register are the rows of a slice.
void multiply_vector(const LevelProduct<float>& matrix, Range slices, const float* x,
                     const Terms<float>& terms, float* y) {
  constexpr hn::CappedTag<float, slice_height> tag;
  constexpr Index step = hn::MaxLanes(tag);
  const Index* starts = matrix.starts.data();
  const std::int32_t* columns = matrix.columns.data();
  const float* values = matrix.values.data();
  const float* diagonal = matrix.diagonal.size() == 0 ? nullptr : matrix.diagonal.data();
  const float* addend = terms.addend;
  const auto product = hn::Set(tag, static_cast<float>(terms.product));
  const auto input = hn::Set(tag, static_cast<float>(terms.input));
  const auto extra = hn::Set(tag, static_cast<float>(terms.extra));
  for (Index slice = slices.begin; slice < slices.end; ++slice) {
    for (Index lane = 0; lane < slice_height; lane += step) {
      auto sum = hn::Zero(tag);
      for (Index k = starts[slice] + lane, end = starts[slice + 1]; k < end; k += slice_height) {
        sum = hn::MulAdd(hn::LoadU(tag, values + k), gathered<step>(tag, x, columns + k), sum);
      }
      const Index row = slice * slice_height + lane;
      sum = sum * product;
      if (diagonal != nullptr) {
        sum = hn::MulAdd(hn::MulAdd(product, hn::LoadU(tag, diagonal + row), input),
                         hn::LoadU(tag, x + row), sum);
      }
      if (addend != nullptr) sum = hn::MulAdd(extra, hn::LoadU(tag, addend + row), sum);
      hn::StoreU(sum, tag, y + row);
    }
  }
}

// A panel: the lanes of a register are its columns.
template <class Real, int Width>
void multiply_panel(const LevelProduct<Real>& matrix, Range slices, const Real* x,
                    const Terms<Real>& terms, Real* y) {
  constexpr hn::CappedTag<Real, Width> tag;
  constexpr Index step = hn::MaxLanes(tag);
  const Index* starts = matrix.starts.data();
  const std::int32_t* columns = matrix.columns.data();
  const Real* values = matrix.values.data();
  const Real* diagonal = matrix.diagonal.size() == 0 ? nullptr : matrix.diagonal.data();
  const Real* addend = terms.addend;
  const auto product = static_cast<Real>(terms.product);
  const auto input = static_cast<Real>(terms.input);
  const auto extra = hn::Set(tag, static_cast<Real>(terms.extra));
  for (Index slice = slices.begin; slice < slices.end; ++slice) {
    for (Index lane = 0; lane < Width; lane += step) {
      hn::Vec<decltype(tag)> sums[slice_height];
      for (auto& sum : sums) sum = hn::Zero(tag);
      for (Index k = starts[slice], end = starts[slice + 1]; k < end; k += slice_height) {
#pragma GCC unroll 8
        for (Index i = 0; i < slice_height; ++i) {
          sums[i] = hn::MulAdd(hn::Set(tag, values[k + i]),
                               hn::LoadU(tag, x + Index{columns[k + i]} * Width + lane), sums[i]);
        }
      }
#pragma GCC unroll 8
      for (Index i = 0; i < slice_height; ++i) {
        const Index row = slice * slice_height + i;
        const Index place = row * Width + lane;
        auto sum = sums[i] * hn::Set(tag, product);
        if (diagonal != nullptr) {
          sum = hn::MulAdd(hn::Set(tag, product * diagonal[row] + input), hn::LoadU(tag, x + place),
                           sum);
        }
        if (addend != nullptr) sum = hn::MulAdd(extra, hn::LoadU(tag, addend + place), sum);
        hn::StoreU(sum, tag, y + place);
      }
    }
  }
}

template <class Real>
void multiply_slices(const LevelProduct<Real>& matrix, Range slices, Index width, const Real* x,
                     const Terms<Real>& terms, Real* y) {
  if constexpr (std::is_same_v<Real, float>) {
    if (width == 1) return multiply_vector(matrix, slices, x, terms, y);
  }
  with_width(width, [&](auto fixed) { multiply_panel<Real, fixed>(matrix, slices, x, terms, y); });
}

template <int Width>
Lanes largest_of_width(const double* scales, Range rows, const double* x) {
  Lanes largest{};
  Index row = rows.begin;
  if constexpr (Width == 1) {
    Pack most = zeros();
    for (; row + lanes <= rows.end; row += lanes) {
      most = hn::Max(most, hn::Abs(load(scales + row) * load(x + row)));
    }
    largest[0] = hn::GetLane(hn::MaxOfLanes(doubles, most));
  }
  for (; row < rows.end; ++row) {
    for (int j = 0; j < Width; ++j) {
      largest[j] = std::max(largest[j], std::abs(scales[row] * x[row * Width + j]));
    }
  }
  return largest;
}

Lanes largest_scaled(const double* scales, Range rows, Index width, const double* x) {
  Lanes largest{};
  with_width(width, [&](auto fixed) { largest = largest_of_width<fixed>(scales, rows, x); });
  return largest;
}

template <int Width, class From, class To>
void convert_of_width(const double* scales, const Lanes factors, Range rows, const From* x,
                      To* HWY_RESTRICT y) {
  for (Index row = rows.begin; row < rows.end; ++row) {
    for (int j = 0; j < Width; ++j) {
      y[row * Width + j] = static_cast<To>(scales[row] * x[row * Width + j] * factors[j]);
    }
  }
}

template <class From, class To>
void convert(const double* scales, const Lanes& factors, Range rows, Index width, const From* x,
             To* y) {
  with_width(width, [&](auto fixed) { convert_of_width<fixed>(scales, factors, rows, x, y); });
}

template <class Real>
multigrid::Kernels<Real> kernels_in() {
  return {multiply_slices<Real>, largest_scaled, convert<double, Real>, convert<Real, double>};
}

}  // namespace

void single_cycle_kernels(multigrid::Kernels<float>& found) { found = kernels_in<float>(); }
void double_cycle_kernels(multigrid::Kernels<double>& found) { found = kernels_in<double>(); }

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(single_cycle_kernels);
HWY_EXPORT(double_cycle_kernels);

template <>
multigrid::Kernels<float> multigrid::kernels() {
  Kernels<float> found{};
  HWY_DYNAMIC_DISPATCH(single_cycle_kernels)(found);
  return found;
}

template <>
multigrid::Kernels<double> multigrid::kernels() {
  Kernels<double> found{};
  HWY_DYNAMIC_DISPATCH(double_cycle_kernels)(found);
  return found;
}

}  // namespace fiedler
#endif
