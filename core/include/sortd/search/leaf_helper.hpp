// The leaves directly under a split, and the rule for trivial extensions.
#pragma once

#include <array>
#include <optional>
#include <utility>

#include "sortd/search/optimal_search.hpp"
#include "sortd/search/solution_group.hpp"

namespace sortd::inline v1 {

/// A leaf is one solution, so it needs no search node. This names those of an open subproblem.
class LeafHelper {
public:
  using Pair = std::array<GroupId, 2>;

  LeafHelper(OptimalSearch& search, Subproblem& problem, GroupStore& store)
      : search_(&search), problem_(&problem), store_(&store),
        has_classes_(search.classify(problem)) {}

  /// The groups of the left and the right leaf.
  Pair leaves(Feature feature) {
    if (has_classes_) {
      const SideCosts& classes = problem_->survey.classes;
      return {GroupStore::leaf_of_class(classes[{feature, false}]),
              GroupStore::leaf_of_class(classes[{feature, true}])};
    }
    const auto [left, right] = search_->labels(*problem_, feature);
    return {store_->leaf(left.label), store_->leaf(right.label)};
  }

  /// The same two leaves with different labels, if a tie allows that.
  std::optional<Pair> differing_leaves(Feature feature) {
    const Pair usual = leaves(feature);
    if (usual[0] != usual[1]) {
      return usual;
    }
    const auto [left, right] = search_->labels(*problem_, feature);
    return store_->differing_leaves(left, right);
  }

private:
  OptimalSearch* search_;
  const Subproblem* problem_;
  GroupStore* store_;
  bool has_classes_;
};

} // namespace sortd::inline v1
