// A subproblem that the approximate search has looked into, and the splits that it allows there.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "sortd/binary/approximate/rollout.hpp"

namespace sortd::inline v1 {

/// A root feature, with what is known of its left and its right side.
struct ScoutedSplit {
  struct Side {
    Key key;
    Cost leaf;
    Cost stump;
    /// The guess at its best large tree, or `unbounded` while there is none.
    Cost large = unbounded;

    [[nodiscard]] Cost best_split() const { return std::min(stump, large); }
    [[nodiscard]] Cost best() const { return std::min(leaf, best_split()); }
  };

  std::array<Side, 2> sides;
  Feature feature;
};

class ScoutedNode {
public:
  ScoutedNode(Bits points, Key key, int depth, Monitor& monitor)
      : key_(key), points_(points.begin(), points.end(), &monitor), splits_(&monitor),
        depth_(depth) {}

  [[nodiscard]] Bits points() const { return points_; }
  [[nodiscard]] std::span<const ScoutedSplit> splits() const { return splits_; }
  [[nodiscard]] bool allows_all() const { return left_out_ == unbounded; }
  /// False if a survey covers all the trees of its sides.
  [[nodiscard]] bool has_deep_sides() const { return depth_ - 1 > (has_stumps_ ? 2 : 1); }
  /// The cost of the node's best large tree so far.
  [[nodiscard]] Cost best() const { return best_.cost; }

  /// The leeway is how far above `best` the node's trees are wanted in the pass under way, or -1.
  /// It is generous, since it rests on guesses. The cutoff rests on proven bounds: no tree of this
  /// node that costs more can be part of one that the stage lists.
  void clear_demand() { leeway_ = cutoff_ = -1; }
  void demand(Cost leeway, Cost cutoff) {
    leeway_ = std::max(leeway_, leeway);
    cutoff_ = std::max(cutoff_, cutoff);
  }
  void lower_cutoff(Cost cutoff) { cutoff_ = std::min(cutoff_, cutoff); }
  [[nodiscard]] Cost budget() const { return budget_above(best_.cost); }

  /// The cutoff of the side across from `other`, or -1 if no large tree fits under it.
  [[nodiscard]] Cost cutoff_beside(const ScoutedSplit::Side& other) const {
    const Cost cutoff = cutoff_ - std::min({other.leaf, other.stump, least_large_});
    return cutoff < least_large_ ? -1 : cutoff;
  }

  [[nodiscard]] bool needs_survey() const {
    const auto is_due = [&](const ScoutedSplit::Side& own, const ScoutedSplit::Side& other) {
      return own.large == unbounded && add(least_large_, other.best()) <= budget() &&
             cutoff_beside(other) >= 0;
    };
    const auto lacks_guess = [&](const ScoutedSplit& split) {
      return is_due(split.sides[0], split.sides[1]) || is_due(split.sides[1], split.sides[0]);
    };
    return left_out_ <= budget() || std::ranges::any_of(splits_, lacks_guess);
  }

  /// Allows the most promising features, and all that have a surveyed tree within the budget.
  void survey(OptimalSearch& search, Cache& guesses) {
    Subproblem& problem = search.at(depth_);
    std::ranges::copy(points_, problem.points.begin());
    problem.key = key_;
    search.open(problem);
    has_stumps_ = problem.survey.has_stumps;
    least_large_ = search.least_large(problem);
    Bound best = best_;
    if (problem.survey.best_large < best.cost) {
      best = {.cost = problem.survey.best_large, .is_exact = true};
    }
    Vector<ScoutedSplit> splits(splits_.get_allocator());
    splits.reserve(std::min(problem.features(), surely_allowed(problem)));
    Cost left_out = unbounded;
    for (const auto& [promise, feature] : by_promise(problem)) {
      ScoutedSplit split = surveyed_split(search, problem, feature);
      if (splits.size() >= surely_allowed(problem) && cost_of(split) > budget_above(best.cost)) {
        left_out = std::min(left_out, cost_of(split));
        continue;
      }
      guess_sides(Rollout(search, guesses), problem, budget_above(best.cost), split);
      splits.push_back(split);
      keep_if_better(split, best);
    }
    splits_ = std::move(splits);
    best_ = best;
    left_out_ = left_out;
  }

