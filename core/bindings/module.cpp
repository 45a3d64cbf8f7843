#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <exception>
#include <string_view>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "sortd/protocol/imported.hpp"
#include "sortd/support/duplicates.hpp"
#include "sortd/support/kernel.hpp"

// NOLINTNEXTLINE: the macro's expansion is pybind11's.
PYBIND11_MODULE(_core, module) {
  using namespace sortd;
  using namespace sortd::python;

  py::register_local_exception_translator([](std::exception_ptr error) {
    try {
      std::rethrow_exception(std::move(error));
    } catch (const PluginFailure& failure) {
      failure.raise();
    } catch (const Stopped& stopped) {
      if (stopped.reason == Stop::time) {
        py::set_error(py::module_::import("sortd._support.limits").attr("OutOfTime"), "");
        return;
      }
      py::set_error(PyExc_MemoryError, "this needs more memory than is available; "
                                       "try it on a slice of the set, or on fewer rows");
    }
  });

  module.attr("MAX_DEPTH") = largest_depth_limit;
  module.attr("ANY_DEPTH") = any_depth;
  module.attr("DEEPEST_TREE") = deepest_tree;
  module.attr("UNBOUNDED") = unbounded;
  module.def("kernels", [] {
    std::vector<std::string_view> names;
    for (const Kernel kernel : supported_kernels()) {
      names.push_back(name_of(kernel));
    }
    return names;
  });
  module.def("first_equivalents", [](const Array<std::uint8_t>& features) {
    return first_equivalents(to_table(features));
  });
  // A pickle may look for a compiled objective's class here.
  module.attr("__getattr__") = py::module_::import("sortd._pickles").attr("__getattr__");
  bind_objectives(module);
  bind_engine(module);
  bind_queries(bind_forest(module));
  bind_evaluation(module);
  bind_inputs(module);
}
