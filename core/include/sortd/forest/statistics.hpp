// Figures over all the trees of a forest, each from one pass over its entries.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <span>
#include <vector>

#include "sortd/forest/forest.hpp"

namespace sortd::inline v1 {

/// How many trees test one of the features whose byte is set.
inline Count count_using(const Forest& forest, std::span<const std::uint8_t> features) {
  std::vector<Count> without(forest.leaf_groups(), 1);
  without.resize(forest.groups());
  for (auto group = static_cast<GroupId>(forest.leaf_groups()); group < forest.groups(); ++group) {
    for (const Entry& entry : forest.entries(group)) {
      without[group] +=
          features[entry.feature] != 0 ? 0 : without[entry.left] * without[entry.right];
    }
  }
  Count total = forest.size();
  for (const GroupId root : forest.roots()) {
    total -= without[root];
  }
  return total;
}

/// By group, whether a root reaches it. A forest that was cut short keeps others too, and one of
/// those may hold far more trees than the whole set.
inline std::vector<bool> used_groups(const Forest& forest) {
  std::vector<bool> is_used(forest.groups());
  for (const GroupId root : forest.roots()) {
    is_used[root] = true;
  }
  for (auto group = static_cast<GroupId>(forest.groups()); group-- > 0;) {
    for (const Entry& entry : is_used[group] ? forest.entries(group) : std::span<const Entry>()) {
      is_used[entry.left] = true;
      is_used[entry.right] = true;
    }
  }
  return is_used;
}

/// By feature, whether any tree tests it.
inline std::vector<std::uint8_t> tested_features(const Forest& forest) {
  std::vector<std::uint8_t> tested(forest.features());
  const std::vector<bool> is_used = used_groups(forest);
  for (GroupId group = 0; group < forest.groups(); ++group) {
    for (const Entry& entry : is_used[group] ? forest.entries(group) : std::span<const Entry>()) {
      tested[entry.feature] = 1;
    }
  }
  return tested;
}

/// By feature, how many trees have it at the root.
inline std::vector<Count> count_by_root(const Forest& forest) {
  std::vector<Count> counts(forest.features());
  for (const GroupId root : forest.roots()) {
    for (const Entry& entry : forest.entries(root)) {
      counts[entry.feature] += forest.count(entry);
    }
  }
  return counts;
}

inline std::map<std::uint32_t, Count> count_by_leaves(const Forest& forest) {
  std::map<std::uint32_t, Count> counts;
  for (const GroupId root : forest.roots()) {
    counts[forest.leaves(root)] += forest.count(root);
  }
  return counts;
}

/// By leaf group, how often it occurs in a tree, on average.
inline std::vector<double> leaf_shares(const Forest& forest) {
  // The number of ways to complete a tree around each group.
  std::vector<double> ways(forest.groups());
  for (const GroupId root : forest.roots()) {
    ++ways[root];
  }
  for (auto group = static_cast<GroupId>(forest.groups()); group-- > 0;) {
    for (const Entry& entry : forest.entries(group)) {
      ways[entry.left] += ways[group] * static_cast<double>(forest.count(entry.right));
      ways[entry.right] += ways[group] * static_cast<double>(forest.count(entry.left));
    }
  }
  std::vector<double> shares(forest.leaf_groups());
  for (std::size_t leaf = 0; leaf < shares.size(); ++leaf) {
    shares[leaf] = ways[leaf] / static_cast<double>(forest.size());
  }
  return shares;
}

struct Range {
  double least = std::numeric_limits<double>::infinity();
  double most = -std::numeric_limits<double>::infinity();

  void cover(const Range& other) {
    least = std::min(least, other.least);
    most = std::max(most, other.most);
  }
};

/// The least and the largest sum of a tree's leaf values.
inline Range range_of_sums(const Forest& forest, std::span<const double> leaf_values) {
  std::vector<Range> ranges(forest.groups());
  for (GroupId group = 0; group < forest.groups(); ++group) {
    if (forest.is_leaf(group)) {
      ranges[group] = {leaf_values[group], leaf_values[group]};
    }
    for (const Entry& entry : forest.entries(group)) {
      const Range& left = ranges[entry.left];
      const Range& right = ranges[entry.right];
      ranges[group].cover({left.least + right.least, left.most + right.most});
    }
  }
  Range range;
  for (const GroupId root : forest.roots()) {
    range.cover(ranges[root]);
  }
  return range;
}

} // namespace sortd::inline v1
