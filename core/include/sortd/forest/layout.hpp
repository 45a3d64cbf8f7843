// The forest as flat arrays: the only form in which it crosses between modules or into files.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <vector>

#include "sortd/cost.hpp"

namespace sortd::inline v1 {

using GroupId = std::uint32_t;
inline constexpr GroupId no_group = ~GroupId{0};

/// A node of a tree that is written out in preorder.
struct TreeNode {
  /// `no_feature` for a leaf.
  Feature feature = no_feature;
  double label = 0;
};

/// Where each node's subtree ends. Throws unless the nodes are one tree of at most that depth.
inline std::vector<std::size_t> subtree_ends(std::span<const TreeNode> tree,
                                             int max_depth = deepest_tree) {
  std::vector<std::size_t> ends(tree.size());
  const auto measure = [&](const auto& self, std::size_t node, int depth) -> std::size_t {
    if (node >= tree.size() || depth > max_depth) {
      throw std::invalid_argument("the nodes do not form one tree");
    }
    const bool is_leaf = tree[node].feature == no_feature;
    return ends[node] = is_leaf ? node + 1 : self(self, self(self, node + 1, depth + 1), depth + 1);
  };
  if (measure(measure, 0, 0) != tree.size()) {
    throw std::invalid_argument("the nodes do not form one tree");
  }
  return ends;
}

struct PricedTree {
  Cost cost = unbounded;
  std::vector<TreeNode> nodes;
};

/// Every tree that tests `feature` and has its subtrees in these groups. The right varies fastest.
struct Entry {
  // With no default values, arrays of these are copied as plain bytes.
  Feature feature;
  GroupId left;
  GroupId right;

  bool operator==(const Entry&) const = default;
};

/// A group is a leaf or a list of entries. All its trees have the same number of leaves.
struct ForestLayout {
  /// The first groups are leaves, with these labels.
  std::vector<double> labels;
  /// For each later group, where its entries end. They refer to earlier groups only.
  std::vector<std::uint32_t> ends;
  std::vector<Entry> entries;
  /// The set is the trees of these groups, in this order.
  std::vector<GroupId> roots;
  /// The cost of each root's trees, ascending.
  std::vector<Cost> costs;
  /// By leaf group, 1 if its label is not the best for its training rows. It may be empty.
  std::vector<std::uint8_t> marks = {}; // NOLINT(*-redundant-member-init): so it may be left out.

  /// Appends a leaf group of another layout.
  void copy_leaf(const ForestLayout& other, GroupId leaf) {
    labels.push_back(other.labels[leaf]);
    if (!other.marks.empty()) {
      marks.push_back(other.marks[leaf]);
    }
  }
};

/// While groups are still being added, leaves are numbered apart and carry this bit.
inline constexpr GroupId leaf_bit = GroupId{1} << 31U;

/// The final id of such a group, once the number of leaves is known.
constexpr GroupId leaves_first(GroupId id, std::size_t leaves) {
  return (id & leaf_bit) != 0 ? id & ~leaf_bit : id + static_cast<GroupId>(leaves);
}

inline void put_leaves_first(ForestLayout& layout) {
  for (Entry& entry : layout.entries) {
    entry.left = leaves_first(entry.left, layout.labels.size());
    entry.right = leaves_first(entry.right, layout.labels.size());
  }
  for (GroupId& root : layout.roots) {
    root = leaves_first(root, layout.labels.size());
  }
}

} // namespace sortd::inline v1
