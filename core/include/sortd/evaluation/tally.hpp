// Post-evaluation: the distinct values of each group's trees, and how many trees have each.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "sortd/evaluation/sum_table.hpp"
#include "sortd/forest/draft.hpp"
#include "sortd/forest/statistics.hpp"

namespace sortd::inline v1 {

/// The value of a split, from its feature and the values of its left and right subtree.
/// Ids are small and dense.
using Combine = std::function<ValueId(Feature, ValueId, ValueId)>;

/// The trees of one group that have one value.
struct Outcome {
  Count trees = 0;
  /// The rank of the first of them within the group.
  Count first = 0;
  ValueId value = 0;
};

class Tally {
public:
  Tally(const Forest& forest, std::span<const ValueId> leaf_values, Combine combine,
        Monitor& monitor)
      : forest_(&forest), combine_(std::move(combine)), pacer_(monitor), outcomes_(&monitor),
        starts_(1, 0, &monitor), latest_(&monitor) {
    const std::vector<bool> is_used = used_groups(forest);
    for (GroupId group = 0; group < forest.groups(); ++group) {
      if (forest.is_leaf(group)) {
        outcomes_.push_back({.trees = 1, .value = leaf_values[group]});
      }
      Count first = 0;
      for (const Entry& entry : is_used[group] ? forest.entries(group) : std::span<const Entry>()) {
        add_entry(entry, first);
        first += forest.count(entry);
      }
      starts_.push_back(outcomes_.size());
    }
  }

  /// Visits all roots' outcomes in order of first rank. Each is a row of the resulting table.
  template <class Visit> void for_each_row(const Visit& visit) const {
    for (std::size_t root = 0; root < forest_->roots().size(); ++root) {
      const GroupId group = forest_->roots()[root];
      for (std::size_t at = starts_[group]; at < starts_[group + 1]; ++at) {
        visit(root, outcomes_[at]);
      }
    }
  }

  /// The rank of the first tree with each value, ascending.
  [[nodiscard]] std::vector<Count> first_ranks() const {
    std::vector<bool> is_seen;
    std::vector<Count> ranks;
    for_each_row([&](std::size_t root, const Outcome& outcome) {
      is_seen.resize(std::max<std::size_t>(is_seen.size(), outcome.value + 1));
      if (!is_seen[outcome.value]) {
        is_seen[outcome.value] = true;
        ranks.push_back(forest_->first_rank(root) + outcome.first);
      }
    });
    return ranks;
  }

  /// For each tree of the set in turn, the table's row that counts it.
  std::vector<std::uint32_t> list() {
    std::vector<std::uint32_t> rows;
    rows.reserve(static_cast<std::size_t>(forest_->size()));
    KnownValues known;
    std::size_t row = 0;
    for (const GroupId root : forest_->roots()) {
      for (std::size_t at = starts_[root]; at < starts_[root + 1]; ++at) {
        latest(outcomes_[at].value) = row++;
      }
      for_each_value(root, known, [&](ValueId value) {
        rows.push_back(static_cast<std::uint32_t>(latest_[value]));
      });
    }
    return rows;
  }

  /// The trees that are counted in the table's rows whose byte is set.
  Forest select(std::span<const std::uint8_t> chosen) {
    Draft draft(*forest_);
    std::unordered_map<GroupId, Parts> known;
    std::size_t row = 0;
    for_each_row([&](std::size_t root, const Outcome& outcome) {
      if (chosen[row++] != 0) {
        const Parts& parts = split_by_value(draft, forest_->roots()[root], known);
        draft.add_root(parts.at(outcome.value), forest_->layout().costs[root]);
      }
    });
    return draft.build();
  }

private:
  /// For each value, a group of the trees that have it.
  using Parts = std::unordered_map<ValueId, GroupId>;
  using KnownValues = std::unordered_map<GroupId, std::vector<ValueId>>;

  std::size_t& latest(ValueId value) {
    if (value >= latest_.size()) {
      latest_.resize((2 * std::size_t{value}) + 1, ~std::size_t{0});
    }
    return latest_[value];
  }

  template <class Visit> void for_each_pair(const Entry& entry, const Visit& visit) {
    for (std::size_t left = starts_[entry.left]; left < starts_[entry.left + 1]; ++left) {
      const Outcome a = outcomes_[left];
      for (std::size_t right = starts_[entry.right]; right < starts_[entry.right + 1]; ++right) {
        pacer_.spend(16);
        const Outcome b = outcomes_[right];
        visit(a, b, combine_(entry.feature, a.value, b.value));
      }
    }
  }

  // Outcomes are in order of first rank, so the first pair to give a value has its first tree.
  void add_entry(const Entry& entry, Count first) {
    for_each_pair(entry, [&](const Outcome& left, const Outcome& right, ValueId value) {
      std::size_t& at = latest(value);
      if (at < starts_.back() || at >= outcomes_.size()) {
        at = outcomes_.size();
        const Count rank = first + (left.first * forest_->count(entry.right)) + right.first;
        outcomes_.push_back({.first = rank, .value = value});
      }
      outcomes_[at].trees += left.trees * right.trees;
    });
  }

  template <class Visit>
  void for_each_value(GroupId group, KnownValues& known, const Visit& visit) {
    if (forest_->is_leaf(group)) {
      visit(outcomes_[group].value);
    }
    for (const Entry& entry : forest_->entries(group)) {
      const std::vector<ValueId>& lefts = values_of(entry.left, known);
      const std::vector<ValueId>& rights = values_of(entry.right, known);
      for (const ValueId left : lefts) {
        pacer_.spend(16 * rights.size());
        for (const ValueId right : rights) {
          visit(combine_(entry.feature, left, right));
        }
      }
    }
  }

  const std::vector<ValueId>& values_of(GroupId group, KnownValues& known) {
    std::vector<ValueId>& values = known[group];
    if (values.empty()) {
      for_each_value(group, known, [&](ValueId value) { values.push_back(value); });
    }
    return values;
  }

  const Parts& split_by_value(Draft& draft, GroupId group,
                              std::unordered_map<GroupId, Parts>& known) {
    Parts& parts = known[group];
    if (!parts.empty()) {
      return parts;
    }
    if (starts_[group + 1] - starts_[group] == 1) {
      parts[outcomes_[starts_[group]].value] = group;
      return parts;
    }
    std::unordered_map<ValueId, std::vector<Entry>> entries;
    for (const Entry& entry : forest_->entries(group)) {
      const Parts& lefts = split_by_value(draft, entry.left, known);
      const Parts& rights = split_by_value(draft, entry.right, known);
      for_each_pair(entry, [&](const Outcome& left, const Outcome& right, ValueId value) {
        entries[value].push_back({entry.feature, lefts.at(left.value), rights.at(right.value)});
      });
    }
    for (auto& [value, list] : entries) {
      parts[value] = draft.add(std::move(list));
    }
    return parts;
  }

  const Forest* forest_;
  Combine combine_;
  Pacer pacer_;
  std::pmr::deque<Outcome> outcomes_;
  Vector<std::size_t> starts_;
  /// By value, where it was last seen.
  Vector<std::size_t> latest_;
};

} // namespace sortd::inline v1
