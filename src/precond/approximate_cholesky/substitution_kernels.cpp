// The SIMD kernels behind factor.hpp.
#include "precond/approximate_cholesky/factor.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "precond/approximate_cholesky/substitution_kernels.cpp"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/panel-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

using elimination::Columns;
using elimination::Multiplier;
using elimination::Run;

constexpr Index entries_ahead = 128;

// One vector's entry. Scalar instructions spare the broadcasts that PanelRow<1> would make.
struct Scalar {
  static Scalar zero() { return {0}; }
  static Scalar at(const double* panel, Index index) { return {panel[index]}; }
  void put(double* panel, Index index) const { panel[index] = value; }
  void add(Scalar other) { value += other.value; }
  void add(double factor, Scalar other) { value += factor * other.value; }
  void scale(double factor) { value *= factor; }

  double value;
};

template <int Width>
using RowOf = std::conditional_t<Width == 1, Scalar, PanelRow<Width>>;

// Calls work(length), with a constant where the loops over a column are worth unrolling.
template <int Width, int Length = 1, class Work>
HWY_INLINE void with_length(int length, const Work& work) {
  if constexpr (Width > 1 || Length > 8) {
    work(length);
  } else if (length == Length) {
    work(std::integral_constant<int, Length>());
  } else {
    with_length<Width, Length + 1>(length, work);
  }
}

template <int Width>
void forward(const Columns& columns, double* work) {
  using Row = RowOf<Width>;
  const Multiplier* entries = columns.entries.data();
  Index first = columns.first;
  for (const Run run : columns.runs) {
    with_length<Width>(run.length, [=](auto length) HWY_ATTR {
      const Multiplier* entry = entries;
      for (Index column = first; column < first + run.columns; ++column, entry += length) {
        const Row source = Row::at(work, column);
        hwy::Prefetch(entry + entries_ahead);
        const int count = length;
#pragma GCC unroll 8
        for (int i = 0; i < count; ++i) {
          const Index row = entry[i].row;
          Row target = Row::at(work, row);
          target.add(entry[i].value, source);
          target.put(work, row);
        }
      }
    });
    entries += Index{run.columns} * run.length;
    first += run.columns;
  }
}

template <int Width>
void backward(const Columns& columns, const double* b, double* x) {
  using Row = RowOf<Width>;
  const Multiplier* entries = columns.entries.data() + columns.entries.size();
  const double* inverse_pivots = columns.inverse_pivots.data();
  const Index first = columns.first;
  Index end = columns.rows().end;
  for (auto run = columns.runs.rbegin(); run != columns.runs.rend(); ++run) {
    const Index begin = end - run->columns;
    with_length<Width>(run->length, [=](auto length) HWY_ATTR {
      const Multiplier* entry = entries;
      for (Index column = end - 1; column >= begin; --column) {
        entry -= length;
        hwy::Prefetch(entry - entries_ahead);
        Row sum = Row::at(b, column);
        sum.scale(inverse_pivots[column - first]);
        Row other = Row::zero();
        int i = length;
#pragma GCC unroll 4
        for (; i > 1; i -= 2) {
          sum.add(entry[i - 1].value, Row::at(x, entry[i - 1].row));
          other.add(entry[i - 2].value, Row::at(x, entry[i - 2].row));
        }
        if (i > 0) other.add(entry->value, Row::at(x, entry->row));
        sum.add(other);
        sum.put(x, column);
      }
    });
    entries -= Index{run->columns} * run->length;
    end = begin;
  }
}

template <int Width, bool ToPlaces>
void move_rows(const std::int32_t* places, const double* scaling, Range rows, const double* from,
               double* to) {
  for (Index i = rows.begin; i < rows.end; ++i) {
    auto row = RowOf<Width>::at(from, ToPlaces ? i : places[i]);
    if (scaling != nullptr) row.scale(scaling[i]);
    row.put(to, ToPlaces ? places[i] : i);
  }
}

}  // namespace

void move_to_places_kernel(const Indices& places, const double* scaling, Range rows, const Panel& x,
                           double* work) {
  with_width(x.width(), [&](auto width) {
    move_rows<width, true>(places.data(), scaling, rows, x.data(), work);
  });
}

void move_from_places_kernel(const Indices& places, const double* scaling, Range rows,
                             const double* work, Panel& y) {
  with_width(y.width(), [&](auto width) {
    move_rows<width, false>(places.data(), scaling, rows, work, y.data());
  });
}

void substitute_forward_kernel(const Columns& columns, Index width, double* work) {
  with_width(width, [&](auto fixed) { forward<fixed>(columns, work); });
}

void substitute_backward_kernel(const Columns& columns, Index width, const double* b, double* x) {
  with_width(width, [&](auto fixed) { backward<fixed>(columns, b, x); });
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(move_to_places_kernel);
HWY_EXPORT(move_from_places_kernel);
HWY_EXPORT(substitute_forward_kernel);
HWY_EXPORT(substitute_backward_kernel);

void elimination::move_to_places(const Indices& places, const double* scaling, Range rows,
                                 const Panel& x, double* work) {
  HWY_DYNAMIC_DISPATCH(move_to_places_kernel)(places, scaling, rows, x, work);
}

void elimination::move_from_places(const Indices& places, const double* scaling, Range rows,
                                   const double* work, Panel& y) {
  HWY_DYNAMIC_DISPATCH(move_from_places_kernel)(places, scaling, rows, work, y);
}

void elimination::substitute_forward(const Columns& columns, Index width, double* work) {
  HWY_DYNAMIC_DISPATCH(substitute_forward_kernel)(columns, width, work);
}

void elimination::substitute_backward(const Columns& columns, Index width, const double* b,
                                      double* x) {
  HWY_DYNAMIC_DISPATCH(substitute_backward_kernel)(columns, width, b, x);
}

}  // namespace fiedler
#endif
