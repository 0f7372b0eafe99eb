// Binds the readers and the generator of point clouds.
#include <nanobind/stl/filesystem.h>

#include <cstdint>

#include "bindings.hpp"
#include "fiedler/generate.hpp"
#include "fiedler/io.hpp"

namespace fiedler::python {
namespace {

nb::object points_and_warnings(const std::filesystem::path& path) {
  Input input = run_unlocked([&] { return read_input(path); });
  return nb::make_tuple(to_numpy(std::move(input.points)), to_texts(input.warnings));
}

nb::object samples_and_bits(const std::filesystem::path& path) {
  const auto [image, owner] = give_to_python(run_unlocked([&] { return read_image(path); }));
  const nb::ndarray<nb::numpy, std::uint16_t> samples(
      image->samples.data(),
      {static_cast<size_t>(image->rows), static_cast<size_t>(image->columns),
       static_cast<size_t>(image->channels)},
      owner);
  return nb::make_tuple(samples, image->bits);
}

nb::object points_and_labels(std::string_view shape, Index n, std::uint64_t seed) {
  Sample sample = run_unlocked([&] { return generate(parse_shape(shape), n, seed); });
  return nb::make_tuple(to_numpy(std::move(sample.points)), to_numpy(std::move(sample.labels)));
}

}  // namespace

void bind_data(nb::module_& module) {
  module.def("read_points", &points_and_warnings);
  module.def("read_image", &samples_and_bits);
  module.def("generate", &points_and_labels);
}

}  // namespace fiedler::python
