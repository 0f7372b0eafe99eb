// Binds the readers, the writer of images and the generator of point clouds.
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <cstdint>

#include "bindings.hpp"
#include "fiedler/generate.hpp"
#include "fiedler/sparse_io.hpp"

namespace fiedler::python {
namespace {

nb::object points_and_warnings(const std::filesystem::path& path, const ReadOptions& options) {
  Input input = run_unlocked([&] { return read_input(path, options); });
  return nb::make_tuple(to_numpy(std::move(input.points)), to_texts(input.warnings));
}

nb::object samples_and_type(const std::filesystem::path& path) {
  const auto given = give_to_python(run_unlocked([&] { return read_image(path); }));
  Image& image = *given.first;
  const auto array = [&]<class Sample>(std::vector<Sample>& samples) -> nb::object {
    return nb::ndarray<nb::numpy, Sample>(
               samples.data(),
               {static_cast<size_t>(image.rows), static_cast<size_t>(image.columns),
                static_cast<size_t>(image.channels)},
               given.second)
        .cast();
  };
  return nb::make_tuple(image.has_reals() ? array(image.reals) : array(image.samples),
                        static_cast<int>(image.kind), image.bits);
}

// The samples are doubles if the image has reals, and else of 16 bits.
void write_samples(const nb::ndarray<nb::ro, nb::ndim<3>, nb::c_contig, nb::device::cpu>& samples,
                   int kind, int bits, const std::filesystem::path& path) {
  Image image{static_cast<Index>(samples.shape(0)),
              static_cast<Index>(samples.shape(1)),
              static_cast<int>(samples.shape(2)),
              bits,
              {},
              static_cast<SampleKind>(kind)};
  const auto fill = [&]<class Sample>(std::vector<Sample>& to) {
    to.assign(static_cast<const Sample*>(samples.data()),
              static_cast<const Sample*>(samples.data()) + samples.size());
  };
  image.has_reals() ? fill(image.reals) : fill(image.samples);
  run_unlocked([&] { write_image(image, path); });
}

void construct_read_options(ReadOptions* self, std::string_view kind,
                            const std::vector<std::string>& columns, std::optional<bool> header,
                            std::string_view delimiter, std::string_view decimal,
                            Index skip_lines) {
  const auto mark = [](std::string_view text) {
    return text.empty() ? std::nullopt : std::optional(text.front());
  };
  new (self) ReadOptions{
      parse_input_kind(kind), columns, {mark(delimiter), mark(decimal), header, skip_lines}};
}

nb::object graph_fields(const std::filesystem::path& path, const ReadOptions& options) {
  SparseInput input = run_unlocked([&] { return read_sparse(path, options); });
  const nb::object matrix = nb::cast(SparseMatrix());
  nb::cast<SparseMatrix&>(matrix).swap(input.matrix);
  return nb::make_tuple(matrix, input.directed, to_texts(input.nodes), to_texts(input.warnings));
}

/// The arrays of compressed rows, which take over the matrix's storage.
nb::object matrix_fields(const std::filesystem::path& path, const ReadOptions& options) {
  SparseInput input = run_unlocked([&] { return read_sparse(path, options); });
  const auto given = give_to_python(SparseMatrix());
  SparseMatrix& matrix = *given.first;
  matrix.swap(input.matrix);
  if (matrix.nonZeros() == 0) matrix.reserve(1);  // NumPy needs an address
  const auto array = [&]<class Scalar>(Scalar* data, Index size) {
    return nb::ndarray<nb::numpy, Scalar>(data, {static_cast<size_t>(size)}, given.second);
  };
  return nb::make_tuple(nb::make_tuple(array(matrix.valuePtr(), matrix.nonZeros()),
                                       array(matrix.innerIndexPtr(), matrix.nonZeros()),
                                       array(matrix.outerIndexPtr(), matrix.rows() + 1)),
                        nb::make_tuple(matrix.rows(), matrix.cols()), to_texts(input.warnings));
}

nb::object points_and_labels(std::string_view shape, Index n, std::uint64_t seed) {
  Sample sample = run_unlocked([&] { return generate(parse_shape(shape), n, seed); });
  return nb::make_tuple(to_numpy(std::move(sample.points)), to_numpy(std::move(sample.labels)));
}

}  // namespace

void bind_data(nb::module_& module) {
  module.def("read_points", &points_and_warnings);
  module.def("read_image", &samples_and_type);
  module.def("write_image", &write_samples);
  nb::class_<ReadOptions>(module, "ReadOptions")
      .def("__init__", &construct_read_options, nb::arg(), nb::arg(), nb::arg().none(), nb::arg(),
           nb::arg(), nb::arg())
      .def("set_comments",
           [](ReadOptions& options, std::string_view mark) { options.table.comments = mark; })
      .def_rw("directed", &ReadOptions::directed)
      .def_rw("symmetrize", &ReadOptions::symmetrize)
      .def_rw("sum_repeats", &ReadOptions::sum_repeats);
  module.def("read_graph", &graph_fields);
  module.def("read_matrix", &matrix_fields);
  module.def("generate", &points_and_labels);
}

}  // namespace fiedler::python
