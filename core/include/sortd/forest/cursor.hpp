// From a tree's rank, its place in the set, to the tree and back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "sortd/forest/forest.hpp"

namespace sortd::inline v1 {

/// Points at one tree, and steps to the next like an odometer over its nodes in preorder.
class Cursor {
public:
  /// A node: its group, and which of the group's entries it takes.
  struct Choice {
    GroupId group;
    std::size_t entry;
  };

  Cursor(const Forest& forest, Count rank) : forest_(&forest), root_(forest.root_of(rank)) {
    descend(forest.roots()[root_], rank - forest.first_rank(root_));
  }

  [[nodiscard]] Cost cost() const { return forest_->layout().costs[root_]; }
  [[nodiscard]] std::span<const Choice> choices() const { return choices_; }

  [[nodiscard]] TreeNode node(const Choice& choice) const {
    if (forest_->is_leaf(choice.group)) {
      return {.label = forest_->label(choice.group)};
    }
    return {.feature = forest_->entries(choice.group)[choice.entry].feature};
  }

  /// False if this was the last tree.
  bool advance() {
    while (!choices_.empty() &&
           ++choices_.back().entry >= forest_->entries(choices_.back().group).size()) {
      choices_.pop_back();
    }
    if (choices_.empty() && ++root_ == forest_->roots().size()) {
      return false;
    }
    std::size_t kept = 0;
    complete(forest_->roots()[root_], kept);
    return true;
  }

private:
  void descend(GroupId group, Count rank) {
    const auto entries = forest_->entries(group);
    std::size_t index = 0;
    for (; !entries.empty() && rank >= forest_->count(entries[index]); ++index) {
      rank -= forest_->count(entries[index]);
    }
    choices_.push_back({group, index});
    if (!entries.empty()) {
      const Count right = forest_->count(entries[index].right);
      descend(entries[index].left, rank / right);
      descend(entries[index].right, rank % right);
    }
  }

  /// Walks the choices made so far, then takes the first entry of every group that is left.
  void complete(GroupId group, std::size_t& place) {
    if (place == choices_.size()) {
      choices_.push_back({group, 0});
    }
    const std::size_t index = choices_[place++].entry;
    if (!forest_->is_leaf(group)) {
      complete(forest_->entries(group)[index].left, place);
      complete(forest_->entries(group)[index].right, place);
    }
  }

  const Forest* forest_;
  std::size_t root_;
  std::vector<Choice> choices_;
};

/// Finds a given tree in a forest.
class TreeFinder {
public:
  TreeFinder(const Forest& forest, std::span<const TreeNode> tree)
      : forest_(&forest), tree_(tree), ends_(subtree_ends(tree)) {}

  [[nodiscard]] std::optional<Count> rank() {
    for (std::size_t root = 0; root < forest_->roots().size(); ++root) {
      if (const std::optional<Count> within = find(forest_->roots()[root], 0)) {
        return forest_->first_rank(root) + *within;
      }
    }
    return std::nullopt;
  }

private:
  std::optional<Count> find(GroupId group, std::size_t node) {
    if ((2 * std::size_t{forest_->leaves(group)}) - 1 != ends_[node] - node) {
      return std::nullopt;
    }
    if (forest_->is_leaf(group)) {
      return forest_->label(group) == tree_[node].label ? std::optional<Count>(0) : std::nullopt;
    }
    if (node == 0) {
      return scan(group, node);
    }
    const std::uint64_t key = (std::uint64_t{group} << 32U) | node;
    if (const auto known = found_.find(key); known != found_.end()) {
      return known->second;
    }
    return found_[key] = scan(group, node);
  }

  std::optional<Count> scan(GroupId group, std::size_t node) {
    Count before = 0;
    for (const Entry& entry : forest_->entries(group)) {
      if (entry.feature == tree_[node].feature) {
        const std::optional<Count> left = find(entry.left, node + 1);
        if (const auto right = left ? find(entry.right, ends_[node + 1]) : std::nullopt;
            left && right) {
          return before + (*left * forest_->count(entry.right)) + *right;
        }
      }
      before += forest_->count(entry);
    }
    return std::nullopt;
  }

  const Forest* forest_;
  std::span<const TreeNode> tree_;
  std::vector<std::size_t> ends_;
  std::unordered_map<std::uint64_t, std::optional<Count>> found_;
};

} // namespace sortd::inline v1
