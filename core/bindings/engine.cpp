// The engines as Python sees them.
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "../src/host_engine.hpp"
#include "bindings.hpp"
#include "records.hpp"
#include "sortd/forest/slice.hpp"
#include "sortd/support/notes.hpp"

namespace sortd::inline v1::python {
namespace {

const char* name_of(Stop stop) {
  constexpr std::array names{"bound", "count", "exhausted", "time", "memory"};
  return names.at(static_cast<std::size_t>(stop));
}

template <class Call> const char* unlocked(const Call& call) {
  const py::gil_scoped_release released;
  const std::optional<Stop> stop = call();
  return stop ? name_of(*stop) : nullptr;
}

/// An engine together with the arrays that it borrows. The caller lets one thread use it at a time.
struct BoundEngine {
  [[nodiscard]] const char* search(const Goal& goal, const BoundLimits& limits) const {
    return unlocked([&] { return engine->search(goal, polled(limits)); });
  }

  [[nodiscard]] const char* outline(const SieveBand& band, const BoundLimits& limits) const {
    return unlocked([&] { return engine->outline(band, polled(limits)); });
  }

  [[nodiscard]] const char* take_in(const BoundLimits& limits) const {
    return unlocked([&] { return engine->take_in(polled(limits)); });
  }

  /// A `RootPass` as plain data, which can travel to another process.
  using Pass = std::tuple<int, Cost, bool, bool>;

  [[nodiscard]] std::optional<Pass> open_pass() const {
    const std::optional<RootPass> own = engine->open_pass();
    return own ? std::optional(Pass{own->depth, own->limit, own->seeks_best, own->limits_columns})
               : std::nullopt;
  }

  [[nodiscard]] const char* work_on(const Pass& pass, std::size_t share, std::size_t shares,
                                    const BoundLimits& limits) const {
    const auto [depth, limit, seeks_best, limits_columns] = pass;
    const RootPass own{depth, limit, seeks_best, limits_columns};
    return unlocked([&] { return engine->work_on(own, {share, shares}, polled(limits)); });
  }

  /// Gives the limit that it reached or None, the arrays, and the other fields of `Sifted`.
  [[nodiscard]] py::tuple sift(const BoundRules* given, const BoundOrder* order,
                               const SieveBand& band, const BoundLimits& limits) const {
    SieveRules rules = given != nullptr ? given->rules() : SieveRules{};
    rules.order = order != nullptr ? order->rules() : OrderRules{};
    Sifted sifted;
    const char* stop = unlocked([&] { return engine->sift(rules, band, polled(limits), sifted); });
    return py::make_tuple(stop, to_arrays(std::move(sifted.forest)), sifted.trees, sifted.work,
                          sifted.is_whole, sifted.unvisited, sifted.passed_over);
  }

  /// The limits, with a poll that answers Ctrl-C and reports the progress. `given` must outlive
  /// the call that gets them.
  [[nodiscard]] Limits polled(const BoundLimits& given) const {
    const auto poll = [this, &given] {
      raise_pending_signal();
      if (!given.report.is_none()) {
        const auto [listed, cost] = engine->progress();
        const py::gil_scoped_acquire gil;
        given.report(listed, cost);
      }
    };
    return {given.seconds, given.bytes, std::max<std::size_t>(given.threads, 1), poll};
  }

  py::tuple borrowed;
  std::unique_ptr<HostEngine> engine;
};

/// The bounds for squared error go with the depth-two routine, which needs the statistics form.
SquaredTargets squared_of(const ImportedObjective& objective, const BoundFacts& facts) {
  if (objective.visit_form([]<class F>(const F&) { return F::form; }) != Form::statistics) {
    return {};
  }
  return {view(facts.targets), view(facts.weights), facts.ticks, facts.tolerance};
}

BoundEngine for_features(std::shared_ptr<ImportedObjective> objective,
                         const Array<std::uint8_t>& table, const TreeSpace& space,
                         const BoundFacts& facts, const std::string& kernel, TreeRules rules) {
  const SquaredTargets squared = squared_of(*objective, facts);
  return {py::make_tuple(table, facts.targets, facts.weights),
          make_engine(std::move(objective), to_table(table), squared, space, choose_kernel(kernel),
                      std::move(rules))};
}

/// Each call that takes limits first gives the one that it reached, or None.
struct BoundCutEngine : BoundEngine {
  using Tests = std::vector<std::int32_t>;

