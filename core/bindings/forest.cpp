#include "sortd/forest/forest.hpp"

#include <pybind11/stl.h>

#include <optional>
#include <vector>

#include "bindings.hpp"
#include "sortd/forest/cursor.hpp"
#include "sortd/forest/predict.hpp"
#include "sortd/forest/slice.hpp"

namespace sortd::inline v1::python {
namespace {

Forest make_forest(const Array<double>& labels, const Ids& ends, const Ids& entries,
                   const Ids& roots, const Array<Cost>& costs, std::size_t features,
                   std::optional<Count> size, bool keep_ties, const Array<std::uint8_t>& marks) {
  if (entries.ndim() != 2 || entries.shape(1) != 3) {
    throw std::invalid_argument("the forest is not valid: an entry must have three numbers");
  }
  ForestLayout layout{to_vector(labels), {}, {}, to_vector(roots), to_vector(costs),
                      to_vector(marks)};
  const py::gil_scoped_release released;
  // Room for what truncation adds, so that it does not move the arrays.
  constexpr std::size_t room = 4096;
  layout.ends.reserve(view(ends).size() + room);
  layout.ends.assign(view(ends).begin(), view(ends).end());
  const auto cells = view(entries);
  layout.entries.reserve((cells.size() / 3) + (size && !keep_ties ? cells.size() / 24 : 0) + room);
  for (std::size_t at = 0; at < cells.size(); at += 3) {
    layout.entries.push_back({cells[at], cells[at + 1], cells[at + 2]});
  }
  return first_trees(std::move(layout), features, size, keep_ties);
}

py::tuple levels(const Forest& forest) {
  std::vector<Cost> costs;
  std::vector<Count> counts;
  for (std::size_t root = 0; root < forest.roots().size(); ++root) {
    if (costs.empty() || costs.back() != forest.layout().costs[root]) {
      costs.push_back(forest.layout().costs[root]);
      counts.push_back(0);
    }
    counts.back() += forest.count(forest.roots()[root]);
  }
  return py::make_tuple(to_array(std::move(costs)), to_count_array(counts, forest.size()));
}

/// A tree with marked leaves has their places as a fourth item.
py::list trees(const Forest& forest, Count first, std::size_t most) {
  py::list found;
  Cursor cursor(forest, first);
  std::vector<TreeNode> nodes;
  std::vector<std::int32_t> marked;
  for (bool more = true; more && found.size() < most; more = cursor.advance()) {
    nodes.clear();
    marked.clear();
    for (const Cursor::Choice& choice : cursor.choices()) {
      if (forest.is_marked(choice.group)) {
        marked.push_back(static_cast<std::int32_t>(nodes.size()));
      }
      nodes.push_back(cursor.node(choice));
    }
    const py::tuple tree = to_tuple(cursor.cost(), nodes);
    found.append(marked.empty() ? py::object(tree) : tree + py::make_tuple(marked));
  }
  return found;
}

std::optional<Count> rank(const Forest& forest, const std::vector<std::int32_t>& features,
                          const std::vector<double>& labels) {
  const std::vector<TreeNode> nodes = to_nodes(features, labels);
  return TreeFinder(forest, nodes).rank();
}

/// The caller has checked that the result fits in memory.
template <class Label> Array<Label> predict(const Forest& forest, const py::object& features) {
  const AnyTable table = any_table(features);
  const std::size_t rows = std::visit([](const auto& own) { return own.rows; }, table);
  Array<Label> out({static_cast<std::size_t>(forest.size()), rows});
  const std::span cells(out.mutable_data(), static_cast<std::size_t>(out.size()));
  {
    const py::gil_scoped_release released;
    Monitor monitor(Limits{.poll = raise_pending_signal});
    Predictor<Label>(forest, table, monitor).predict(cells);
  }
  return out;
}

} // namespace

py::class_<Forest> bind_forest(const py::module_& module) {
  using namespace py::literals;
  const py::call_guard<py::gil_scoped_release> released;
  return py::class_<Forest>(module, "Forest", py::module_local())
      .def(py::init(&make_forest), "labels"_a, "ends"_a, "entries"_a, "roots"_a, "costs"_a,
           "features"_a, "size"_a = py::none(), "keep_ties"_a = false, "marks"_a = py::tuple())
      .def_property_readonly("size", &Forest::size)
      .def("arrays", [](const Forest& self) { return to_arrays(self.layout()); })
      .def("labels", [](const Forest& self) { return to_array(self.layout().labels); })
      .def("levels", &levels)
      .def("trees", &trees)
      .def("rank", &rank)
      .def("slice", &slice, released)
      .def("take", &take, released)
      .def("predict_classes", &predict<std::uint16_t>)
      .def("predict_numbers", &predict<double>);
}

} // namespace sortd::inline v1::python
