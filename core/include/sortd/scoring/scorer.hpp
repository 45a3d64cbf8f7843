// What the search asks of an objective, with the objective's type out of sight.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "sortd/cost.hpp"
#include "sortd/objective.hpp"
#include "sortd/scoring/side_costs.hpp"
#include "sortd/support/interface.hpp"
#include "sortd/support/monitor.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1 {

/// The shallow trees of one subproblem.
///
/// Costs leave out the floor: the loss that each point pays in every tree. The floor cancels in
/// every comparison, and without it "a loss is not negative" is the equivalent-points bound.
struct Survey {
  explicit Survey(std::size_t features) : leaves(features), stumps(features), classes(features) {}

  Cost leaf = 0;
  /// The leaf on each side. `unbounded` on both sides of a feature that cannot split the points.
  SideCosts leaves;
  /// On each side: no two-leaf tree costs less, and some tree of depth 1 costs no more.
  /// `unbounded` if there is none to offer, or if `has_stumps` is false.
  SideCosts stumps;
  /// The label of each side's leaf, after `Scorer::classify`.
  SideCosts classes;
  bool has_stumps = false;
  /// The least cost of the trees above.
  Cost best = 0;

  SORTD_INLINE void find_best() {
    const std::size_t stride = leaves.stride();
    const Cost* leaf_costs = leaves.all().data();
    const Cost* stump_costs = stumps.all().data();
    Cost least = leaf;
    for_lanes(stride, [&](std::size_t f) {
      const auto shallow = [&](std::size_t i) { return std::min(+leaf_costs[i], +stump_costs[i]); };
      least = std::min(+least, shallow(f) + shallow(stride + f));
    });
    best = least;
  }

  /// First bounds on each side's optimum, if the trees left out cost at least `unsurveyed`.
  SORTD_INLINE void bound_sides(Cost unsurveyed, SideCosts& lower, SideCosts& upper) {
    const Cost* leaf_costs = leaves.all().data();
    const Cost* stump_costs = stumps.all().data();
    Cost* lows = lower.all().data();
    Cost* highs = upper.all().data();
    for_lanes(leaves.all().size(), [&](std::size_t i) {
      const Cost shallow = std::min(+leaf_costs[i], +stump_costs[i]);
      highs[i] = shallow;
      lows[i] = shallow == unbounded ? shallow : std::min(shallow, unsurveyed);
    });
  }
};

/// One thread's scratch space. It remembers the last subproblem surveyed at each depth.
class Scorer : public Interface {
public:
  /// Stumps are surveyed from depth 2 on, if the objective allows.
  virtual void survey(Bits points, int depth, Survey& out) = 0;

  /// `Survey::bound_sides`, with the best instructions at hand.
  virtual void bound_sides(Survey& survey, Cost unsurveyed, SideCosts& lower, SideCosts& upper) {
    survey.bound_sides(unsurveyed, lower, upper);
  }

  /// Labels all the leaves last surveyed at `depth` at once. False if labels are not classes.
  virtual bool classify(int /*depth*/, Survey& /*out*/) { return false; }

  /// The optimum at depth 2, given the cost of the leaf, if there is a quicker way than a survey.
  virtual std::optional<Cost> depth_two_optimum(Bits /*points*/, Cost /*leaf*/) { return {}; }

  /// The labels of the left and the right leaf, in the subproblem last surveyed at `depth`.
  virtual std::array<Leaf, 2> labels(int depth, Feature feature) = 0;

  /// The similarity bound, from depth 3 on. Given that trees on `known` cost at least `cost`,
  /// raises the bounds of the sides that share most of its points.
  virtual void spread(int /*depth*/, Literal /*known*/, Cost /*cost*/, SideCosts& /*lower*/) {}
};

/// An objective prepared for one table. Shared by all threads.
class Scoring : public Interface {
public:
  [[nodiscard]] virtual std::unique_ptr<Scorer> make_scorer(Pacer& pacer) = 0;
  /// The floor of all the points.
  [[nodiscard]] virtual Loss floor() const = 0;
  /// If the labels are known to be the whole numbers below some count, that count. Otherwise 0.
  [[nodiscard]] virtual std::size_t label_count() const { return 0; }
};

} // namespace sortd::inline v1
