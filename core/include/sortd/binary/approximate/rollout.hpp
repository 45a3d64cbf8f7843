// A quick guess at a subproblem's best large tree: try only the roots that a survey likes best.
#pragma once

#include <array>
#include <optional>

#include "sortd/binary/search/optimal_search.hpp"

namespace sortd::inline v1 {

/// A guess is the cost of a real tree, and is exact for a subproblem that a survey covers. It
/// depends on the points, the depth and the guesses below, and not on the thread that makes it.
class Rollout {
public:
  Rollout(OptimalSearch& search, Cache& guesses) : search_(&search), guesses_(&guesses) {}

  /// The guess for one side of `parent`, which must be open.
  Cost guess(const Subproblem& parent, Literal side, Key key) {
    if (const std::optional<Bound> known = guesses_->find(key, parent.depth - 1)) {
      return known->cost;
    }
    const Bound found = grow(search_->child(parent, side, key), parent.survey.leaves[side]);
    guesses_->store(key, parent.depth - 1, found);
    return found.cost;
  }

private:
  /// The two features with the best surveyed trees, or `no_feature`. The second mends most of the
  /// first one's misses. It doubles the work at each level, so it is tried only on the last few.
  static std::array<Feature, 2> most_promising(const Subproblem& problem) {
    std::array<Feature, 2> features{no_feature, no_feature};
    std::array costs{unbounded, unbounded};
    for (Feature f = 0; f < problem.features(); ++f) {
      if (const Cost cost = problem.upper.both(f); cost < costs[0]) {
        costs = {cost, costs[0]};
        features = {f, features[0]};
      } else if (cost < costs[1]) {
        costs[1] = cost;
        features[1] = f;
      }
    }
    return {features[0], problem.depth <= 6 ? features[1] : no_feature};
  }

  Bound grow(Subproblem& problem, Cost leaf) {
    if (problem.depth == 2) {
      if (const auto best = search_->scorer().best_of_depth_two(problem.points, leaf, 3)) {
        return {.cost = *best, .is_exact = true};
      }
    }
    search_->survey(problem);
    Bound best{.cost = problem.survey.best_large, .is_exact = true};
    const Cost least = search_->least_large(problem);
    if (best.cost <= least) {
      return best;
    }
    problem.bound_sides(search_->kernel(), least);
    for (const Feature feature : most_promising(problem)) {
      if (feature == no_feature) {
        break;
      }
      for (const Literal side : {Literal{feature, false}, Literal{feature, true}}) {
        const bool may_improve =
            least < problem.upper[side] && least + problem.lower({feature, !side.side}) < best.cost;
        problem.large[side] =
            may_improve ? guess(problem, side, search_->key_of(problem, side)) : unbounded;
      }
      if (const Cost cost = problem.large_tree_bound(feature); cost < best.cost) {
        best = {.cost = cost, .root = feature, .is_exact = true};
      }
    }
    return best;
  }

  OptimalSearch* search_;
  Cache* guesses_;
};

} // namespace sortd::inline v1
