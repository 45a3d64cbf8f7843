// The trees of a set that meet a condition on their shape or features.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "sortd/forest/draft.hpp"

namespace sortd::inline v1 {

/// A byte for each feature: whether it belongs.
using FeatureSet = std::span<const std::uint8_t>;

/// Keeps the trees within a depth that test none of `banned`. Their order does not change.
class Restriction {
public:
  Restriction(Draft& draft, FeatureSet banned) : draft_(&draft), banned_(banned) {}

  /// `no_group` if no tree is left.
  GroupId apply(GroupId group, int depth = deepest_tree) {
    const Forest& forest = draft_->base();
    if (forest.is_leaf(group)) {
      return group;
    }
    depth = std::min(depth, forest.depth(group));
    if (depth == 0) {
      return no_group;
    }
    const std::uint64_t key = (std::uint64_t{group} << 8U) | static_cast<std::uint64_t>(depth);
    if (const auto known = known_.find(key); known != known_.end()) {
      return known->second;
    }
    std::vector<Entry> kept;
    for (const Entry& entry : forest.entries(group)) {
      if (banned_[entry.feature] == 0) {
        kept.push_back(
            {entry.feature, apply(entry.left, depth - 1), apply(entry.right, depth - 1)});
      }
    }
    const bool is_whole = std::ranges::equal(kept, forest.entries(group));
    return known_[key] = is_whole ? group : draft_->add(std::move(kept));
  }

private:
  Draft* draft_;
  FeatureSet banned_;
  std::unordered_map<std::uint64_t, GroupId> known_;
};

inline Forest restrict(const Forest& forest, FeatureSet banned, int max_depth,
                       std::uint32_t max_leaves) {
  Draft draft(forest);
  Restriction restriction(draft, banned);
  for (std::size_t root = 0; root < forest.roots().size(); ++root) {
    if (const GroupId group = forest.roots()[root]; forest.leaves(group) <= max_leaves) {
      draft.add_root(restriction.apply(group, max_depth), forest.layout().costs[root]);
    }
  }
  return draft.build();
}

} // namespace sortd::inline v1
