// An ordered set of trees in compressed form. It knows nothing of objectives or data.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "sortd/forest/layout.hpp"
#include "sortd/support/pages.hpp"

namespace sortd::inline v1 {

/// A number of trees, or a rank.
__extension__ using Count = unsigned __int128;

class Forest {
public:
  /// Counts saturate at this. Only a group that no root reaches may have so many trees.
  static constexpr Count too_many = Count{1} << 127U;

  /// For a forest that may have too many trees, and is to be truncated at once.
  struct Uncounted {};

  /// Checks every index and size, so the layout may come from anywhere.
  Forest(ForestLayout layout, std::size_t features)
      : Forest(std::move(layout), features, Uncounted{}) {
    require_countable();
  }

  Forest(ForestLayout layout, std::size_t features, Uncounted /*unused*/)
      : layout_(std::move(layout)), features_(features) {
    require(std::ranges::all_of(layout_.labels, [](double x) { return std::isfinite(x); }),
            "a label is not finite");
    require(layout_.marks.empty() || layout_.marks.size() == layout_.labels.size(),
            "the marks and labels do not match");
    require(layout_.labels.size() + layout_.ends.size() < no_group, "there are too many groups");
    require((layout_.ends.empty() ? 0 : layout_.ends.back()) == layout_.entries.size(),
            "the groups do not cover the entries");
    // With room for the few groups that `replace_tail` adds.
    summaries_.reserve(groups() + (std::size_t{8} * deepest_tree));
    map_ahead(summaries_.data(), groups());
    summaries_.resize(leaf_groups());
    summarise_groups();
    rank_roots();
  }

  void require_countable() const {
    if (size() == too_many) {
      throw std::overflow_error("the set has 2^127 trees or more, too many to count");
    }
  }

  [[nodiscard]] const ForestLayout& layout() const { return layout_; }
  [[nodiscard]] std::size_t features() const { return features_; }
  [[nodiscard]] Count size() const { return ranks_.back(); }
  [[nodiscard]] std::size_t leaf_groups() const { return layout_.labels.size(); }
  [[nodiscard]] std::size_t groups() const { return leaf_groups() + layout_.ends.size(); }
  [[nodiscard]] std::span<const GroupId> roots() const { return layout_.roots; }

  [[nodiscard]] bool is_leaf(GroupId group) const { return group < leaf_groups(); }
  [[nodiscard]] double label(GroupId leaf) const { return layout_.labels[leaf]; }
  [[nodiscard]] bool is_marked(GroupId group) const {
    return group < layout_.marks.size() && layout_.marks[group] != 0;
  }
  [[nodiscard]] Count count(GroupId group) const {
    const Summary& own = summaries_[group];
    return own.is_large ? large_counts_[own.count] : own.count;
  }
  [[nodiscard]] Count count(const Entry& entry) const {
    return count(entry.left) * count(entry.right);
  }
  /// The same, but at most `too_many`, for an entry whose count may overflow.
  [[nodiscard]] Count capped_count(const Entry& entry) const {
    return add_product(0, count(entry.left), count(entry.right));
  }
  [[nodiscard]] std::uint32_t leaves(GroupId group) const { return summaries_[group].leaves; }
  /// The depth of the group's deepest tree. Only a group that no root reaches may be deeper than
  /// `deepest_tree`, and its depth saturates.
  [[nodiscard]] int depth(GroupId group) const { return summaries_[group].depth; }

  /// Empty for a leaf.
  [[nodiscard]] std::span<const Entry> entries(GroupId group) const {
    if (is_leaf(group)) {
      return {};
    }
    const std::size_t index = group - leaf_groups();
    const std::size_t begin = index == 0 ? 0 : layout_.ends[index - 1];
    return std::span(layout_.entries).subspan(begin, layout_.ends[index] - begin);
  }

  /// The rank of a root's first tree. For the index after the last root, the size of the set.
  [[nodiscard]] Count first_rank(std::size_t root) const { return ranks_[root]; }
  [[nodiscard]] std::size_t root_of(Count rank) const {
    if (rank >= size()) {
      throw std::out_of_range("the set has no tree of that rank");
    }
    return static_cast<std::size_t>(std::ranges::upper_bound(ranks_, rank) - ranks_.begin()) - 1;
  }

