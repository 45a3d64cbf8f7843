// Evaluation of a forest on any rows. These objects hold the GIL, which keeps them to one thread.
#include <pybind11/stl.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "sortd/evaluation/distinct.hpp"
#include "sortd/evaluation/tally.hpp"
#include "sortd/evaluation/unfold.hpp"

namespace sortd::inline v1::python {
namespace {

std::size_t width_of(const Array<double>& vectors, std::size_t count) {
  if (vectors.ndim() != 2 || std::cmp_not_equal(vectors.shape(0), count) || vectors.shape(1) == 0) {
    throw std::invalid_argument("an array has the wrong shape");
  }
  return static_cast<std::size_t>(vectors.shape(1));
}

py::array as_rows(std::vector<double> cells, std::size_t width) {
  const std::size_t rows = cells.size() / width;
  return to_array(std::move(cells)).reshape({rows, width});
}

template <class Merge> auto folder(double initial, Merge merge) {
  return [=](Regions& self, const Ids& regions, const Array<double>& vectors) {
    const std::size_t width = width_of(vectors, view(regions).size());
    return as_rows(self.fold(known_regions(self, regions), view(vectors), width, initial, merge),
                   width);
  };
}

/// A tally with the monitor and the algebra that it borrows.
class BoundTally {
public:
  BoundTally(const Forest& forest, const Array<double>& leaf_vectors, const py::object& watch)
      : monitor_(watched_limits(watch)), forest_(&forest),
        width_(width_of(leaf_vectors, forest.leaf_groups())), sums_(width_, monitor_),
        combined_(&monitor_) {
    std::vector<ValueId> leaves;
    leaves.reserve(forest.leaf_groups());
    for (std::size_t leaf = 0; leaf < forest.leaf_groups(); ++leaf) {
      leaves.push_back(sums_.intern(view(leaf_vectors).subspan(leaf * width_, width_)));
    }
    const auto add = [this](Feature, ValueId a, ValueId b) { return sums_.add(a, b); };
    tally_ = std::make_unique<Tally>(forest, leaves, add, monitor_);
  }

  /// `combine` works on value ids, and is called once for each distinct pair of them; or, if it
  /// `reads_feature`, once for each distinct feature and pair.
  BoundTally(const Forest& forest, const Ids& leaf_values, const py::function& combine,
             bool reads_feature, const py::object& watch)
      : monitor_(watched_limits(watch)), forest_(&forest), sums_(1, monitor_),
        combined_(&monitor_) {
    const auto once = [this, combine, reads_feature](Feature feature, ValueId a, ValueId b) {
      const Key key = key_of_ids(a, b, reads_feature ? feature : 0);
      return combined_.find_or_add(key, [&] {
        monitor_.check(); // A callback may take any time.
        return combine(feature, a, b).cast<ValueId>();
      });
    };
    tally_ =
        std::make_unique<Tally>(forest, sized(leaf_values, forest.leaf_groups()), once, monitor_);
  }

  [[nodiscard]] std::size_t row_count() const {
    std::size_t count = 0;
    tally_->for_each_row([&](std::size_t, const Outcome&) { ++count; });
    return count;
  }

  [[nodiscard]] py::dict rows() const {
    std::vector<Cost> costs;
    std::vector<std::uint32_t> leaves;
    std::vector<ValueId> values;
    std::vector<Count> trees;
    std::vector<Count> ranks;
    tally_->for_each_row([&](std::size_t root, const Outcome& outcome) {
      costs.push_back(forest_->layout().costs[root]);
      leaves.push_back(forest_->leaves(forest_->roots()[root]));
      values.push_back(outcome.value);
      trees.push_back(outcome.trees);
      ranks.push_back(forest_->first_rank(root) + outcome.first);
    });
    using namespace py::literals;
    return py::dict("costs"_a = to_array(std::move(costs)),
                    "leaves"_a = to_array(std::move(leaves)),
                    "values"_a = to_array(std::move(values)),
                    "trees"_a = to_count_array(trees, forest_->size()),
                    "ranks"_a = to_count_array(ranks, forest_->size()));
  }

  /// The vectors behind value ids that `rows` gave.
  [[nodiscard]] py::array sums(const Ids& values) const {
    std::vector<double> cells;
    cells.reserve(view(values).size() * width_);
    for (const ValueId value : view(values)) {
      cells.insert(cells.end(), sums_[value].begin(), sums_[value].end());
    }
    return as_rows(std::move(cells), width_);
  }

  Array<std::uint32_t> list() { return to_array(tally_->list()); }

  Forest select(const Array<std::uint8_t>& chosen) {
    return tally_->select(sized(chosen, row_count()));
  }

private:
  Monitor monitor_;
  const Forest* forest_;
  std::size_t width_ = 1;
  SumTable<double> sums_;
  KeyTable<ValueId> combined_;
  std::unique_ptr<Tally> tally_;
};

Unfolded unfold(Regions& regions, const Forest& forest, const Array<std::uint8_t>& marked) {
  if (regions.features() != forest.features()) {
    throw std::invalid_argument("the table and the forest differ in features");
  }
  return Unfolder(forest, regions, sized(marked, forest.features())).run();
}

void bind_regions(const py::module_& module) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  using Mask = const Array<std::uint8_t>&;
  py::class_<Regions>(module, "Regions", py::module_local())
      .def(py::init([](const py::object& features, const py::object& watch) {
        return std::make_unique<Regions>(any_table(features), watched_limits(watch));
      }))
      .def("__len__", &Regions::size)
      .def("unfold",
           [](Regions& self, const Forest& forest, Mask marked) {
             Unfolded unfolded = unfold(self, forest, marked);
             return py::make_tuple(std::move(unfolded.forest),
                                   to_array_of<RegionId>(std::move(unfolded.leaves)));
           })
      .def("distinct_ranks",
           [](Regions& self, const Forest& forest, Mask marked) {
             return distinct_ranks(unfold(self, forest, marked), self);
           })
      .def("rows",
           [](Regions& self, RegionId region) {
             return to_array(self.rows_of(known_regions(self, Ids(1, &region)).front()));
           })
      .def("sums",
           [](Regions& self, const Ids& regions, const Array<double>& vectors) {
             const std::size_t width = width_of(vectors, self.points().row_count());
             return as_rows(self.sums(known_regions(self, regions), view(vectors), width), width);
           })
      .def("fold_sum", folder(0, std::plus{}))
      .def("fold_max", folder(-infinity, [](double a, double b) { return std::max(a, b); }));
}

} // namespace

void bind_evaluation(const py::module_& module) {
  bind_regions(module);
  py::class_<BoundTally>(module, "Tally", py::module_local())
      .def(py::init<const Forest&, const Array<double>&, const py::object&>(),
           py::keep_alive<1, 2>())
      .def(py::init<const Forest&, const Ids&, const py::function&, bool, const py::object&>(),
           py::keep_alive<1, 2>())
      .def("__len__", &BoundTally::row_count)
      .def("rows", &BoundTally::rows)
      .def("sums", &BoundTally::sums)
      .def("list", &BoundTally::list)
      .def("select", &BoundTally::select);
}

} // namespace sortd::inline v1::python
