// The engine as Python sees it. A plugin of protocol 1 has its own, with the same methods.
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "../src/host_engine.hpp"
#include "bindings.hpp"

namespace sortd::inline v1::python {
namespace {

/// An engine together with the table that it borrows. The caller lets one thread use it at a time.
struct BoundEngine {
  BoundEngine(std::shared_ptr<ImportedObjective> objective, Array<std::uint8_t> table,
              int max_depth, Cost scale, Cost penalty, std::int64_t min_leaf_size,
              bool ignore_trivial, const std::string& kernel)
      : features(std::move(table)),
        engine(std::move(objective), to_table(features),
               {max_depth, {scale, penalty}, min_leaf_size, ignore_trivial},
               choose_kernel(kernel)) {}

  const char* search(Cost bound, double trees, double seconds, std::size_t bytes,
                     std::size_t threads, const py::object& report) {
    const auto poll = [&] {
      raise_pending_signal();
      if (!report.is_none()) {
        const auto [listed, cost] = engine.progress();
        const py::gil_scoped_acquire gil;
        report(listed, cost);
      }
    };
    const py::gil_scoped_release released;
    const Stop stop =
        engine.search({bound, trees}, {seconds, bytes, std::max<std::size_t>(threads, 1), poll});
    constexpr std::array names{"bound", "count", "exhausted", "time", "memory"};
    return names.at(static_cast<std::size_t>(stop));
  }

  Array<std::uint8_t> features;
  HostEngine engine;
};

} // namespace

void bind_engine(const py::module_& module) {
  using Self = BoundEngine;
  py::class_<Self>(module, "Engine", py::module_local())
      .def(py::init<std::shared_ptr<ImportedObjective>, Array<std::uint8_t>, int, Cost, Cost,
                    std::int64_t, bool, const std::string&>())
      .def("search", &Self::search)
      .def("memory", [](const Self& self) { return self.engine.memory(); })
      .def("progress", [](const Self& self) { return self.engine.progress(); })
      .def("best_tree",
           [](const Self& self) {
             const PricedTree tree = self.engine.best_tree();
             return to_tuple(tree.cost, tree.nodes);
           })
      .def("roots_for", [](const Self& self, Cost bound,
                           double trees) { return self.engine.roots_for({bound, trees}); })
      .def("forest", [](const Self& self, std::size_t roots) {
        return to_arrays(self.engine.forest(roots));
      });
}

} // namespace sortd::inline v1::python
