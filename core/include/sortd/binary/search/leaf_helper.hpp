// The leaves directly under a split, and the rule for trivial extensions.
#pragma once

#include <array>
#include <optional>
#include <utility>

#include "sortd/binary/scoring/scorer.hpp"
#include "sortd/listing/solution_group.hpp"

namespace sortd::inline v1 {

/// A leaf is one solution, so it needs no search node. This finds the groups of a split's leaves.
class LeafHelper {
public:
  using Pair = std::array<GroupId, 2>;

  LeafHelper(Scorer& scorer, int depth, GroupStore& store)
      : scorer_(&scorer), depth_(depth), store_(&store) {}

  /// The groups of the left and the right leaf.
  Pair leaves(Feature feature) {
    if (store_->has_all_labels()) {
      return of_classes(scorer_->classes(depth_, feature));
    }
    const auto [left, right] = scorer_->labels(depth_, feature);
    return {store_->leaf(left.label), store_->leaf(right.label)};
  }

  Pair leaves(const Stump& stump) {
    return store_->has_all_labels() ? of_classes(stump.classes) : leaves(stump.feature);
  }

  /// The same two leaves with different labels, if a tie allows that.
  std::optional<Pair> differing_leaves(const Stump& stump) {
    if (stump.classes[0] != stump.classes[1]) {
      return of_classes(stump.classes);
    }
    const auto [left, right] = scorer_->labels(depth_, stump.feature);
    return store_->differing_leaves(left, right);
  }

private:
  static Pair of_classes(const std::array<std::uint32_t, 2>& classes) {
    return {GroupStore::leaf_of_class(classes[0]), GroupStore::leaf_of_class(classes[1])};
  }

  Scorer* scorer_;
  int depth_;
  GroupStore* store_;
};

} // namespace sortd::inline v1
