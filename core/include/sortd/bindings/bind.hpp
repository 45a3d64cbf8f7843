// `sortd::bind` for a module made with PYBIND11_MODULE. It builds more slowly than plugin.hpp, but
// a constructor may take any type that pybind11 converts, and the module may hold other things.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstddef>
#include <exception>
#include <string>
#include <utility>

#include "sortd/bindings/plugin.hpp"

// This header does not use these, but plugins' sources rely on its including them.
#include <cmath>
#include <condition_variable>
#include <deque>
#include <numeric>
#include <thread>

#include "sortd/bindings/arrays.hpp"
#include "sortd/losses/direct.hpp"

namespace sortd::inline v1 {
namespace python {

struct Pybind11Api {
  template <class T> class Object {
  public:
    decltype(auto) read(const abi::Argument& argument, std::size_t place) {
      // NOLINTNEXTLINE(*-const-cast): Python's objects are never constant.
      const py::handle given(static_cast<PyObject*>(const_cast<void*>(argument.data)));
      if (!caster_.load(given, true)) {
        throw py::type_error("Argument " + std::to_string(place + 1) +
                             " of the objective's constructor must be a " + py::type_id<T>() +
                             ", not " + Py_TYPE(given.ptr())->tp_name + ".");
      }
      return py::detail::cast_op<T>(std::move(caster_));
    }

  private:
    py::detail::make_caster<T> caster_;
  };

  /// Throwing inside a bound function lets all of the module's own translators see it.
  static void raise(const std::exception_ptr& error) {
    const py::cpp_function rethrow([&] { std::rethrow_exception(error); });
    Py_DecRef(PyObject_CallNoArgs(rethrow.ptr()));
  }

  /// A conversion may need temporaries to live on, which pybind11 allows only in such a scope.
  using Scope = py::detail::loader_life_support;
};

} // namespace python

/// Adds the class `name` to `module`. `Arguments` are those of `T`'s constructor.
template <class T, class... Arguments>
void bind(const pybind11::module_& module, const char* name) {
  if constexpr (explain_objective<T>()) {
    using Type = abi::Exported<python::Pybind11Api, T, Arguments...>;
    if (!python::add_class(module.ptr(), name, Type::table())) {
      throw pybind11::error_already_set();
    }
  }
}

} // namespace sortd::inline v1
