// The SIMD kernels behind conjugate_passes.hpp. Every width divides a cache line, so a kernel takes
// a strip as one long vector whose factors repeat from line to line.
#include <vector>

#include "core/parallel.hpp"
#include "krylov/conjugate_passes.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "krylov/conjugate_passes_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

// Calls work(tag, entry, first, second) on all entries. The last two are the entry's places in two
// lines of factors or sums, which stay in registers meanwhile.
template <class Work>
HWY_INLINE void for_each_pack(Range entries, double* two_lines, const Work& work) {
  constexpr Index count = line / lanes;
  Pack kept[2 * count];
  for (Index i = 0; i < 2 * count; ++i) kept[i] = load(two_lines + i * lanes);
  Index entry = entries.begin;
  for (; entry + line <= entries.end; entry += line) {
    for (Index i = 0; i < count; ++i) work(doubles, entry + i * lanes, kept[i], kept[count + i]);
  }
  for (Index i = 0; i < 2 * count; ++i) store(kept[i], two_lines + i * lanes);
  constexpr hn::CappedTag<double, 1> one;
  for (Index i = 0; entry + i < entries.end; ++i) {
    auto first = hn::LoadU(one, two_lines + i);
    auto second = hn::LoadU(one, two_lines + line + i);
    work(one, entry + i, first, second);
    hn::StoreU(first, one, two_lines + i);
    hn::StoreU(second, one, two_lines + line + i);
  }
}

}  // namespace

void strip_dots_kernel(const double* x, const double* y, const double* other, Range entries,
                       double* two_lines) {
  for_each_pack(entries, two_lines,
                [=](auto tag, Index i, auto& with_y, auto& with_other) HWY_ATTR {
                  const auto own = hn::LoadU(tag, x + i);
                  with_y = hn::MulAdd(own, hn::LoadU(tag, y + i), with_y);
                  if (other != nullptr)
                    with_other = hn::MulAdd(own, hn::LoadU(tag, other + i), with_other);
                });
}

void add_steps_kernel(const double* from, const double* y, double* result, Range entries,
                      double* two_lines) {
  for_each_pack(entries, two_lines, [=](auto tag, Index i, auto& step, auto& squares) HWY_ATTR {
    const auto sum = hn::MulAdd(step, hn::LoadU(tag, y + i), hn::LoadU(tag, from + i));
    hn::StoreU(sum, tag, result + i);
    squares = hn::MulAdd(sum, sum, squares);
  });
}

void step_and_turn_kernel(const double* z, double* p, double* x, Range entries, double* two_lines) {
  for_each_pack(entries, two_lines, [=](auto tag, Index i, auto& step, auto& ratio) HWY_ATTR {
    const auto direction = hn::LoadU(tag, p + i);
    hn::StoreU(hn::MulAdd(step, direction, hn::LoadU(tag, x + i)), tag, x + i);
    hn::StoreU(hn::MulAdd(ratio, direction, hn::LoadU(tag, z + i)), tag, p + i);
  });
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(strip_dots_kernel);
HWY_EXPORT(add_steps_kernel);
HWY_EXPORT(step_and_turn_kernel);

namespace {

// Runs a kernel on all strips and threads. Its two lines start as the two numbers that `start` has
// for each column. Returns the sums of what they become.
template <class Kernel>
Matrix sweep_strips(const Interleaving& shape, const Matrix& start, const Kernel& kernel) {
  constexpr double entry_ns = 0.5;
  const Index length = shape.rows * shape.width;
  const int parts = parts_for(entry_ns * static_cast<double>(length * shape.strips));
  std::vector<Matrix> sums(parts, Matrix::Zero(shape.columns(), 2));
  for_each_part(parts, [&](int part) {
    const Range own = share(length, part, parts);
    for (Index strip = 0; strip < shape.strips; ++strip) {
      const auto column = [&](Index i) { return strip * shape.width + i % shape.width; };
      Eigen::Matrix<double, line, 2> lines;
      for (Index i = 0; i < line; ++i) lines.row(i) = start.row(column(i));
      kernel(Range{strip * length + own.begin, strip * length + own.end}, lines.data());
      for (Index i = 0; i < line; ++i) sums[part].row(column(i)) += lines.row(i);
    }
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  return std::move(sums[0]);
}

}  // namespace

Matrix strip_dots(const Interleaving& shape, const Panel& x, const Panel& y, const Panel* other) {
  const double* second = other != nullptr ? other->data() : nullptr;
  return sweep_strips(shape, Matrix::Zero(shape.columns(), 2), [&](Range entries, double* lines) {
    HWY_DYNAMIC_DISPATCH(strip_dots_kernel)(x.data(), y.data(), second, entries, lines);
  });
}

Matrix add_steps(const Interleaving& shape, const Panel& from, const Vector& steps, const Panel& y,
                 Panel& result) {
  Matrix start = Matrix::Zero(shape.columns(), 2);
  start.col(0) = steps;
  const Matrix sums = sweep_strips(shape, start, [&](Range entries, double* lines) {
    HWY_DYNAMIC_DISPATCH(add_steps_kernel)(from.data(), y.data(), result.data(), entries, lines);
  });
  return sums.col(1);
}

void step_and_turn(const Interleaving& shape, const Vector& steps, const Vector& ratios,
                   const Panel& z, Panel& p, Panel& x) {
  Matrix start(shape.columns(), 2);
  start.col(0) = steps;
  start.col(1) = ratios;
  sweep_strips(shape, start, [&](Range entries, double* lines) {
    HWY_DYNAMIC_DISPATCH(step_and_turn_kernel)(z.data(), p.data(), x.data(), entries, lines);
  });
}

}  // namespace fiedler
#endif
