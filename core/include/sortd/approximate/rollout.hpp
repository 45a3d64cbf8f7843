// A quick guess at a subproblem's best large tree: try only the roots that a survey likes best.
#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/search/optimal_search.hpp"

namespace sortd::inline v1 {

/// A guess is the cost of a real tree, and is exact for a subproblem that a survey covers. It
/// depends on the points, the depth and the guesses below, and not on the thread that makes it.
class Rollout {
public:
  Rollout(OptimalSearch& search, Cache& guesses) : search_(&search), guesses_(&guesses) {}

  /// The features that split an open subproblem, by their best surveyed trees. Only the first
  /// `sorted` are sure to be in order.
  static std::vector<std::pair<Cost, Feature>> by_promise(const Subproblem& problem,
                                                          std::size_t sorted) {
    std::vector<std::pair<Cost, Feature>> order;
    order.reserve(problem.features());
    for (Feature f = 0; f < problem.features(); ++f) {
      if (const Cost cost = problem.upper.both(f); cost < unbounded) {
        order.emplace_back(cost, f);
      }
    }
    const auto count = static_cast<std::ptrdiff_t>(std::min(sorted, order.size()));
    std::ranges::partial_sort(order, order.begin() + count);
    return order;
  }

  /// For one side of an open subproblem.
  Cost guess(const Subproblem& parent, Literal side, Key key) {
    if (const std::optional<Bound> known = guesses_->find(key, parent.depth - 1)) {
      return known->cost;
    }
    const Bound found = grow(search_->child(parent, side, key), parent.survey.leaves[side]);
    guesses_->store(key, parent.depth - 1, found);
    return found.cost;
  }

private:
  /// A second root mends most of the first one's misses. It doubles the work at each level, so it
  /// is tried only on the last few.
  static std::size_t roots_tried(int depth) { return depth <= 6 ? 2 : 1; }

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
    auto order = by_promise(problem, roots_tried(problem.depth));
    order.resize(std::min(order.size(), roots_tried(problem.depth)));
    for (const auto& [promise, feature] : order) {
      for (const Literal side : {Literal{feature, false}, Literal{feature, true}}) {
        const bool may_gain =
            least < problem.upper[side] && least + problem.lower({feature, !side.side}) < best.cost;
        problem.large[side] =
            may_gain ? guess(problem, side, search_->key_of(problem, side)) : unbounded;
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
