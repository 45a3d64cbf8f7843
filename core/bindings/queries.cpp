// Filters and statistics of a forest.
#include <pybind11/stl.h>

#include <cstddef>
#include <cstdint>
#include <utility>

#include "bindings.hpp"
#include "sortd/evaluation/shapes.hpp"
#include "sortd/forest/filter.hpp"
#include "sortd/forest/requirement.hpp"
#include "sortd/forest/statistics.hpp"
#include "sortd/forest/usage.hpp"

void sortd::python::bind_queries(py::class_<Forest> forest) {
  using Mask = const Array<std::uint8_t>&;
  const py::call_guard<py::gil_scoped_release> released;
  forest
      .def(
          "restrict",
          [](const Forest& self, Mask banned, int max_depth, std::uint32_t max_leaves) {
            return restrict(self, sized(banned, self.features()), max_depth, max_leaves);
          },
          released)
      .def(
          "with_root",
          [](const Forest& self, Mask allowed) {
            return with_root(self, sized(allowed, self.features()));
          },
          released)
      .def(
          "requiring",
          [](const Forest& self, Mask wanted, std::size_t patience) {
            return requiring(self, sized(wanted, self.features()), patience);
          },
          released)
      .def("first_of_each_shape",
           [](const Forest& self, const Ids& numbers, bool keeps_labels, const py::object& watch) {
             Monitor monitor;
             monitor.start(watched_limits(watch));
             const py::gil_scoped_release unlocked;
             return first_of_each_shape(self, {sized(numbers, self.features()), keeps_labels},
                                        monitor);
           })
      .def("shape_ranges",
           [](const Forest& self, const Ids& numbers, bool keeps_labels,
              const std::vector<std::int32_t>& shape, const std::vector<double>& labels) {
             const Blanks blanks{sized(numbers, self.features()), keeps_labels};
             return to_array_of<Feature>(ShapeRanges(self, blanks, to_nodes(shape, labels)).find());
           })
      .def("count_using",
           [](const Forest& self, Mask features) {
             return count_using(self, sized(features, self.features()));
           })
      .def("count_using_each", &count_using_each)
      .def("tested_features", [](const Forest& self) { return to_array(tested_features(self)); })
      .def("count_by_root", &count_by_root)
      .def("count_by_leaves", &count_by_leaves)
      .def("leaf_shares", [](const Forest& self) { return to_array(leaf_shares(self)); })
      .def("range_of_sums", [](const Forest& self, const Array<double>& leaf_values) {
        const Range range = range_of_sums(self, sized(leaf_values, self.leaf_groups()));
        return std::pair(range.least, range.most);
      });
}
