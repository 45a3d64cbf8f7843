// Conversions between NumPy arrays and the core's types, shared by the host and by plugins.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/forest/layout.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1::python {

namespace py = pybind11;

template <class T> using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T> inline std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T> std::vector<T> to_vector(const Array<T>& array) {
  return {view(array).begin(), view(array).end()};
}

/// Hands a vector over without copying it. A struct of several `Cell`s becomes a row.
template <class Cell, class T> Array<Cell> to_array_of(std::vector<T> values) {
  constexpr std::size_t width = sizeof(T) / sizeof(Cell); // NOLINT(bugprone-sizeof-expression)
  const auto shape = width > 1 ? std::vector{values.size(), width} : std::vector{values.size()};
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* vector) {
    const std::unique_ptr<std::vector<T>> released(static_cast<std::vector<T>*>(vector));
  });
  const void* cells = owned.release()->data();
  return Array<Cell>(shape, static_cast<const Cell*>(cells), owner);
}

template <class T> Array<T> to_array(std::vector<T> values) {
  return to_array_of<T>(std::move(values));
}

inline BinaryTable to_table(const Array<std::uint8_t>& array) {
  if (array.ndim() != 2) {
    throw std::invalid_argument("the binary features must have two dimensions");
  }
  return {array.data(), static_cast<std::size_t>(array.shape(0)),
          static_cast<std::size_t>(array.shape(1))};
}

inline py::dict to_arrays(ForestLayout layout) {
  py::dict arrays;
  arrays["labels"] = to_array(std::move(layout.labels));
  arrays["ends"] = to_array(std::move(layout.ends));
  arrays["entries"] = to_array_of<std::uint32_t>(std::move(layout.entries));
  arrays["roots"] = to_array(std::move(layout.roots));
  arrays["costs"] = to_array(std::move(layout.costs));
  if (!layout.marks.empty()) {
    arrays["marks"] = to_array(std::move(layout.marks));
  }
  return arrays;
}

/// A tree as (cost, features, labels) in preorder, where a leaf's feature is -1.
inline py::tuple to_tuple(Cost cost, std::span<const TreeNode> nodes) {
  const py::tuple features(nodes.size());
  const py::tuple labels(nodes.size());
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    features[i] = static_cast<std::int32_t>(nodes[i].feature);
    labels[i] = nodes[i].label;
  }
  return py::make_tuple(cost, features, labels);
}

/// Lets Ctrl-C through while the GIL is released.
inline void raise_pending_signal() {
  const py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) {
    throw py::error_already_set();
  }
}

} // namespace sortd::inline v1::python
