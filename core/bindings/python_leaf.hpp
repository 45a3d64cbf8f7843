// An objective whose leaves are scored by a Python function.
#pragma once

#include <pybind11/stl.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "sortd/bindings/arrays.hpp"
#include "sortd/objective.hpp"

namespace sortd::inline v1::python {

class PythonLeaf {
public:
  /// `function` takes an array of rows and returns (loss, label, tied label or None).
  PythonLeaf(py::object function, std::size_t rows, Loss unit)
      : function_(std::move(function)), rows_(rows), unit_(unit) {}

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] Loss unit() const { return unit_; }

  [[nodiscard]] Leaf leaf(std::span<const Row> rows) const {
    const py::gil_scoped_acquire gil;
    const auto [loss, label, tied_label] =
        function_(to_array(std::vector<std::int64_t>(rows.begin(), rows.end())))
            .cast<std::tuple<Loss, double, std::optional<double>>>();
    return {loss, label, tied_label};
  }

private:
  py::object function_;
  std::size_t rows_;
  Loss unit_;
};

} // namespace sortd::inline v1::python
