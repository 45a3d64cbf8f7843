// Compiled objectives as Python sees them. The built-in ones arrive just as a plugin's do.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

#include "bindings.hpp"
#include "python_leaf.hpp"
#include "sortd/bindings/bind.hpp"
#include "sortd/losses/direct.hpp"
#include "sortd/objectives/class_loss.hpp"
#include "sortd/objectives/loss_table.hpp"
#include "sortd/objectives/share_loss.hpp"
#include "sortd/objectives/squared_error.hpp"
#include "sortd/objectives/wide_squared_error.hpp"
#include "sortd/protocol/imported.hpp"

namespace sortd::inline v1::python {
namespace {

const abi::Table& table_in(const py::capsule& capsule) {
  const void* table = PyCapsule_GetPointer(capsule.ptr(), capsule_name);
  if (table == nullptr) {
    throw py::error_already_set();
  }
  return *static_cast<const abi::Table*>(table);
}

/// Each argument as (kind, bytes, is an array), the note on an unused member or None, and the
/// protocol.
py::tuple describe(const py::capsule& capsule) {
  const abi::Table& table = table_in(capsule);
  py::list types;
  for (const abi::ArgumentType& type : std::span(table.arguments, table.argument_count)) {
    types.append(py::make_tuple(type.kind, type.bytes, type.is_array));
  }
  return py::make_tuple(types, table.unused_member, table.protocol);
}

/// sortd._plugin_api.arguments has made an array of each, objects aside. This only guards memory.
abi::Argument borrowed(const py::handle& given, const abi::ArgumentType& type) {
  if (type.kind == 'o') {
    return {given.ptr(), 1};
  }
  if (py::isinstance<py::array>(given)) {
    const auto array = py::reinterpret_borrow<py::array>(given);
    if ((array.flags() & py::array::c_style) != 0 && array.itemsize() == py::ssize_t{type.bytes} &&
        (type.is_array || array.size() == 1)) {
      return {array.data(), static_cast<std::size_t>(array.size())};
    }
  }
  throw std::invalid_argument("an argument has not been converted to its type");
}

std::shared_ptr<ImportedObjective> create(const py::capsule& capsule, const py::tuple& given) {
  const abi::Table& table = table_in(capsule);
  std::vector<abi::Argument> arguments(given.size());
  for (std::size_t i = 0; i < std::min(arguments.size(), table.argument_count); ++i) {
    arguments[i] = borrowed(given[i], table.arguments[i]);
  }
  return std::make_shared<ImportedObjective>(table, arguments);
}

std::span<const Row> checked_rows(const ImportedObjective& objective, const Array<Row>& rows) {
  if (rows.size() == 0 || std::ranges::max(view(rows)) >= objective.rows()) {
    throw std::out_of_range("a leaf needs at least one row, all of them in the data");
  }
  return view(rows);
}

/// Every row's loss for each label, flat. None unless the objective is in the labels form.
py::object losses_of(const ImportedObjective& objective) {
  return objective.visit_form([&]<class F>(const F& form) -> py::object {
    if constexpr (F::form == Form::labels) {
      std::vector<Loss> losses(objective.rows() * form.width());
      form.losses(all_rows(objective.rows()), losses.data());
      return to_array(std::move(losses));
    } else {
      return py::none();
    }
  });
}

template <class T, class... Arguments> py::object built_in() {
  return py::reinterpret_steal<py::object>(
      capsule_of(abi::Exported<Pybind11Api, T, Arguments...>::table()));
}

} // namespace

void bind_objectives(py::module_ module) {
  using Self = ImportedObjective;
  py::class_<Self, std::shared_ptr<Self>>(module, "Objective", py::module_local())
      .def(py::init(&create))
      .def("unit", &Self::unit)
      .def("ceiling", &ceiling_of<Self>)
      .def("losses", &losses_of)
      .def("leaf",
           [](const Self& self, const Array<Row>& rows) {
             const Leaf leaf = leaf_of(self, checked_rows(self, rows));
             return py::make_tuple(leaf.loss, leaf.label, leaf.tied_label);
           })
      .def("lower_bound", [](const Self& self, const Array<Row>& rows) {
        return lower_bound_of(self, checked_rows(self, rows));
      });
  module.def("describe", &describe);

  using Integers = std::vector<std::int64_t>;
  using Reals = std::vector<double>;
  module.attr("PROTOCOL") = protocol;
  module.attr("LATEST_PROTOCOL") = estimating_protocol;
  module.attr("CLASS_LOSS") = built_in<ClassLoss, Integers, Integers, Reals, Loss>();
  module.attr("BRIER_SCORE") = built_in<BrierScore, Integers, Integers, std::size_t, double>();
  module.attr("LOG_LOSS") = built_in<LogLoss, Integers, Integers, std::size_t, double>();
  module.attr("LOSS_TABLE") = built_in<LossTable, Integers, std::size_t, Loss>();
  module.attr("SQUARED_ERROR") = built_in<SquaredError, Reals, Integers, double, double, double>();
  module.attr("WIDE_SQUARED_ERROR") =
      built_in<WideSquaredError, Reals, Reals, double, double, int>();
  module.attr("PYTHON_LEAF") = built_in<PythonLeaf, py::object, std::size_t, Loss>();
}

} // namespace sortd::inline v1::python
