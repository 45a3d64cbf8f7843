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

namespace sortd::inline v1::python {
namespace {

/// Lets a query take its features as an array, whose size is checked.
template <class Result, class... Rest>
auto by_features(Result (*query)(const Forest&, FeatureSet, Rest...)) {
  return [query](const Forest& self, const Array<std::uint8_t>& features, Rest... rest) {
    return query(self, sized(features, self.features()), rest...);
  };
}

} // namespace

void bind_queries(py::class_<Forest> forest) {
  const py::call_guard<py::gil_scoped_release> released;
  forest.def("restrict", by_features(&restrict), released)
      .def("with_root", by_features(&with_root), released)
      .def("requiring", by_features(&requiring), released)
      .def("first_of_each_shape",
           [](const Forest& self, const Ids& numbers, bool keeps_labels, const py::object& watch) {
             Monitor monitor(watched_limits(watch));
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
      .def("count_using", by_features(&count_using))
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

} // namespace sortd::inline v1::python
