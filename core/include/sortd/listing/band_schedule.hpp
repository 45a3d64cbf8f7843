// How far to go in each band. It decides the speed alone: any schedule lists the same trees.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

#include "sortd/cost.hpp"

namespace sortd::inline v1 {

/// Where a set ends: at the cost `bound`, or sooner with the ties of its first `trees` trees.
struct Goal {
  Cost bound = unbounded;
  double trees = std::numeric_limits<double>::infinity();
};

/// The scale of costs on which the number of trees changes.
struct Pace {
  /// The width of the first band.
  Cost step;
  /// Bands may always grow to this width.
  Cost stride;
  /// If the goal is only a bound, and within this distance, the horizon moves to it at once.
  Cost nearby;
  /// Whether it pays to prove bounds a stride or more beyond the band.
  bool looks_ahead = true;
  /// How far above the optimum the number of trees jumps. Bands narrow as they near that cost.
  Cost cliff = 0;
};

struct BandPlan {
  Cost budget;
  /// The horizon less the budget. Nodes are surveyed up to the horizon, to serve later bands too.
  Cost lookahead;
  /// The most solutions that one node may add. If a node has more, the band is narrowed.
  std::size_t most_solutions;
  /// The trees that the goal still lacks.
  double wanted;
};

/// The number of trees grows about exponentially with the budget. The schedule measures that rate,
/// and aims each band at a multiple of the trees so far, or just past the goal.
class BandSchedule {
public:
  BandSchedule(Cost optimum, const Pace& pace)
      : optimum_(optimum), reached_(optimum), horizon_(optimum), pace_(pace), step_(pace.step) {}

  /// `next` is a lower bound on the trees not listed yet.
  BandPlan plan(const Goal& goal, Cost next, std::size_t entries) {
    constexpr auto no_limit = std::numeric_limits<std::size_t>::max();
    if (trees_ == 0) {
      // Under rules the first tree may lie above the optimum that was proven, so the steps grow.
      const Cost further = std::min(reached_ + ((reached_ - optimum_) / 4), goal.bound);
      return {std::max({optimum_, next, further}), 0, no_limit, goal.trees};
    }
    // Large bands are kept to a doubling, since a stop loses the band under way.
    const double growth = entries < large ? 64 : 2;
    const Cost to_goal = distance_to(goal.trees * 1.1);
    const Cost step = std::min({step_, distance_to(trees_ * growth), to_goal, near_cliff()});
    // Every band visits every node again, so a small forest takes a near bound in one go.
    const bool is_last =
        !is_narrowed_ && goal.bound - reached_ <= 2 * step && step < to_goal && entries < small;
    const Cost budget =
        is_last ? goal.bound : std::min(std::max(next, reached_ + step), goal.bound);
    if (budget > horizon_) {
      horizon_ = std::max(budget, reached_ + std::min(to_goal, reach(goal)));
    }
    const double wanted = std::max(goal.trees - trees_, 1.0);
    const double allowed = std::min(2 * wanted, 4 * static_cast<double>(entries + large));
    return {budget, std::min(horizon_, goal.bound) - budget,
            budget == next ? no_limit : static_cast<std::size_t>(allowed) + small, wanted};
  }

  void record(Cost budget, double trees) {
    const Cost width = budget - reached_;
    if (trees_ > 0 && width > 0) {
      // Counts rise in steps, so half of the estimate comes from earlier bands.
      const double rate = std::log(trees / trees_) / static_cast<double>(width);
      rate_ = rate_ == 0 ? rate : (rate_ + rate) / 2;
      step_ = std::min(2 * width, std::max(pace_.stride, (budget - optimum_) / 2));
    }
    reached_ = budget;
    trees_ = trees;
    is_narrowed_ = false;
  }

  void narrow(Cost failed_budget) {
    step_ = std::max<Cost>((failed_budget - reached_) / 4, 1);
    is_narrowed_ = true;
  }

private:
  static constexpr std::size_t small = 1U << 16U;
  static constexpr std::size_t large = 1U << 20U;

  [[nodiscard]] Cost distance_to(double trees) const {
    const double distance = std::log(trees / trees_) / rate_;
    return distance < static_cast<double>(max_tree_cost) ? static_cast<Cost>(distance) + 1
                                                         : max_tree_cost;
  }

  /// How far ahead to put the horizon. Each move proves bounds again, so the moves are long.
  [[nodiscard]] Cost reach(const Goal& goal) const {
    if (std::isinf(goal.trees) && goal.bound - reached_ <= pace_.nearby) {
      return pace_.nearby;
    }
    const Cost strides = goal.trees > 1e4 * trees_ ? 2 : 1;
    return pace_.looks_ahead ? std::max(strides * pace_.stride, reached_ - optimum_) : 0;
  }

  /// The widest step below the cliff: about a third of the distance that is left.
  [[nodiscard]] Cost near_cliff() const {
    const Cost left = optimum_ + pace_.cliff - reached_;
    return left > 0 ? std::max(left / 3, pace_.step) : max_tree_cost;
  }

  Cost optimum_;
  Cost reached_;
  Cost horizon_;
  Pace pace_;
  Cost step_;
  double trees_ = 0;
  /// Growth of the logarithm of the number of trees, per unit of cost.
  double rate_ = 0;
  bool is_narrowed_ = false;
};

} // namespace sortd::inline v1
