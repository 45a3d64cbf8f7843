// The records that Python passes to an engine. Each is made from keywords alone, so no two
// numbers can change places.
#pragma once

#include <pybind11/stl.h>

#include <cstddef>
#include <cstdint>
#include <optional>

#include "bindings.hpp"
#include "sortd/cuts/cut_facts.hpp"
#include "sortd/listing/band_schedule.hpp"
#include "sortd/sieve/sieve_rules.hpp"

namespace sortd::inline v1::python {

/// `Limits` as Python gives them. `report` is None, or takes the trees listed and the cost reached.
struct BoundLimits {
  double seconds;
  std::size_t bytes;
  std::size_t threads;
  py::object report;
};

/// `CutFacts`, with the arrays that they borrow.
struct BoundFacts {
  std::optional<Loss> slack;
  Array<double> targets;
  Array<double> weights;
  double ticks;
  Loss tolerance;
};

/// `SieveRules`, likewise. The constrained search has made them, and the sieve trusts their sizes.
struct BoundRules {
  using Integers = Array<std::int64_t>;

  Integers cells, places;
  std::size_t labels, channels;
  Cost penalty;
  bool takes_any_label, ignores_trivial_extensions;
  std::size_t digits;
  Integers ends, constants, terms, factors;

  [[nodiscard]] SieveRules rules() const {
    return {view(cells),
            view(places),
            labels,
            channels,
            penalty,
            takes_any_label,
            ignores_trivial_extensions,
            {digits, view(ends), view(constants), view(terms), view(factors)}};
  }
};

/// `OrderRules`, likewise.
struct BoundOrder {
  BoundRules::Integers directions, families, places, names, columns, low_sides, atoms;
  std::size_t words;
  Array<double> terms;

  [[nodiscard]] OrderRules rules() const {
    return {view(directions), view(families), view(places), view(names), view(columns),
            view(low_sides),  view(atoms),    words,        view(terms)};
  }
};

inline void bind_rules(const py::module_& module) {
  using namespace py::literals;
  using Bytes = std::vector<std::uint8_t>;
  using Columns = std::vector<std::uint32_t>;
  using Integers = BoundRules::Integers;
  const py::module_local local;
  const py::kw_only named;
  py::class_<Slot>(module, "Slot", local)
      .def(py::init<Bytes, std::array<std::uint32_t, 2>, bool>(), named, "families"_a, "sides"_a,
           "admits_leaf"_a);
  py::class_<TreeRules>(module, "TreeRules", local)
      .def(py::init<>())
      .def(py::init<int, std::size_t, std::vector<Slot>, Columns, Bytes, Bytes, Columns>(), named,
           "max_leaves"_a, "max_columns"_a, "slots"_a, "columns"_a, "is_negated"_a, "is_tracked"_a,
           "fixed_columns"_a);
  py::class_<BoundOrder>(module, "OrderRules", local)
      .def(py::init<Integers, Integers, Integers, Integers, Integers, Integers, Integers,
                    std::size_t, Array<double>>(),
           named, "directions"_a, "families"_a, "places"_a, "names"_a, "columns"_a, "low_sides"_a,
           "atoms"_a, "words"_a, "terms"_a);
}

inline void bind_records(const py::module_& module) {
  using namespace py::literals;
  using std::size_t;
  using Integers = BoundRules::Integers;
  const py::module_local local;
  const py::kw_only named;
  bind_rules(module);
  py::class_<Pricing>(module, "Pricing", local)
      .def(py::init<Cost, Cost>(), named, "scale"_a, "penalty"_a)
      .def_readonly("scale", &Pricing::scale)
      .def_readonly("penalty", &Pricing::penalty);
  py::class_<TreeSpace>(module, "TreeSpace", local)
      .def(py::init<int, Pricing, std::int64_t, bool, bool>(), named, "max_depth"_a, "pricing"_a,
           "min_leaf_size"_a, "ignore_trivial_extensions"_a, "is_approximate"_a)
      .def_readonly("max_depth", &TreeSpace::max_depth)
      .def_readonly("pricing", &TreeSpace::pricing)
      .def_readonly("min_leaf_size", &TreeSpace::min_leaf_size)
      .def_readonly("ignore_trivial_extensions", &TreeSpace::ignore_trivial_extensions)
      .def_readonly("is_approximate", &TreeSpace::is_approximate);
  py::class_<Goal>(module, "Goal", local)
      .def(py::init<Cost, double>(), named, "bound"_a, "trees"_a)
      .def_readonly("bound", &Goal::bound)
      .def_readonly("trees", &Goal::trees);
  py::class_<BoundLimits>(module, "Limits", local)
      .def(py::init<double, size_t, size_t, py::object>(), named, "seconds"_a, "bytes"_a,
           "threads"_a, "report"_a)
      .def_readonly("seconds", &BoundLimits::seconds)
      .def_readonly("bytes", &BoundLimits::bytes)
      .def_readonly("threads", &BoundLimits::threads)
      .def_readonly("report", &BoundLimits::report);
  py::class_<BoundFacts>(module, "CutFacts", local)
      .def(py::init<std::optional<Loss>, Array<double>, Array<double>, double, Loss>(), named,
           "slack"_a, "targets"_a, "weights"_a, "ticks"_a, "tolerance"_a);
  py::class_<SieveBand>(module, "SieveBand", local)
      .def(py::init<Cost, Cost, Cost, size_t>(), named, "bound"_a, "lookahead"_a, "most"_a,
           "most_work"_a);
  py::class_<BoundRules>(module, "SieveRules", local)
      .def(py::init<Integers, Integers, size_t, size_t, Cost, bool, bool, size_t, Integers,
                    Integers, Integers, Integers>(),
           named, "cells"_a, "places"_a, "labels"_a, "channels"_a, "penalty"_a, "takes_any_label"_a,
           "ignores_trivial_extensions"_a, "digits"_a, "ends"_a, "constants"_a, "terms"_a,
           "factors"_a);
}

} // namespace sortd::inline v1::python