  /// Adds a group. Its id is the number of groups before the call.
  void add_group(std::span<const Entry> entries) {
    layout_.entries.insert(layout_.entries.end(), entries.begin(), entries.end());
    layout_.ends.push_back(static_cast<std::uint32_t>(layout_.entries.size()));
    summarise_groups();
  }

  /// Makes `group` the root at that place, and the last one.
  void replace_tail(std::size_t root, GroupId group) {
    layout_.roots.resize(root + 1);
    layout_.costs.resize(root + 1);
    ranks_.resize(root + 2);
    layout_.roots[root] = group;
    ranks_[root + 1] = ranks_[root] + count(group);
  }

private:
  struct Summary {
    /// The number of trees or, if that is large, its place in `large_counts_`.
    std::uint64_t count = 1;
    std::uint32_t leaves = 1;
    std::uint16_t depth = 0;
    bool is_large = false;
  };
  /// Below this, 2^32 products of two counts can be added without overflow.
  static constexpr Count least_large = Count{1} << 47U;

  static void require(bool holds, const char* fault) {
    if (!holds) [[unlikely]] {
      refuse(fault);
    }
  }

  [[noreturn, gnu::noinline]] static void refuse(const char* fault) {
    throw std::invalid_argument(std::string("the forest is not valid: ") + fault);
  }

  /// `total + a * b`, or `too_many`.
  static Count add_product(Count total, Count a, Count b) {
    if (((a | b | total) >> 63U) == 0) [[likely]] {
      return total + (Count{static_cast<std::uint64_t>(a)} * static_cast<std::uint64_t>(b));
    }
    return a > (too_many - total) / b ? too_many : total + (a * b);
  }

  void summarise_groups() {
    while (summaries_.size() < groups()) {
      const std::size_t index = summaries_.size() - leaf_groups();
      require(layout_.ends[index] > (index == 0 ? 0 : layout_.ends[index - 1]) &&
                  layout_.ends[index] <= layout_.entries.size(),
              "a group's entries are out of range");
      summaries_.push_back(summary_of(static_cast<GroupId>(summaries_.size())));
    }
  }

  Summary summary_of(GroupId group) {
    const Summary* earlier = summaries_.data();
    Count trees = 0;
    Summary own{.leaves = 0};
    for (const Entry& entry : entries(group)) {
      require(std::max(entry.left, entry.right) < group, "an entry refers to a later group");
      require(entry.feature < features_, "an entry tests an unknown feature");
      const Summary& left = earlier[entry.left];
      const Summary& right = earlier[entry.right];
      const std::uint32_t others = std::exchange(own.leaves, left.leaves + right.leaves);
      require(others == own.leaves || others == 0, "the trees of a group differ in size");
      trees += Count{left.count} * right.count;
      own.depth = std::max({own.depth, left.depth, right.depth});
      own.is_large = own.is_large || left.is_large || right.is_large;
    }
    own.depth = static_cast<std::uint16_t>(std::min(own.depth + 1, deepest_tree + 1));
    if (own.is_large) {
      trees = 0;
      for (const Entry& entry : entries(group)) {
        trees = add_product(trees, count(entry.left), count(entry.right));
      }
    }
    own.is_large = trees >= least_large;
    own.count = own.is_large ? large_counts_.size() : static_cast<std::uint64_t>(trees);
    if (own.is_large) {
      large_counts_.push_back(trees);
    }
    return own;
  }

  void rank_roots() {
    require(layout_.costs.size() == layout_.roots.size(), "the roots and costs do not match");
    require(std::ranges::is_sorted(layout_.costs), "the costs are not ascending");
    ranks_.reserve(layout_.roots.size() + 1);
    ranks_.push_back(0);
    for (const GroupId root : layout_.roots) {
      require(root < groups(), "a root is not a group");
      require(depth(root) <= deepest_tree, "a tree is too deep");
      ranks_.push_back(add_product(ranks_.back(), count(root), 1));
    }
  }

  ForestLayout layout_;
  std::size_t features_;
  std::vector<Summary> summaries_;
  std::vector<Count> large_counts_;
  std::vector<Count> ranks_;
};

} // namespace sortd::inline v1
