// What the parts of the extension module share: passing arrays, text and control to and from
// Python.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>

#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "core/blas_buffers.hpp"
#include "fiedler/points.hpp"
#include "fiedler/runtime.hpp"

namespace fiedler::python {

namespace nb = nanobind;

void bind_operators(nb::module_& module);
void bind_sparse(nb::module_& module);
void bind_tasks(nb::module_& module);
void bind_solves(nb::module_& module);
void bind_decomposition(nb::module_& module);
void bind_data(nb::module_& module);
void bind_regression(nb::module_& module);
void bind_estimators(nb::module_& module);
void bind_fourier(nb::module_& module);
void bind_denoise(nb::module_& module);
void bind_filter(nb::module_& module);
void bind_raw_data(nb::module_& module);
void bind_mesh(nb::module_& module);

/// A matrix as `_convert.columns` leaves it: aligned, and with positive strides.
using Array = nb::ndarray<const double, nb::ndim<2>, nb::device::cpu>;

inline Eigen::Map<const Matrix, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>> view(
    const Array& array) {
  return {array.data(),
          static_cast<Index>(array.shape(0)),
          static_cast<Index>(array.shape(1)),
          {array.stride(1), array.stride(0)}};
}

/// A view of what `_convert.points` returns, which the caller keeps alive.
inline Points points_of(nb::handle rows) {
  if (nb::isinstance<SparseMatrix>(rows)) return Points(nb::cast<const SparseMatrix&>(rows));
  nb::ndarray<const float, nb::ndim<2>, nb::device::cpu> floats;
  if (!nb::try_cast(rows, floats, false)) return Points(view(nb::cast<Array>(rows, false)));
  return Points(Points::Dense<float>(floats.data(), static_cast<Index>(floats.shape(0)),
                                     static_cast<Index>(floats.shape(1)),
                                     {floats.stride(1), floats.stride(0)}));
}

using LabelArray = nb::ndarray<const Index, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

inline Labels labels_of(const LabelArray& labels) {
  return Labels::Map(labels.data(), static_cast<Index>(labels.size()));
}

/// Moves `value` into a capsule, which can then own an array that points into it.
template <class Value>
std::pair<Value*, nb::capsule> give_to_python(Value value) {
  auto held = std::make_unique<Value>(std::move(value));
  nb::capsule owner(held.get(), [](void* data) noexcept { delete static_cast<Value*>(data); });
  return {held.release(), std::move(owner)};
}

/// A NumPy array that takes over the storage of a matrix or, with one axis, of a vector.
template <class Scalar, int Columns>
nb::object to_numpy(Eigen::Matrix<Scalar, Eigen::Dynamic, Columns>&& matrix) {
  const auto [held, owner] = give_to_python(std::move(matrix));
  const size_t shape[] = {static_cast<size_t>(held->rows()), static_cast<size_t>(held->cols())};
  using Result = nb::ndarray<nb::numpy, Scalar, nb::f_contig>;
  nb::object array = Result(held->data(), Columns == 1 ? 1 : 2, shape, owner).cast();
  // Integers arrive as numpy.longlong, whose scalars are no instances of numpy.int64.
  if constexpr (std::is_integral_v<Scalar>) array = array.attr("view")("int64");
  return array;
}

/// Messages may quote file names and contents, which need not be UTF-8.
inline nb::object to_text(std::string_view message) {
  const nb::bytes bytes(message.data(), message.size());
  return bytes.attr("decode")("utf-8", "backslashreplace");
}

inline nb::object to_texts(const std::vector<std::string>& messages) {
  nb::list texts;
  for (const std::string& message : messages) texts.append(to_text(message));
  return nb::tuple(texts);
}

/// Options pass as a dictionary.
template <class Value>
void take(const nb::dict& fields, const char* key, Value& value) {
  value = nb::cast<Value>(fields[key]);
}

inline std::string text(const nb::dict& fields, const char* key) {
  return nb::cast<std::string>(fields[key]);
}

/// Runs `work` without the GIL. An exception from a signal handler, as on Ctrl-C, stops it.
template <class Work>
auto run_unlocked(const Work& work) {
  const Monitor monitor([](const Progress&) {
    const nb::gil_scoped_acquire locked;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  });
  const nb::gil_scoped_release unlocked;
  threads();
  reserve_blas_buffers();  // a program may lower its limits at any time
  return work();
}

}  // namespace fiedler::python
