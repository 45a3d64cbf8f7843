// Filters and statistics of a forest.
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "sortd/evaluation/shapes.hpp"
#include "sortd/evaluation/tree_sums.hpp"
#include "sortd/forest/filter.hpp"
#include "sortd/forest/requirement.hpp"
#include "sortd/forest/statistics.hpp"
#include "sortd/forest/tops.hpp"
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

/// Each split is its allowed features and its sides, as in `TopSplit`.
Forest with_top(const Forest& self,
                const std::vector<std::pair<Array<std::uint8_t>, std::array<int, 2>>>& given) {
  std::vector<TopSplit> splits;
  for (const auto& [allowed, sides] : given) {
    if (std::cmp_greater_equal(std::ranges::max(sides), splits.size())) {
      throw std::invalid_argument("a split's side must be an earlier split");
    }
    splits.push_back({sized(allowed, self.features()), sides});
  }
  const py::gil_scoped_release released;
  return TopFilter(self, splits).run();
}

/// The feature, or -1 for a leaf, with the number of trees and their least cost.
py::list list_continuations(const Forest& self, const std::vector<bool>& turns) {
  py::list found;
  for (const auto& [feature, own] : continuations(self, turns)) {
    found.append(py::make_tuple(static_cast<std::int32_t>(feature), own.trees, own.best));
  }
  return found;
}

} // namespace

void bind_queries(py::class_<Forest> forest) {
  const py::call_guard<py::gil_scoped_release> released;
  forest.def("restrict", by_features(&restrict), released)
      .def("with_top", &with_top)
      .def("continuations", &list_continuations)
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
      .def("sums_of_trees",
           [](const Forest& self, const Array<double>& leaf_values, const py::object& watch) {
             Monitor monitor(watched_limits(watch));
             return to_array(sums_of_trees(self, sized(leaf_values, self.leaf_groups()), monitor));
           })
      .def("range_of_sums", [](const Forest& self, const Array<double>& leaf_values) {
        const Range range = range_of_sums(self, sized(leaf_values, self.leaf_groups()));
        return std::pair(range.least, range.most);
      });
}

} // namespace sortd::inline v1::python
