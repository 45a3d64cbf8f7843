// The shapes of a set: its trees with their thresholds left blank.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "sortd/evaluation/tally.hpp"
#include "sortd/support/key_table.hpp"

namespace sortd::inline v1 {

/// What a shape keeps of each node.
struct Blanks {
  /// By feature, a number that is the same for features that differ only in their threshold.
  std::span<const std::uint32_t> numbers;
  bool keeps_labels = true;
};

/// The rank of the first tree of each shape, ascending.
inline std::vector<Count> first_of_each_shape(const Forest& forest, const Blanks& blanks,
                                              Monitor& monitor) {
  std::map<double, ValueId> labels;
  std::vector<ValueId> leaves;
  leaves.reserve(forest.leaf_groups());
  for (GroupId leaf = 0; leaf < forest.leaf_groups(); ++leaf) {
    const double label = blanks.keeps_labels ? forest.label(leaf) : 0;
    leaves.push_back(labels.try_emplace(label, static_cast<ValueId>(labels.size())).first->second);
  }
  KeyTable<ValueId> shapes(&monitor);
  auto count = static_cast<ValueId>(labels.size());
  const auto combine = [&](Feature feature, ValueId left, ValueId right) {
    return shapes.find_or_add(key_of_ids(left, right, blanks.numbers[feature]),
                              [&] { return count++; });
  };
  return Tally(forest, leaves, combine, monitor).first_ranks();
}

/// The least and the largest feature at a node.
struct FeatureRange {
  Feature least = no_feature;
  Feature most = 0;
};

/// Finds the features that a set's trees of one shape have at each of its nodes.
class ShapeRanges {
public:
  /// The shape is in preorder, and has the numbers of `Blanks::numbers` in place of features.
  ShapeRanges(const Forest& forest, const Blanks& blanks, std::span<const TreeNode> shape)
      : forest_(&forest), blanks_(blanks), shape_(shape), ends_(subtree_ends(shape)),
        ranges_(shape.size()) {}

  /// Empty if the set has no such tree.
  std::vector<FeatureRange> find() && {
    bool has_any = false;
    for (const GroupId root : forest_->roots()) {
      if (matches(root, 0)) {
        has_any = true;
        cover(root, 0);
      }
    }
    return has_any ? std::move(ranges_) : std::vector<FeatureRange>();
  }

private:
  static std::uint64_t key_of(GroupId group, std::size_t node) {
    return (std::uint64_t{group} << 32U) | node;
  }

  bool matches(const Entry& entry, std::size_t node) {
    return blanks_.numbers[entry.feature] == shape_[node].feature &&
           matches(entry.left, node + 1) && matches(entry.right, ends_[node + 1]);
  }

  /// Whether some tree of the group has the shape of the subtree at that node.
  bool matches(GroupId group, std::size_t node) {
    if ((2 * std::size_t{forest_->leaves(group)}) - 1 != ends_[node] - node) {
      return false;
    }
    if (forest_->is_leaf(group)) {
      return !blanks_.keeps_labels || forest_->label(group) == shape_[node].label;
    }
    if (const auto known = matching_.find(key_of(group, node)); known != matching_.end()) {
      return known->second;
    }
    return matching_[key_of(group, node)] = std::ranges::any_of(
               forest_->entries(group), [&](const Entry& entry) { return matches(entry, node); });
  }

  void cover(GroupId group, std::size_t node) {
    if (forest_->is_leaf(group) || !covered_.insert(key_of(group, node)).second) {
      return;
    }
    for (const Entry& entry : forest_->entries(group)) {
      if (matches(entry, node)) {
        ranges_[node] = {std::min(ranges_[node].least, entry.feature),
                         std::max(ranges_[node].most, entry.feature)};
        cover(entry.left, node + 1);
        cover(entry.right, ends_[node + 1]);
      }
    }
  }

  const Forest* forest_;
  Blanks blanks_;
  std::span<const TreeNode> shape_;
  std::vector<std::size_t> ends_;
  std::vector<FeatureRange> ranges_;
  std::unordered_map<std::uint64_t, bool> matching_;
  std::unordered_set<std::uint64_t> covered_;
};

} // namespace sortd::inline v1
