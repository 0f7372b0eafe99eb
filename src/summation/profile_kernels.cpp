#include "summation/profile_kernels.hpp"

#include <limits>
#include <numbers>

#include "core/memory.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "summation/profile_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/exponential-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

template <Kernel Kind>
HWY_INLINE Pack kernel_value(Pack square, Pack height) {
  const Pack one = splat(1);
  if constexpr (Kind == Kernel::multiquadric || Kind == Kernel::inverse_multiquadric) {
    const Pack root = hn::Sqrt(square + one);
    return hn::IfThenElseZero(square <= splat(std::numeric_limits<double>::max()),
                              Kind == Kernel::multiquadric ? height * root : height / root);
  } else {
    Pack s = square;
    if constexpr (Kind == Kernel::laplacian) s = hn::Sqrt(square);
    if constexpr (Kind == Kernel::matern32) s = hn::Sqrt(square * splat(3));
    if constexpr (Kind == Kernel::matern52) s = hn::Sqrt(square * splat(5));
    Pack value = exp_of_negative(s);
    if constexpr (Kind == Kernel::matern32) value = hn::MulAdd(value, s, value);
    if constexpr (Kind == Kernel::matern52) {
      value = value * hn::MulAdd(hn::MulAdd(s, splat(1.0 / 3), one), s, one);
    }
    return hn::IfThenElseZero(s <= splat(underflow_decay), value);
  }
}

template <Kernel Kind>
void evaluate_all(double height, double* squares, Index count) {
  Index i = 0;
  // Two packs at a time, since each is one long chain of dependent operations.
  for (; i + 2 * lanes <= count; i += 2 * lanes) {
    const Pack first = kernel_value<Kind>(load(squares + i), splat(height));
    const Pack second = kernel_value<Kind>(load(squares + i + lanes), splat(height));
    store(first, squares + i);
    store(second, squares + i + lanes);
  }
  if (i < count) store(kernel_value<Kind>(load(squares + i), splat(height)), squares + i);
}

}  // namespace

void built_in_values(Kernel kernel, double height, double* squares, Index count) {
  constexpr std::array evaluators{
      evaluate_all<Kernel::gaussian>,     evaluate_all<Kernel::laplacian>,
      evaluate_all<Kernel::multiquadric>, evaluate_all<Kernel::inverse_multiquadric>,
      evaluate_all<Kernel::matern32>,     evaluate_all<Kernel::matern52>};
  evaluators.at(static_cast<std::size_t>(kernel))(height, squares, count);
}

void split_values(const InnerPolynomial& inner, bool near, const double* values, double* squares,
                  Index count) {
  const Pack scale = splat(4 / inner.square);
  for (Index i = 0; i < count; i += lanes) {
    const Pack square = load(squares + i);
    const auto inside = square <= splat(inner.square);
    const Pack value = load(values + i);
    if (hn::AllFalse(doubles, inside)) {
      store(near ? zeros() : value, squares + i);
      continue;
    }
    // Clenshaw's recurrence.
    const Pack twice = hn::MulSub(hn::IfThenElseZero(inside, square), scale, splat(2));
    Pack newer = zeros();
    Pack older = zeros();
    for (std::size_t k = inner.coefficients.size() - 1; k > 0; --k) {
      const Pack next = hn::MulAdd(twice, newer, splat(inner.coefficients[k]) - older);
      older = newer;
      newer = next;
    }
    const Pack smooth = hn::MulAdd(twice * splat(0.5), newer, splat(inner.coefficients[0]) - older);
    store(near ? hn::IfThenElseZero(inside, value - smooth) : hn::IfThenElse(inside, smooth, value),
          squares + i);
  }
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(built_in_values);
HWY_EXPORT(split_values);

void evaluate_built_in(Kernel kernel, double height, double* squares, Index count) {
  HWY_DYNAMIC_DISPATCH(built_in_values)(kernel, height, squares, count);
}

void split_at_polynomial(const InnerPolynomial& inner, bool near, const double* values,
                         double* squares, Index count) {
  HWY_DYNAMIC_DISPATCH(split_values)(inner, near, values, squares, count);
}

}  // namespace fiedler
#endif