  [[nodiscard]] const char* adopt(Cost cost, const Tests& tests, const std::vector<double>& labels,
                                  const BoundLimits& limits) const {
    const PricedTree tree{cost, to_nodes(tests, labels)};
    return unlocked([&] { return cuts->adopt(tree, polled(limits)); });
  }

  [[nodiscard]] py::tuple advise(const std::vector<Tests>& tests, const BoundLimits& limits) const {
    std::vector<PricedTree> trees;
    trees.reserve(tests.size());
    for (const Tests& own : tests) {
      trees.push_back({.nodes = to_nodes(own, std::vector<double>(own.size()))});
    }
    std::vector<Gap> gaps;
    const char* stop = unlocked([&] { return cuts->advise(trees, polled(limits), gaps); });
    return py::make_tuple(stop, as_array(gaps));
  }

  [[nodiscard]] py::tuple grow(const Ids& channels, const Array<double>& amounts,
                               const Array<double>& weights, int depth,
                               const BoundLimits& limits) const {
    const GreedyTargets targets{view(channels), view(amounts), view(weights)};
    GreedyTree tree;
    const char* stop = unlocked([&] { return cuts->grow(targets, depth, polled(limits), tree); });
    return py::make_tuple(stop, as_array(tree.nodes), as_array(tree.rivals));
  }

  /// A leaf's `no_feature` becomes -1.
  static Array<std::int32_t> as_array(std::span<const Gap> gaps) {
    return to_array_of<std::int32_t>(std::vector(gaps.begin(), gaps.end()));
  }

  HostCutEngine* cuts;
};

BoundCutEngine for_cuts(std::shared_ptr<ImportedObjective> objective, const BoundRanks& table,
                        const TreeSpace& space, const BoundFacts& given, const std::string& kernel,
                        TreeRules rules) {
  const CutFacts facts{given.slack, squared_of(*objective, given)};
  auto engine = make_cut_engine(std::move(objective), table.table(), facts, space,
                                choose_kernel(kernel), std::move(rules));
  HostCutEngine* cuts = engine.get();
  return {
      {py::make_tuple(table.ranks, table.values, given.targets, given.weights), std::move(engine)},
      cuts};
}

} // namespace

void bind_engine(const py::module_& module) {
  bind_records(module);
  py::register_local_exception<TooDeep>(module, "TooDeep", PyExc_ValueError);
  module.attr("NOTES_VERSION") = notes_version;
  py::class_<BoundRanks>(module, "Ranks", py::module_local()).def(py::init<Ids, Ids>());
  using Self = BoundEngine;
  py::class_<Self>(module, "Engine", py::module_local())
      .def(py::init(&for_features))
      .def("search", &Self::search)
      .def("outline", &Self::outline)
      .def("sift", &Self::sift)
      .def("memory", [](const Self& self) { return self.engine->memory(); })
      .def("notes",
           [](const Self& self, bool only_news) { return to_array(self.engine->notes(only_news)); })
      .def("take_in", &Self::take_in)
      .def("open_pass", &Self::open_pass)
      .def("work_on", &Self::work_on)
      .def("restore", [](const Self& self,
                         const Array<Word>& notes) { self.engine->restore(to_vector(notes)); })
      .def("progress", [](const Self& self) { return self.engine->progress(); })
      .def("best_tree",
           [](const Self& self) {
             const PricedTree tree = self.engine->best_tree();
             return to_tuple(tree.cost, tree.nodes);
           })
      .def("proof",
           [](const Self& self) {
             const Proof proof = self.engine->proof();
             return std::pair(proof.lower_bound, proof.depth);
           })
      .def(
          "counted_forest",
          [](const Self& self, std::size_t roots, std::size_t features, std::optional<Count> size,
             bool keep_ties) {
            return first_trees(self.engine->forest(roots), features, size, keep_ties);
          },
          py::call_guard<py::gil_scoped_release>())
      .def("roots_for",
           [](const Self& self, const Goal& goal) { return self.engine->roots_for(goal); })
      .def("forest", [](const Self& self, std::size_t roots) {
        return to_arrays(self.engine->forest(roots));
      });
  py::class_<BoundCutEngine, Self>(module, "CutEngine", py::module_local())
      .def(py::init(&for_cuts))
      .def("gaps",
           [](const BoundCutEngine& self) { return BoundCutEngine::as_array(self.cuts->gaps()); })
      .def("adopt", &BoundCutEngine::adopt)
      .def("advise", &BoundCutEngine::advise)
      .def("grow", &BoundCutEngine::grow);
}

} // namespace sortd::inline v1::python
