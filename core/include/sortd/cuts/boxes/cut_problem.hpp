// What all threads of a search over every cutpoint share, and how its bounds carry over.
#pragma once

#include <algorithm>
#include <numeric>
#include <utility>

#include "sortd/cuts/scoring/cut_scorer.hpp"
#include "sortd/support/kernel.hpp"

namespace sortd::inline v1 {

class CutProblem {
public:
  CutProblem(const RankedPoints& table, CutScoring& objective, const TreeSpace& trees,
             Kernel instructions, Monitor& limits)
      : points(&table), scoring(&objective), monitor(&limits), space(trees), kernel(instructions),
        laws(objective.laws()), most_loss_(limitless / trees.pricing.scale),
        slack_(scaled(laws.slack)) {
    if (!laws.swings.empty()) {
      const Loss total = std::reduce(laws.swings.begin(), laws.swings.end());
      typical_fall_ = std::min(scaled(total / std::ssize(laws.swings)), typical_fall_);
    }
  }

  [[nodiscard]] Cost penalty() const { return space.pricing.penalty; }
  [[nodiscard]] Cost price(Loss loss, Cost leaves) const {
    return (loss * space.pricing.scale) + (leaves * penalty());
  }

  /// Whether the bounds heed the minimum leaf size. Fewer of them then carry over from one box to
  /// another, which only large leaves make up for.
  [[nodiscard]] bool has_large_leaves() const {
    return space.min_leaf_size > 1 &&
           std::cmp_greater_equal(100 * space.min_leaf_size, points->row_count());
  }

  /// Whether more points never make the best tree much cheaper.
  [[nodiscard]] bool is_monotone() const { return laws.slack < limitless; }
  /// How far rounding may lower a bound on some points when more points are added.
  [[nodiscard]] Cost slack() const { return slack_; }
  /// How far a bound on some points falls without a few of them, which have this swing.
  [[nodiscard]] Cost fall(Loss swing) const {
    return laws.swings.empty() ? limitless : std::min(scaled(swing) + slack_, limitless);
  }
  /// About how far it falls for each point. A word's worth of these does not overflow.
  [[nodiscard]] Cost typical_fall() const { return typical_fall_; }

  const RankedPoints* points;
  CutScoring* scoring;
  Monitor* monitor;
  TreeSpace space;
  Kernel kernel;
  CutLaws laws;

private:
  [[nodiscard]] Cost scaled(Loss loss) const {
    return loss < most_loss_ ? loss * space.pricing.scale : limitless;
  }

  Loss most_loss_;
  Cost slack_;
  Cost typical_fall_ = max_leaf_cost;
};

/// A bound carried over to other points, which lowers it by `fall`. A limitless fall leaves 0.
constexpr Cost lowered(Cost bound, Cost fall) {
  return fall < limitless ? std::max<Cost>(bound - fall, 0) : 0;
}

} // namespace sortd::inline v1
