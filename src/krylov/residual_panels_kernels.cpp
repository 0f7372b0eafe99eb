// The SIMD kernels behind residual_panels.hpp.
#include <vector>

#include "core/parallel.hpp"
#include "krylov/residual_panels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "krylov/residual_panels_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "core/panel-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace fiedler::HWY_NAMESPACE {
namespace {

// Rows whose part of a panel stays in L1 while each of its lanes is moved.
constexpr Index stretch_rows = 256;

template <int Width>
void residual_rows(const double* x, const double* weighted, const double* values,
                   const double* stresses, Range rows, double* HWY_RESTRICT image, Matrix& sums) {
  using Tag = hn::CappedTag<double, Width>;
  constexpr Tag tag;
  constexpr int step = static_cast<int>(hn::MaxLanes(tag));
  constexpr int count = Width / step;
  hn::Vec<Tag> totals[3][count];
  for (auto& row : totals) {
    for (auto& total : row) total = hn::Zero(tag);
  }
  for (Index row = rows.begin; row < rows.end; ++row) {
    const auto stress = hn::Set(tag, stresses != nullptr ? stresses[row] : 1);
    for (Index i = 0; i < count; ++i) {
      const Index place = row * Width + i * step;
      const auto mx = hn::LoadU(tag, weighted + place);
      const auto residual =
          hn::NegMulAdd(hn::LoadU(tag, values + i * step), mx, hn::LoadU(tag, image + place));
      hn::StoreU(residual, tag, image + place);
      totals[0][i] = hn::MulAdd(stress * residual, stress * residual, totals[0][i]);
      totals[1][i] = hn::MulAdd(mx, mx, totals[1][i]);
      totals[2][i] = hn::MulAdd(hn::LoadU(tag, x + place), mx, totals[2][i]);
    }
  }
  for (int j = 0; j < 3; ++j) {
    for (Index i = 0; i < count; ++i) hn::StoreU(totals[j][i], tag, &sums(i * step, j));
  }
}

// The compiler turns the loop over a constant width into shuffles.
template <class Columns>
void load_rows(const Columns& columns, Range rows, Panel& panel) {
  with_width(panel.width(), [&](auto width) {
    const auto* from = columns.data();
    const Index stride = columns.outerStride();
    double* HWY_RESTRICT to = panel.data();
    const auto move = [&](auto count) {
      for (Index row = rows.begin; row < rows.end; ++row) {
        for (Index lane = 0; lane < width; ++lane) {
          to[row * width + lane] = lane < count ? from[lane * stride + row] : 0;
        }
      }
    };
    columns.cols() == width ? move(width) : move(columns.cols());
  });
}

template <class Columns>
void store_rows(const Panel& panel, std::span<const Index> chosen, const Vector& factors,
                Range rows, Columns& columns) {
  with_width(panel.width(), [&](auto width) {
    for (Index begin = rows.begin; begin < rows.end; begin += stretch_rows) {
      const Index end = std::min(rows.end, begin + stretch_rows);
      for (Index j = 0; j < std::ssize(chosen); ++j) {
        const double* from = panel.data() + chosen[j];
        const double factor = factors[chosen[j]];
        auto* HWY_RESTRICT to = columns.col(j).data();
        for (Index row = begin; row < end; ++row) {
          to[row] = static_cast<typename Columns::Scalar>(factor * from[row * width]);
        }
      }
    }
  });
}

}  // namespace

void form_residuals_kernel(const Panel& x, const Panel& weighted, const double* values,
                           const double* stresses, Range rows, Panel& image, Matrix& sums) {
  with_width(x.width(), [&](auto width) {
    residual_rows<width>(x.data(), weighted.data(), values, stresses, rows, image.data(), sums);
  });
}

void load_floats_kernel(const ConstFloatBlock& columns, Range rows, Panel& panel) {
  load_rows(columns, rows, panel);
}

void load_doubles_kernel(const ConstBlock& columns, Range rows, Panel& panel) {
  load_rows(columns, rows, panel);
}

void store_floats_kernel(const Panel& panel, std::span<const Index> chosen, const Vector& factors,
                         Range rows, FloatBlock& columns) {
  store_rows(panel, chosen, factors, rows, columns);
}

void store_doubles_kernel(const Panel& panel, std::span<const Index> chosen, const Vector& factors,
                          Range rows, Block& columns) {
  store_rows(panel, chosen, factors, rows, columns);
}

}  // namespace fiedler::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fiedler {

HWY_EXPORT(form_residuals_kernel);
HWY_EXPORT(load_floats_kernel);
HWY_EXPORT(load_doubles_kernel);
HWY_EXPORT(store_floats_kernel);
HWY_EXPORT(store_doubles_kernel);

Matrix form_residuals(const Panel& x, const Panel& weighted, const Vector& values,
                      const Eigen::ArrayXd& stresses, Panel& image) {
  Vector padded = Vector::Zero(x.width());
  padded.head(values.size()) = values;
  const int parts = parts_for(static_cast<double>(x.flat().size()));
  std::vector<Matrix> sums(parts, Matrix(x.width(), 3));
  for_each_part(parts, [&](int part) {
    HWY_DYNAMIC_DISPATCH(form_residuals_kernel)
    (x, weighted, padded.data(), stresses.size() > 0 ? stresses.data() : nullptr,
     share(x.rows(), part, parts), image, sums[part]);
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  return sums[0].topRows(values.size());
}

void load_lanes(const ConstFloatBlock& columns, Panel& panel) {
  panel.resize(columns.rows(), columns.cols());
  for_each_share(panel.rows(), static_cast<double>(panel.width()), [&](Range rows) {
    HWY_DYNAMIC_DISPATCH(load_floats_kernel)(columns, rows, panel);
  });
}

void load_lanes(const ConstBlock& columns, Panel& panel) {
  panel.resize(columns.rows(), columns.cols());
  for_each_share(panel.rows(), static_cast<double>(panel.width()), [&](Range rows) {
    HWY_DYNAMIC_DISPATCH(load_doubles_kernel)(columns, rows, panel);
  });
}

void store_lanes(const Panel& panel, std::span<const Index> chosen, const Vector& factors,
                 FloatBlock columns) {
  for_each_share(panel.rows(), static_cast<double>(chosen.size()), [&](Range rows) {
    HWY_DYNAMIC_DISPATCH(store_floats_kernel)(panel, chosen, factors, rows, columns);
  });
}

void store_lanes(const Panel& panel, std::span<const Index> chosen, const Vector& factors,
                 Block columns) {
  for_each_share(panel.rows(), static_cast<double>(chosen.size()), [&](Range rows) {
    HWY_DYNAMIC_DISPATCH(store_doubles_kernel)(panel, chosen, factors, rows, columns);
  });
}

}  // namespace fiedler
#endif
