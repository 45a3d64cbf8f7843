// `sortd::bind`: the one call that turns an objective type into a Python class with an engine.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "sortd/bindings/arrays.hpp"
#include "sortd/engine.hpp"

namespace sortd::inline v1 {

/// The version of what passes between a compiled objective and the host: only arrays and scalars.
inline constexpr int protocol = 1;

namespace python {

/// How a constructor's argument is taken from Python: a vector from an array, others as they are.
template <class T> struct Argument {
  using Given = T;
  static T convert(T value) { return value; }
};

template <class T> struct Argument<std::vector<T>> {
  using Given = const Array<T>&;
  static std::vector<T> convert(Given array) { return to_vector(array); }
};

inline const char* name_of(Stop stop) {
  constexpr std::array names{"bound", "count", "exhausted", "time", "memory"};
  return names.at(static_cast<std::size_t>(stop));
}

/// An engine together with what it borrows. The caller lets one thread use it at a time.
template <class T> class BoundEngine {
public:
  BoundEngine(std::shared_ptr<const T> objective, Array<std::uint8_t> features, TreeSpace space,
              Kernel kernel)
      : objective_(std::move(objective)), features_(std::move(features)),
        engine_(*objective_, to_table(features_), space, kernel) {}

  const char* search(const Goal& goal, Limits limits, const py::object& report) {
    limits.poll = [&] {
      raise_pending_signal();
      if (!report.is_none()) {
        const auto [trees, cost] = progress();
        const py::gil_scoped_acquire gil;
        report(trees, cost);
      }
    };
    const py::gil_scoped_release released;
    return name_of(engine_.search(goal, std::move(limits)));
  }

  /// The trees listed and the cost reached; before there are any, the best cost found.
  [[nodiscard]] std::pair<double, Cost> progress() const {
    const Ranking* ranking = engine_.ranking();
    if (ranking == nullptr || ranking->trees() == 0) {
      return {0, engine_.best_tree().cost};
    }
    return {ranking->trees(), ranking->last_cost()};
  }

  [[nodiscard]] const Engine<T>& engine() const { return engine_; }

private:
  std::shared_ptr<const T> objective_;
  Array<std::uint8_t> features_;
  Engine<T> engine_;
};

template <class T> void bind_engine(const py::handle& scope) {
  using Self = BoundEngine<T>;
  py::class_<Self>(scope, "Engine", py::module_local())
      .def("search",
           [](Self& self, Cost bound, double trees, double seconds, std::size_t bytes,
              std::size_t threads, const py::object& progress) {
             return self.search({bound, trees}, {seconds, bytes, std::max<std::size_t>(threads, 1)},
                                progress);
           })
      .def("memory", [](const Self& self) { return self.engine().memory(); })
      .def("progress", &Self::progress)
      .def("best_tree",
           [](const Self& self) {
             const PricedTree tree = self.engine().best_tree();
             return to_tuple(tree.cost, tree.nodes);
           })
      .def("roots_for",
           [](const Self& self, Cost bound, double trees) {
             const Ranking* ranking = self.engine().ranking();
             return ranking != nullptr ? ranking->groups_for({bound, trees}) : 0;
           })
      .def("forest", [](const Self& self, std::size_t roots) {
        const Ranking* ranking = self.engine().ranking();
        return to_arrays(ranking != nullptr && roots > 0 ? ranking->forest(roots) : ForestLayout{});
      });
}

template <class T> std::span<const Row> checked_rows(const T& objective, const Array<Row>& rows) {
  if (rows.size() == 0 || std::ranges::max(view(rows)) >= objective.rows()) {
    throw std::out_of_range("a leaf needs at least one row, all of them in the data");
  }
  return view(rows);
}

} // namespace python

/// Adds the class `name` to `module`. `Arguments` are those of `T`'s constructor: numbers, and
/// `std::vector`s of numbers, which Python passes as arrays.
template <class T, class... Arguments>
void bind(const pybind11::module_& module, const char* name) {
  using namespace python; // NOLINT(google-build-using-namespace)
  if constexpr (explain_objective<T>()) {
    py::class_<T, std::shared_ptr<T>> type(module, name, py::module_local());
    type.attr("protocol") = protocol;
    bind_engine<T>(type);
    type.def(py::init([](typename Argument<Arguments>::Given... arguments) {
          return std::make_shared<T>(Argument<Arguments>::convert(std::move(arguments))...);
        }))
        .def("unit", [](const T& self) { return self.unit(); })
        .def("ceiling", [](const T& self) { return ceiling_of(self); })
        .def("leaf",
             [](const T& self, const Array<Row>& rows) {
               const Leaf leaf = leaf_of(self, checked_rows(self, rows));
               return py::make_tuple(leaf.loss, leaf.label, leaf.tied_label);
             })
        .def("lower_bound",
             [](const T& self, const Array<Row>& rows) {
               return lower_bound_of(self, checked_rows(self, rows));
             })
        .def("engine", [](std::shared_ptr<T> self, Array<std::uint8_t> features, int max_depth,
                          Cost scale, Cost penalty, std::int64_t min_leaf_size, bool ignore_trivial,
                          const std::string& kernel) {
          const TreeSpace space{max_depth, {scale, penalty}, min_leaf_size, ignore_trivial};
          return std::make_unique<BoundEngine<T>>(std::move(self), std::move(features), space,
                                                  choose_kernel(kernel));
        });
  }
}

} // namespace sortd::inline v1
