// What the search asks of an objective, with the objective's type out of sight.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "sortd/binary/scoring/side_costs.hpp"
#include "sortd/binary/scoring/similarity.hpp"
#include "sortd/cost.hpp"
#include "sortd/objective.hpp"
#include "sortd/support/interface.hpp"
#include "sortd/support/monitor.hpp"

namespace sortd::inline v1 {

/// The shallow trees of one subproblem.
///
/// Costs leave out the floor: the loss that each point pays in every tree. The floor cancels in
/// every comparison, and without it "a loss is not negative" is the equivalent-points bound.
struct Survey {
  explicit Survey(std::size_t features) : leaves(features), stumps(features) {}

  Cost leaf = 0;
  /// The leaf on each side. `unbounded` on both sides of a feature that cannot split the points.
  SideCosts leaves;
  /// On each side: no two-leaf tree costs less, and some tree of depth 1 costs no more.
  /// `unbounded` if there is none to offer, or if `has_stumps` is false.
  SideCosts stumps;
  bool has_stumps = false;
  /// The best surveyed tree that the parent's survey does not cover: one of three leaves or more
  /// with `has_stumps`, and else of two. Some tree costs no more, and none of those costs less.
  Cost best_large = 0;

  /// Sets `best_large` from the leaves and stumps. The tree may have empty leaves.
  SORTD_INLINE void find_best_large(Cost penalty) {
    const std::size_t stride = leaves.stride();
    const Cost* leaf_costs = leaves.all().data();
    const Cost* stump_costs = stumps.all().data();
    Cost least = leaf + (2 * penalty);
    for_lanes(stride, [&](std::size_t f) {
      const auto shallow = [&](std::size_t i) { return std::min(+leaf_costs[i], +stump_costs[i]); };
      least = std::min(
          {+least, stump_costs[f] + shallow(stride + f), shallow(f) + stump_costs[stride + f]});
    });
    best_large = least;
  }
};

/// A tree of two leaves.
struct Stump {
  Cost cost;
  Feature feature;
  /// Left and right, if the labels are classes.
  std::array<std::uint32_t, 2> classes;
};

/// The stumps with costs from `least` to `most`, by cost and then by feature, and a lower bound on
/// those above.
struct StumpRange {
  Cost least;
  Cost most;
  /// On entry, room for a stump of every feature. On return, the stumps found.
  std::span<Stump> stumps;
  Cost beyond = unbounded;
};

/// One thread's scratch space. It remembers the last subproblem surveyed at each depth.
class Scorer : public Interface {
public:
  /// Stumps are surveyed from depth 2 on, if the objective allows.
  virtual void survey(Bits points, int depth, Survey& out) = 0;

  /// A survey of depth 1 that need not fill `out`: only `find_stumps` and the labels may follow.
  virtual void survey_stumps(Bits points, Survey& out) { survey(points, 1, out); }

  /// Whether this scorer implements `sum_pairs` and `survey_side_stumps`.
  [[nodiscard]] virtual bool can_survey_sides() const { return false; }
  /// Sums the pairs as a survey of depth 2 does, but prices nothing. For `survey_side_stumps`.
  virtual void sum_pairs(Bits /*points*/) {}
  /// `survey_stumps` for one side of the subproblem last surveyed at `depth`, which is 2 or more.
  virtual void survey_side_stumps(int /*depth*/, Literal /*side*/) {}

  /// The cost of splitting one side by each of some features, ascending, or `unbounded`. The side
  /// is of the subproblem last surveyed at `depth`, whose survey must have stumps.
  virtual void price_side_stumps(int /*depth*/, Literal /*side*/,
                                 std::span<const Feature> /*features*/, std::span<Cost> /*costs*/) {
  }

  /// Fills `range` with stumps of the subproblem last surveyed at `depth`.
  virtual void find_stumps(int /*depth*/, const Survey& survey, StumpRange& range) {
    std::size_t count = 0;
    for (Feature f = 0; f < survey.leaves.features(); ++f) {
      const Cost cost = survey.leaves.both(f);
      range.beyond = std::min(range.beyond, cost > range.most ? cost : unbounded);
      if (range.least <= cost && cost <= range.most) {
        range.stumps[count++] = {cost, f, {}};
      }
    }
    range.stumps = range.stumps.first(count);
    std::ranges::sort(range.stumps, {},
                      [](const Stump& own) { return std::pair(own.cost, own.feature); });
  }

  /// The classes of the left and the right leaf, if `Scoring::label_count` is not 0.
  virtual std::array<std::uint32_t, 2> classes(int /*depth*/, Feature /*feature*/) { return {}; }

  /// `Survey::best_large`, if there is a quicker way than a survey. It is given the cost of the
  /// leaf, and the depth at which the parent was surveyed.
  virtual std::optional<Cost> best_of_depth_two(Bits /*points*/, Cost /*leaf*/, int /*parent*/) {
    return {};
  }

  /// The labels of the left and the right leaf, in the subproblem last surveyed at `depth`.
  virtual std::array<Leaf, 2> labels(int depth, Feature feature) = 0;

  /// Null if the objective has no similarity bound.
  virtual Similarity* similarity() { return nullptr; }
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
