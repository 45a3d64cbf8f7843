// The built-in objectives, bound just as a plugin binds its own.
#include <cstdint>
#include <vector>

#include "bindings.hpp"
#include "python_leaf.hpp"
#include "sortd/bindings/bind.hpp"
#include "sortd/objectives/class_loss.hpp"
#include "sortd/objectives/squared_error.hpp"

void sortd::python::bind_objectives(const py::module_& module) {
  using Integers = std::vector<std::int64_t>;
  using Reals = std::vector<double>;
  sortd::bind<ClassLoss, Integers, Integers, Reals, Loss>(module, "ClassLoss");
  sortd::bind<SquaredError, Reals, Integers, double, double, double>(module, "SquaredError");
  sortd::bind<PythonLeaf, py::object, std::size_t, Loss>(module, "PythonLeaf");
}
