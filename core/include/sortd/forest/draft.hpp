// New groups on top of a forest, from which a new forest is built.
#pragma once

#include <cstddef>
#include <deque>
#include <span>
#include <utility>
#include <vector>

#include "sortd/forest/forest.hpp"

namespace sortd::inline v1 {

class Draft {
public:
  explicit Draft(const Forest& base) : base_(&base) {}

  [[nodiscard]] const Forest& base() const { return *base_; }
  [[nodiscard]] const std::deque<std::vector<Entry>>& added() const { return added_; }
  [[nodiscard]] std::size_t added_entries() const { return added_entries_; }

  /// The span stays valid while groups are added.
  [[nodiscard]] std::span<const Entry> entries(GroupId group) const {
    return group < base_->groups() ? base_->entries(group) : added_[group - base_->groups()];
  }

  /// Leaves out entries with a side that is `no_group`, and gives `no_group` if none remains.
  GroupId add(std::vector<Entry> entries) {
    std::erase_if(entries,
                  [](const Entry& e) { return e.left == no_group || e.right == no_group; });
    if (entries.empty()) {
      return no_group;
    }
    added_entries_ += entries.size();
    added_.push_back(std::move(entries));
    return static_cast<GroupId>(base_->groups() + added_.size() - 1);
  }

  /// Appends to the new set, unless `group` is `no_group`.
  void add_root(GroupId group, Cost cost) {
    if (group != no_group) {
      roots_.emplace_back(group, cost);
    }
  }

  /// The forest of the roots, with only the groups that they use, numbered as they are met.
  [[nodiscard]] Forest build() const {
    Copier copier{this, std::vector<GroupId>(base_->groups() + added_.size(), no_group), {}};
    ForestLayout& layout = copier.layout;
    for (const auto& [group, cost] : roots_) {
      layout.roots.push_back(copier.copy(group));
      layout.costs.push_back(cost);
    }
    put_leaves_first(layout);
    return {std::move(layout), base_->features()};
  }

private:
  struct Copier {
    const Draft* draft;
    std::vector<GroupId> copies;
    ForestLayout layout;

    GroupId copy(GroupId group) {
      if (copies[group] != no_group) {
        return copies[group];
      }
      if (draft->base_->is_leaf(group)) {
        layout.copy_leaf(draft->base_->layout(), group);
        return copies[group] = leaf_bit | static_cast<GroupId>(layout.labels.size() - 1);
      }
      for (const Entry& entry : draft->entries(group)) {
        copy(entry.left);
        copy(entry.right);
      }
      for (const Entry& entry : draft->entries(group)) {
        layout.entries.push_back({entry.feature, copies[entry.left], copies[entry.right]});
      }
      layout.ends.push_back(static_cast<std::uint32_t>(layout.entries.size()));
      return copies[group] = static_cast<GroupId>(layout.ends.size() - 1);
    }
  };

  const Forest* base_;
  std::deque<std::vector<Entry>> added_;
  std::size_t added_entries_ = 0;
  std::vector<std::pair<GroupId, Cost>> roots_;
};

} // namespace sortd::inline v1