  /// Reads its sides' better guesses and stores its own. Sets `has_changed` if a side's improved.
  void update_guesses(Cache& guesses, bool& has_changed) {
    for (ScoutedSplit& split : has_deep_sides() ? std::span(splits_) : std::span<ScoutedSplit>()) {
      for (ScoutedSplit::Side& side : split.sides) {
        if (const auto known = guesses.find(side.key, depth_ - 1);
            known && known->cost < side.large) {
          side.large = known->cost;
          has_changed = true;
        }
      }
      keep_if_better(split, best_);
    }
    guesses.store(key_, depth_, best_);
  }

private:
  /// How many features are always allowed. On a noisy table the good roots look no better than the
  /// rest, so many are tried. On a wide table each takes too long for that.
  static std::size_t surely_allowed(const Subproblem& problem) {
    return std::clamp<std::size_t>(24'000 / (problem.features() + 1), 16, 64);
  }

  /// The features that split the subproblem, sorted by the cost of their best surveyed trees.
  static std::vector<std::pair<Cost, Feature>> by_promise(const Subproblem& problem) {
    std::vector<std::pair<Cost, Feature>> order;
    order.reserve(problem.features());
    for (Feature f = 0; f < problem.features(); ++f) {
      if (const Cost cost = problem.upper.both(f); cost < unbounded) {
        order.emplace_back(cost, f);
      }
    }
    std::ranges::sort(order);
    return order;
  }

  [[nodiscard]] Cost budget_above(Cost best) const {
    return std::min(best + leeway_, unbounded - 1);
  }

  static ScoutedSplit surveyed_split(OptimalSearch& search, const Subproblem& problem,
                                     Feature feature) {
    const auto side = [&](Literal literal, Key key) {
      return ScoutedSplit::Side{key, problem.survey.leaves[literal],
                                problem.survey.stumps[literal]};
    };
    const Key right = search.key_of(problem, {feature, true});
    return {{side({feature, false}, problem.key - right), side({feature, true}, right)}, feature};
  }

  /// A side needs no guess if its large trees are beyond the budget whatever they cost.
  void guess_sides(Rollout rollout, const Subproblem& problem, Cost budget,
                   ScoutedSplit& split) const {
    for (const bool side : {false, true}) {
      ScoutedSplit::Side& own = split.sides[side ? 1 : 0];
      const ScoutedSplit::Side& other = split.sides[side ? 0 : 1];
      const Cost beside =
          other.large == unbounded ? std::min(other.best(), least_large_) : other.best();
      if (add(least_large_, beside) <= budget && cutoff_beside(other) >= 0) {
        own.large = rollout.guess(problem, {split.feature, side}, own.key);
      }
    }
  }

  /// The cost of the split's best tree that the parent's survey does not cover.
  [[nodiscard]] Cost cost_of(const ScoutedSplit& split) const {
    const auto& [left, right] = split.sides;
    return has_stumps_ ? std::min(add(left.best_split(), right.best()),
                                  add(left.best(), right.best_split()))
                       : add(left.best(), right.best());
  }

  void keep_if_better(const ScoutedSplit& split, Bound& best) const {
    if (const Cost cost = cost_of(split); cost < best.cost) {
      best = {.cost = cost, .root = split.feature, .is_exact = true};
    }
  }

  Key key_;
  Vector<Word> points_;
  Vector<ScoutedSplit> splits_;
  Bound best_{.cost = unbounded, .is_exact = true};
  Cost leeway_ = -1;
  Cost cutoff_ = -1;
  /// The cost of the best surveyed tree whose root is not allowed. Before a survey, -1.
  Cost left_out_ = -1;
  Cost least_large_ = 0;
  int depth_;
  bool has_stumps_ = false;
};

} // namespace sortd::inline v1
