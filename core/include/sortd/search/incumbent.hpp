// The first phase: prove the optimum, and always have a tree to show for the time spent.
#pragma once

#include <algorithm>
#include <cstddef>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/forest/layout.hpp"
#include "sortd/search/search_team.hpp"

namespace sortd::inline v1 {

/// The best tree found so far.
class Incumbent {
public:
  Incumbent(SearchTeam& team, PricedTree leaf, Cost penalty)
      : team_(&team), penalty_(penalty), best_(std::move(leaf)) {}

  [[nodiscard]] PricedTree best() const {
    const std::scoped_lock lock(mutex_);
    return best_;
  }

  /// Searches until `best` is optimal.
  void prove() {
    Subproblem& root = team_->root(0);
    if (const Feature feature = best_surveyed(root); feature != no_feature) {
      // A shallow tree first, in case the time runs out before the greedy one is complete.
      offer(split(team_->member(0), root, feature, 1));
      offer(split(team_->member(0), root, feature, root.depth));
    }
    team_->for_root_features(limit(), [&](OptimalSearch& search, Subproblem& problem, Feature f) {
      const Cost beat = limit();
      if (search.solve_split(problem, f, beat) <= beat) {
        offer(split(search, problem, f, problem.depth));
      }
    });
  }

private:
  Cost limit() {
    const std::scoped_lock lock(mutex_);
    return best_.cost - 1;
  }

  void offer(PricedTree tree) {
    const std::scoped_lock lock(mutex_);
    if (tree.cost < best_.cost) {
      best_ = std::move(tree);
    }
  }

  /// The root of the best tree in the survey that is not a lone leaf.
  static Feature best_surveyed(Subproblem& problem) {
    const Survey& survey = problem.survey;
    const auto shallow = [&](Literal side) {
      return std::min(survey.leaves[side], survey.stumps[side]);
    };
    std::pair<Cost, Feature> best{unbounded, no_feature};
    for (Feature f = 0; f < problem.features(); ++f) {
      if (const Cost cost = add(shallow({f, false}), shallow({f, true})); cost < best.first) {
        best = {cost, f};
      }
    }
    return best.second;
  }

  /// The root of the best tree of two leaves.
  static Feature best_stump(Subproblem& problem) {
    std::pair<Cost, Feature> best{unbounded, no_feature};
    for (Feature f = 0; f < problem.features(); ++f) {
      if (problem.survey.leaves.both(f) < best.first) {
        best = {problem.survey.leaves.both(f), f};
      }
    }
    return best.second;
  }

  /// A tree of at most `depth` with that root: optimal where the cache knows how, else greedy.
  PricedTree split(OptimalSearch& search, Subproblem& problem, Feature feature, int depth) {
    PricedTree tree{.cost = 0, .nodes = {{.feature = feature}}};
    for (const bool side : {false, true}) {
      const PricedTree below = subtree(search, problem, {feature, side}, depth - 1);
      tree.cost += below.cost;
      tree.nodes.insert(tree.nodes.end(), below.nodes.begin(), below.nodes.end());
    }
    return tree;
  }

  PricedTree subtree(OptimalSearch& search, Subproblem& parent, Literal side, int depth) {
    PricedTree best{
        .cost = parent.survey.leaves[side],
        .nodes = {
            {.label =
                 search.scorer().labels(parent.depth, side.feature)[side.side ? 1 : 0].label}}};
    if (depth == 0 || best.cost <= 2 * penalty_) {
      return best;
    }
    Subproblem& problem = search.child(parent, side, search.key_of(parent, side));
    search.open(problem);
    const auto consider = [&](Feature feature, int levels) {
      if (feature != no_feature) {
        if (PricedTree tree = split(search, problem, feature, levels); tree.cost < best.cost) {
          best = std::move(tree);
        }
      }
    };
    consider(best_stump(problem), 1);
    if (depth > 1) {
      const std::optional<Bound> known = team_->cache().find(problem.key, problem.depth);
      consider(known && known->root != no_feature ? known->root : best_surveyed(problem), depth);
    }
    return best;
  }

  SearchTeam* team_;
  Cost penalty_;
  mutable std::mutex mutex_;
  PricedTree best_;
};

} // namespace sortd::inline v1
