// What the parts of the host's extension module share.
#pragma once

#include <pybind11/pybind11.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <stdexcept>
#include <vector>

#include "sortd/bindings/arrays.hpp"
#include "sortd/forest/forest.hpp"
#include "sortd/support/tested_points.hpp"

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

/// NumPy answers Ctrl-C while it converts a sequence, and pybind11 would make a TypeError of that.
template <class T> struct pybind11::detail::pyobject_caster<sortd::python::Array<T>> {
  using type = sortd::python::Array<T>;
  PYBIND11_TYPE_CASTER(type, handle_type_name<type>::name);

  bool load(handle source, bool convert) {
    if (!convert && !type::check_(source)) {
      return false;
    }
    try {
      value = type(reinterpret_borrow<object>(source));
    } catch (const error_already_set& error) {
      if (!error.matches(PyExc_Exception)) {
        throw;
      }
      return false;
    }
    return true;
  }

  static handle cast(const handle& array, return_value_policy /*policy*/, handle /*parent*/) {
    return array.inc_ref();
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

/// The limits of a `sortd._support.watch.Watch`. Make and destroy them with the GIL held.
inline Limits watched_limits(const py::object& watch) {
  const auto poll = [tick = py::object(watch.attr("tick"))] {
    raise_pending_signal();
    const py::gil_scoped_acquire gil;
    tick();
  };
  return {.seconds = watch.attr("seconds_left")().cast<double>(),
          .bytes = watch.attr("memory").cast<std::size_t>(),
          .poll = poll};
}

/// A table of ranks, with the arrays that it borrows.
struct BoundRanks {
  Ids ranks;
  Ids values;

  [[nodiscard]] RankTable table() const {
    if (ranks.ndim() != 2 || values.size() != ranks.shape(1)) {
      throw std::invalid_argument("the ranks and their columns do not match");
    }
    return {ranks.data(), static_cast<std::size_t>(ranks.shape(0)), view(values)};
  }
};

/// Borrows `Ranks`, or an array of binary features that needs no conversion.
inline AnyTable any_table(const py::object& table) {
  if (py::isinstance<BoundRanks>(table)) {
    return table.cast<const BoundRanks&>().table();
  }
  if (!Array<std::uint8_t>::check_(table)) {
    throw std::invalid_argument("the binary features must be a contiguous array of bytes");
  }
  return to_table(table.cast<Array<std::uint8_t>>());
}

/// From features and labels in preorder, where a leaf's feature is -1.
inline std::vector<TreeNode> to_nodes(const std::vector<std::int32_t>& features,
                                      const std::vector<double>& labels) {
  std::vector<TreeNode> nodes;
  nodes.reserve(features.size());
  for (std::size_t i = 0; i < features.size(); ++i) {
    nodes.push_back({static_cast<Feature>(features[i]), labels.at(i)});
  }
  return nodes;
}

template <class T> std::span<const T> sized(const Array<T>& array, std::size_t size) {
  if (view(array).size() != size) {
    throw std::invalid_argument("an array has the wrong size");
  }
  return view(array);
}

std::span<const std::uint32_t> known_regions(const auto& regions, const Ids& ids) {
  if (!std::ranges::all_of(view(ids), [&](std::uint32_t id) { return id < regions.size(); })) {
    throw std::out_of_range("there is no such region");
  }
  return view(ids);
}

void bind_objectives(py::module_ module);
void bind_engine(const py::module_& module);
/// Returns the class, for `bind_queries` to add to.
py::class_<Forest> bind_forest(const py::module_& module);
void bind_queries(py::class_<Forest> forest);
void bind_evaluation(const py::module_& module);
void bind_inputs(const py::module_& module);

} // namespace sortd::inline v1::python
