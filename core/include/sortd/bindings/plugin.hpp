// All that a plugin includes: `SORTD_MODULE`, and `sortd::bind`, which turns an objective type
// into a Python class. Python's C API is used directly, as pybind11 alone would take several times
// as long to compile as the rest of a plugin.
#pragma once

#include <Python.h>

#include <array>
#include <exception>
#include <new>
#include <stdexcept>
#include <utility>

#include "sortd/protocol/exported.hpp"

namespace sortd::inline v1 {
namespace python {

inline constexpr const char* capsule_name = "sortd.objective";

/// Unwinds to where Python takes over. Its error is set already.
struct PendingError : std::exception {};

struct PlainApi {
  struct Scope {};

  template <class T> struct Object {
    static_assert(sizeof(T) == 0, "An objective's constructor takes numbers, std::vectors of "
                                  "numbers and std::strings. For any other type, use pybind11 and "
                                  "<sortd/bindings/bind.hpp>.");
  };

  /// The same Python exceptions as pybind11 gives.
  static void raise(const std::exception_ptr& error) {
    try {
      std::rethrow_exception(error);
    } catch (const PendingError&) {
      return;
    } catch (const std::bad_alloc&) {
      PyErr_NoMemory();
    } catch (const std::exception& known) {
      PyErr_SetString(type_for(known), known.what());
    } catch (...) {
      PyErr_SetString(PyExc_RuntimeError, "the objective threw what is not a std::exception");
    }
  }

private:
  template <class... Kinds> static bool is_one_of(const std::exception& error) {
    return ((dynamic_cast<const Kinds*>(&error) != nullptr) || ...);
  }

  static PyObject* type_for(const std::exception& error) {
    if (is_one_of<std::invalid_argument, std::domain_error, std::length_error, std::range_error>(
            error)) {
      return PyExc_ValueError;
    }
    if (is_one_of<std::out_of_range>(error)) {
      return PyExc_IndexError;
    }
    return is_one_of<std::overflow_error>(error) ? PyExc_OverflowError : PyExc_RuntimeError;
  }
};

/// A new reference, or null with the error set.
inline PyObject* capsule_of(const abi::Table& table) {
  // NOLINTNEXTLINE(*-const-cast): a capsule cannot say that its content is constant.
  return PyCapsule_New(const_cast<abi::Table*>(&table), capsule_name, nullptr);
}

/// sortd makes the class, so that its checks and its engine are always those of the installed
/// version. False, with the error set, on failure.
// NOLINTNEXTLINE(misc-const-correctness): Python changes the module.
inline bool add_class(PyObject* module, const char* name, const abi::Table& table) {
  PyObject* host = PyImport_ImportModule("sortd._protocol");
  if (host == nullptr) {
    if (PyErr_ExceptionMatches(PyExc_ModuleNotFoundError) != 0) {
      PyErr_Format(PyExc_ImportError,
                   "%s needs a sortd that speaks plugin protocol %d; install "
                   "or upgrade sortd-trees",
                   name, table.protocol);
    }
    return false;
  }
  PyObject* done = PyObject_CallMethod(host, "add_class", "iOsN", table.protocol, module, name,
                                       capsule_of(table));
  const bool is_added = done != nullptr;
  Py_DecRef(done);
  Py_DecRef(host);
  return is_added;
}

} // namespace python

/// The module that `SORTD_MODULE` is filling.
struct Module {
  PyObject* object;
};

/// Adds the class `name` to `module`. `Arguments` are those of `T`'s constructor: numbers,
/// `std::vector`s of numbers, which Python passes as arrays, and `std::string`s.
template <class T, class... Arguments> void bind(Module module, const char* name) {
  if constexpr (explain_objective<T>()) {
    using Type = abi::Exported<python::PlainApi, T, Arguments...>;
    if (!python::add_class(module.object, name, Type::table())) {
      throw python::PendingError();
    }
  }
}

namespace python {

template <void (*Fill)(Module)> PyObject* define_module(const char* name) {
  int (*const fill)(PyObject*) = [](PyObject* module) {
    try {
      Fill({module});
      return 0;
    } catch (...) {
      PlainApi::raise(std::current_exception());
      return -1;
    }
  };
  static std::array<PyModuleDef_Slot, 2> slots{{{Py_mod_exec, reinterpret_cast<void*>(fill)}, {}}};
  static PyModuleDef definition{PyModuleDef_HEAD_INIT, name,    nullptr, 0,      nullptr,
                                slots.data(),          nullptr, nullptr, nullptr};
  return PyModuleDef_Init(&definition);
}

} // namespace python
} // namespace sortd::inline v1

/// Defines the Python extension `name`. The block that follows calls `sortd::bind` on `variable`.
#define SORTD_MODULE(name, variable)                                                               \
  namespace {                                                                                      \
  struct SortdModule {                                                                             \
    static void fill(::sortd::Module);                                                             \
  };                                                                                               \
  }                                                                                                \
  PyMODINIT_FUNC PyInit_##name() {                                                                 \
    return ::sortd::python::define_module<SortdModule::fill>(#name);                               \
  }                                                                                                \
  void SortdModule::fill(::sortd::Module variable)
