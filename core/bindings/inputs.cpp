// Questions about every possible input. These objects hold the GIL, which keeps them to one thread.
#include <cstddef>
#include <cstdint>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "bindings.hpp"
#include "sortd/evaluation/distinct.hpp"
#include "sortd/evaluation/reach.hpp"
#include "sortd/forest/subset.hpp"

namespace sortd::inline v1::python {
namespace {

/// Each row of `passing` is a feature, and the begin and the end of some bins that pass it.
std::unique_ptr<InputRegions> make_input_regions(const Ids& bins, const Ids& columns,
                                                 const Ids& passing, const py::object& watch) {
  const auto cells = view(passing);
  std::vector<PassingSpan> spans;
  for (std::size_t at = 0; at + 3 <= cells.size(); at += 3) {
    spans.push_back({cells[at], {cells[at + 1], cells[at + 2]}});
  }
  return std::make_unique<InputRegions>(InputSpace(to_vector(bins), to_vector(columns), spans),
                                        watched_limits(watch));
}

void check_features(const InputRegions& regions, const Forest& forest) {
  if (regions.features() != forest.features()) {
    throw std::invalid_argument("the inputs and the forest differ in features");
  }
}

Forest first_of_each_function(InputRegions& self, const Forest& forest) {
  check_features(self, forest);
  const std::vector<std::uint8_t> none_marked(forest.features());
  std::vector<Count> ranks = distinct_ranks(Unfolder(forest, self, none_marked).run(), self);
  return Subset(forest).of(std::move(ranks));
}

/// The regions, the labels and the numbers of trees of the votes.
py::tuple reach(InputRegions& self, const Forest& forest, const Ids& row,
                const Array<std::uint8_t>& is_free, std::size_t most_changes) {
  check_features(self, forest);
  const std::size_t columns = self.space().columns();
  const Neighbourhood around{sized(row, columns), sized(is_free, columns), most_changes};
  std::vector<RegionId> regions;
  std::vector<double> labels;
  std::vector<Count> trees;
  for (const Vote& vote : Reach(forest, self, around).run()) {
    regions.push_back(vote.region);
    labels.push_back(vote.label);
    trees.push_back(vote.trees);
  }
  return py::make_tuple(to_array(std::move(regions)), to_array(std::move(labels)),
                        to_count_array(trees, forest.size()));
}

/// Rows of a place in `regions`, a column, and the begin and the end of some of its bins.
Ids spans_of(InputRegions& self, const Ids& regions) {
  struct Found {
    std::uint32_t place;
    ColumnId column;
    BinSpan bins;
  };
  std::vector<Found> found;
  std::uint32_t place = 0;
  for (const RegionId region : known_regions(self, regions)) {
    for (const ColumnId column : self.columns_of(region)) {
      for (const BinSpan bins : self.bins_of(region, column)) {
        found.push_back({place, column, bins});
      }
    }
    ++place;
  }
  return to_array_of<std::uint32_t>(std::move(found));
}

} // namespace

void bind_inputs(const py::module_& module) {
  py::class_<InputRegions>(module, "InputRegions", py::module_local())
      .def(py::init(&make_input_regions))
      .def("first_of_each_function", &first_of_each_function)
      .def("reach", &reach)
      .def("spans", &spans_of);
}

} // namespace sortd::inline v1::python
