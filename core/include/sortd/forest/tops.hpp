// The trees of a set that begin in a given way, and the ways in which they go on.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "sortd/forest/filter.hpp"

namespace sortd::inline v1 {

/// A split at the top of a tree.
struct TopSplit {
  static constexpr int any_subtree = -1;
  static constexpr int leaf = -2;

  FeatureSet allowed;
  /// The left and the right: one of those two constants, or the index of an earlier split.
  std::array<int, 2> sides;
};

/// Keeps the trees that begin with the last of `splits`. Their order does not change.
class TopFilter {
public:
  TopFilter(const Forest& forest, std::span<const TopSplit> splits)
      : draft_(forest), splits_(splits), known_(splits.size()) {}

  Forest run() && {
    const Forest& forest = draft_.base();
    for (std::size_t root = 0; root < forest.roots().size(); ++root) {
      draft_.add_root(matching(forest.roots()[root], static_cast<int>(splits_.size()) - 1),
                      forest.layout().costs[root]);
    }
    return draft_.build();
  }

private:
  GroupId matching(GroupId group, int top) {
    if (top < 0) {
      return top == TopSplit::any_subtree || draft_.base().is_leaf(group) ? group : no_group;
    }
    const auto place = static_cast<std::size_t>(top);
    if (const auto known = known_[place].find(group); known != known_[place].end()) {
      return known->second;
    }
    const auto& [allowed, sides] = splits_[place];
    std::vector<Entry> kept;
    for (const Entry& entry : draft_.base().entries(group)) {
      if (allowed[entry.feature] != 0) {
        kept.push_back(
            {entry.feature, matching(entry.left, sides[0]), matching(entry.right, sides[1])});
      }
    }
    return known_[place][group] = draft_.add(std::move(kept));
  }

  Draft draft_;
  std::span<const TopSplit> splits_;
  std::vector<std::unordered_map<GroupId, GroupId>> known_;
};

/// Some trees, and the cost of the best of them.
struct Continuations {
  Count trees = 0;
  Cost best = unbounded;

  void add(const Continuations& other, Count times) {
    trees += other.trees * times;
    best = std::min(best, other.best);
  }
};

/// The trees by the feature that they test after these turns, where true is to the right. Those
/// with a leaf there are under `no_feature`.
inline std::map<Feature, Continuations> continuations(const Forest& forest,
                                                      const std::vector<bool>& turns) {
  // By group, the ways to complete a tree around it.
  std::unordered_map<GroupId, Continuations> level;
  for (std::size_t root = 0; root < forest.roots().size(); ++root) {
    level[forest.roots()[root]].add({1, forest.layout().costs[root]}, 1);
  }
  for (const bool is_right : turns) {
    for (const auto& [group, ways] : std::exchange(level, {})) {
      for (const Entry& entry : forest.entries(group)) {
        level[is_right ? entry.right : entry.left].add(
            ways, forest.count(is_right ? entry.left : entry.right));
      }
    }
  }
  std::map<Feature, Continuations> by_feature;
  for (const auto& [group, ways] : level) {
    if (forest.is_leaf(group)) {
      by_feature[no_feature].add(ways, 1);
    }
    for (const Entry& entry : forest.entries(group)) {
      by_feature[entry.feature].add(ways, forest.count(entry));
    }
  }
  return by_feature;
}

} // namespace sortd::inline v1
