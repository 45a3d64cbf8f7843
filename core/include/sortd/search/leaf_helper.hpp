// The leaves directly under a split, and the rule for trivial extensions.
#pragma once

#include <optional>

#include "sortd/search/optimal_search.hpp"
#include "sortd/search/solution_batch.hpp"

namespace sortd::inline v1 {

/// A leaf is one solution, so it lives in its parent's helper and needs no search node.
struct LeafHelper {
  Cost cost = 0;
  GroupId id = 0;
  /// The leaf when its sibling is a leaf too: it may then take a tied label to keep the split.
  GroupId id_beside_leaf = 0;

  [[nodiscard]] SolutionGroup group() const { return {.cost = cost, .id = id}; }
  [[nodiscard]] SolutionGroup group_beside_leaf() const {
    return {.cost = cost, .id = id_beside_leaf};
  }
};

struct LeafPair {
  LeafHelper left;
  LeafHelper right;
  /// True if the split into these two leaves is left out of the set.
  bool is_ignored = false;

  LeafPair(OptimalSearch& search, const Subproblem& problem, Feature feature, bool ignore_trivial,
           GroupStore& store) {
    const auto [on_left, on_right] = search.labels(problem, feature);
    const auto helper = [&](const Leaf& leaf, bool side) {
      const GroupId id = store.leaf(leaf.label);
      return LeafHelper{problem.survey.leaves[{feature, side}], id, id};
    };
    left = helper(on_left, false);
    right = helper(on_right, true);
    if (!ignore_trivial || on_left.label != on_right.label) {
      return;
    }
    if (on_right.tied_label) {
      right.id_beside_leaf = store.leaf(*on_right.tied_label);
    } else if (on_left.tied_label) {
      left.id_beside_leaf = store.leaf(*on_left.tied_label);
    } else {
      is_ignored = true;
    }
  }

  [[nodiscard]] Cost cost() const { return left.cost + right.cost; }

  void add_to(SolutionBatch& batch, Feature feature) const {
    if (!is_ignored) {
      batch.add(feature, left.group_beside_leaf(), right.group_beside_leaf());
    }
  }
};

} // namespace sortd::inline v1
