// What the parts of the host's extension module share.
#pragma once

#include <pybind11/pybind11.h>

#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <stdexcept>
#include <vector>

#include "sortd/bindings/arrays.hpp"
#include "sortd/forest/forest.hpp"
#include "sortd/support/monitor.hpp"

/// Counts are Python ints of any size.
template <> struct pybind11::detail::type_caster<sortd::Count> {
  PYBIND11_TYPE_CASTER(sortd::Count, const_name("int"));

  bool load(handle source, bool /*convert*/) {
    if (!isinstance<int_>(source) || source < int_(0) || (source >> int_(128)).cast<bool>()) {
      return false;
    }
    const auto high = (source >> int_(64)).cast<std::uint64_t>();
    value = (sortd::Count{high} << 64U) | PyLong_AsUnsignedLongLongMask(source.ptr());
    return true;
  }

  static handle cast(sortd::Count count, return_value_policy /*policy*/, handle /*parent*/) {
    const int_ high(static_cast<std::uint64_t>(count >> 64U));
    return ((high << int_(64)) | int_(static_cast<std::uint64_t>(count))).release();
  }
};

namespace sortd::inline v1::python {

using Ids = Array<std::uint32_t>;

/// int64 if every count and their sum fit, and Python ints otherwise.
inline py::array to_count_array(const std::vector<Count>& counts, Count total) {
  if (total <= static_cast<Count>(std::numeric_limits<std::int64_t>::max())) {
    return to_array(std::vector<std::int64_t>(counts.begin(), counts.end()));
  }
  py::list numbers;
  for (const Count count : counts) {
    numbers.append(count);
  }
  return py::module_::import("numpy").attr("array")(numbers, "object");
}

/// For work on a forest: it answers Ctrl-C, and takes at most `bytes` and `seconds`.
inline Limits query_limits(std::size_t bytes, double seconds) {
  return {.seconds = seconds, .bytes = bytes, .poll = raise_pending_signal};
}

inline BinaryTable table_for(const Forest& forest, const Array<std::uint8_t>& features) {
  const BinaryTable table = to_table(features);
  if (table.features != forest.features()) {
    throw std::invalid_argument("the table and the forest differ in features");
  }
  return table;
}

template <class T> std::span<const T> sized(const Array<T>& array, std::size_t size) {
  if (view(array).size() != size) {
    throw std::invalid_argument("an array has the wrong size");
  }
  return view(array);
}

void bind_objectives(py::module_ module);
void bind_engine(const py::module_& module);
/// Returns the class, for `bind_queries` to add to.
py::class_<Forest> bind_forest(const py::module_& module);
void bind_queries(py::class_<Forest> forest);
void bind_evaluation(const py::module_& module);

} // namespace sortd::inline v1::python
