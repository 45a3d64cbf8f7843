// The engine as Python sees it. A plugin of protocol 1 has its own, with the same methods.
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "../src/host_engine.hpp"
#include "bindings.hpp"
#include "sortd/forest/slice.hpp"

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

/// An array that its owner keeps alive, since it needs no conversion.
Array<std::int64_t> held(const py::object& array) {
  if (!Array<std::int64_t>::check_(array)) {
    throw std::invalid_argument("an array must be of contiguous 64-bit integers");
  }
  return py::reinterpret_borrow<Array<std::int64_t>>(array);
}

/// An engine together with the arrays that it borrows. The caller lets one thread use it at a time.
struct BoundEngine {
  [[nodiscard]] const char* search(Cost bound, double trees, double seconds, std::size_t bytes,
                                   std::size_t threads, const py::object& report) const {
    const auto poll = [&] {
      raise_pending_signal();
      if (!report.is_none()) {
        const auto [listed, cost] = engine->progress();
        const py::gil_scoped_acquire gil;
        report(listed, cost);
      }
    };
    const py::gil_scoped_release released;
    return name_of(
        engine->search({bound, trees}, {seconds, bytes, std::max<std::size_t>(threads, 1), poll}));
  }

  /// Gives the limit that it reached or None, the arrays, the number of trees and the work.
  /// sortd._models.sieve has made the rules, and this trusts their sizes.
  [[nodiscard]] py::tuple sift(const py::object& given, Cost bound, Cost lookahead, Cost most,
                               double seconds, std::size_t bytes, std::size_t threads) const {
    const auto array = [&](const char* name) { return view(held(given.attr(name))); };
    const auto number = [&](const char* name) { return given.attr(name).cast<std::size_t>(); };
    const SieveRules rules{
        array("cells"),
        array("places"),
        number("labels"),
        number("channels"),
        static_cast<Cost>(number("penalty")),
        number("takes_any_label") != 0,
        number("ignores_trivial_extensions") != 0,
        {number("digits"), array("ends"), array("constants"), array("terms"), array("factors")}};
    Sifted sifted;
    const char* stop = unlocked([&] {
      const Limits limits{seconds, bytes, std::max<std::size_t>(threads, 1), raise_pending_signal};
      return engine->sift(rules, {bound, lookahead, most}, limits, sifted);
    });
    return py::make_tuple(stop, to_arrays(std::move(sifted.forest)), sifted.trees, sifted.work);
  }

  py::tuple borrowed;
  std::unique_ptr<HostEngine> engine;
};

BoundEngine for_features(std::shared_ptr<ImportedObjective> objective,
                         const Array<std::uint8_t>& table, int max_depth, Cost scale, Cost penalty,
                         std::int64_t min_leaf_size, bool ignore_trivial, const std::string& kernel,
                         bool is_approximate, const Array<double>& targets,
                         const Array<double>& weights, double ticks, Loss tolerance) {
  const TreeSpace space{max_depth, {scale, penalty}, min_leaf_size, ignore_trivial, is_approximate};
  const SquaredTargets squared{view(targets), view(weights), ticks, tolerance};
  return {
      py::make_tuple(table, targets, weights),
      make_engine(std::move(objective), to_table(table), squared, space, choose_kernel(kernel))};
}

/// Each call that takes limits first gives the one that it reached, or None.
struct BoundCutEngine : BoundEngine {
  using Tests = std::vector<std::int32_t>;

  [[nodiscard]] const char* adopt(Cost cost, const Tests& tests, const std::vector<double>& labels,
                                  std::size_t bytes, double seconds) const {
    const PricedTree tree{cost, to_nodes(tests, labels)};
    return unlocked([&] { return cuts->adopt(tree, query_limits(bytes, seconds)); });
  }

  [[nodiscard]] py::tuple advise(const std::vector<Tests>& tests, std::size_t bytes,
                                 double seconds) const {
    std::vector<PricedTree> trees;
    trees.reserve(tests.size());
    for (const Tests& own : tests) {
      trees.push_back({.nodes = to_nodes(own, std::vector<double>(own.size()))});
    }
    std::vector<Gap> gaps;
    const char* stop =
        unlocked([&] { return cuts->advise(trees, query_limits(bytes, seconds), gaps); });
    return py::make_tuple(stop, as_array(gaps));
  }

  [[nodiscard]] py::tuple grow(const Ids& channels, const Array<double>& amounts,
                               const Array<double>& weights, int depth, std::size_t bytes,
                               double seconds) const {
    const GreedyTargets targets{view(channels), view(amounts), view(weights)};
    GreedyTree tree;
    const char* stop =
        unlocked([&] { return cuts->grow(targets, depth, query_limits(bytes, seconds), tree); });
    return py::make_tuple(stop, as_array(tree.nodes), as_array(tree.rivals));
  }

  /// A leaf's `no_feature` becomes -1.
  static Array<std::int32_t> as_array(std::span<const Gap> gaps) {
    return to_array_of<std::int32_t>(std::vector(gaps.begin(), gaps.end()));
  }

  HostCutEngine* cuts;
};

BoundCutEngine for_cuts(std::shared_ptr<ImportedObjective> objective, const BoundRanks& table,
                        int max_depth, Cost scale, Cost penalty, std::int64_t min_leaf_size,
                        bool ignore_trivial, const std::string& kernel, std::optional<Loss> slack,
                        const Array<double>& targets, const Array<double>& weights, double ticks,
                        Loss tolerance) {
  const TreeSpace space{max_depth, {scale, penalty}, min_leaf_size, ignore_trivial};
  const CutFacts facts{slack, {view(targets), view(weights), ticks, tolerance}};
  auto engine =
      make_cut_engine(std::move(objective), table.table(), facts, space, choose_kernel(kernel));
  HostCutEngine* cuts = engine.get();
  return {{py::make_tuple(table.ranks, table.values, targets, weights), std::move(engine)}, cuts};
}

} // namespace

void bind_engine(const py::module_& module) {
  py::class_<BoundRanks>(module, "Ranks", py::module_local()).def(py::init<Ids, Ids>());
  using Self = BoundEngine;
  py::class_<Self>(module, "Engine", py::module_local())
      .def(py::init(&for_features))
      .def("search", &Self::search)
      .def("sift", &Self::sift)
      .def("memory", [](const Self& self) { return self.engine->memory(); })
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
      .def("roots_for", [](const Self& self, Cost bound,
                           double trees) { return self.engine->roots_for({bound, trees}); })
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
