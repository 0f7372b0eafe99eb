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

template <int Width>
void forward(const Columns& columns, double* work) {
  using Row = PanelRow<Width>;
  const Multiplier* entry = columns.entries.data();
  Index column = columns.first;
  for (const Run run : columns.runs) {
    for (const Index end = column + run.columns; column < end; ++column) {
      const Row source = Row::at(work, column);
      for (const Multiplier* last = entry + run.length; entry < last; ++entry) {
        const Index row = entry->row;
        Row target = Row::at(work, row);
        target.add(entry->value, source);
        target.put(work, row);
      }
    }
  }
}

template <int Width>
void backward(const Columns& columns, const double* b, double* x) {
  using Row = PanelRow<Width>;
  const Multiplier* entry = columns.entries.data() + columns.entries.size();
  const double* inverse_pivot = columns.inverse_pivots.data() + columns.inverse_pivots.size();
  Index column = columns.rows().end;
  for (Index i = std::ssize(columns.runs) - 1; i >= 0; --i) {
    const Run run = columns.runs[i];
    for (const Index begin = column - run.columns; column > begin;) {
      Row sum = Row::at(b, --column);
      sum.scale(*--inverse_pivot);
      for (const Multiplier* first = entry - run.length; entry > first;) {
        --entry;
        sum.add(entry->value, Row::at(x, entry->row));
      }
      sum.put(x, column);
    }
  }
}

template <int Width, bool ToPlaces>
void move_rows(const std::int32_t* places, const double* scaling, Range rows, const double* from,
               double* to) {
  for (Index i = rows.begin; i < rows.end; ++i) {
    auto row = PanelRow<Width>::at(from, ToPlaces ? i : places[i]);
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
