// The extension module fiedler._core. python/fiedler/_core.pyi declares its contents.
#include <exception>

#include "bindings.hpp"
#include "core/parallel.hpp"
#include "fiedler/error.hpp"

NB_MODULE(_core, module) {
  using namespace fiedler;
  using namespace fiedler::python;

  nb::register_exception_translator([](const std::exception_ptr& exception, void*) {
    try {
      std::rethrow_exception(exception);
    } catch (const InputError& error) {
      PyErr_SetObject(PyExc_ValueError, to_text(error.what()).ptr());
    }
  });

  module.def("version", &version);
  module.def("instruction_set", &instruction_set);
  module.def("threads", &threads);
  module.def("set_threads", &set_threads);
  module.def("for_each_part", [](int parts, nb::handle work) {
    run_unlocked([&] {
      for_each_part(parts, [&](int part) {
        const nb::gil_scoped_acquire locked;
        work(part);
      });
    });
  });
  module.def("devices", [] { return to_texts(run_unlocked(devices)); });
  module.def("device", &device);
  module.def("set_device", [](std::string_view name) { run_unlocked([&] { set_device(name); }); });
  bind_operators(module);
  bind_sparse(module);
  bind_fourier(module);
  bind_filter(module);
  bind_raw_data(module);
  bind_tasks(module);
  bind_mesh(module);
  bind_solves(module);
  bind_decomposition(module);
  bind_data(module);
  bind_regression(module);
  bind_estimators(module);
  bind_denoise(module);
}
