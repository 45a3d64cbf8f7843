// The trees of the whole problem, in order, as far as they have been listed.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <memory>
#include <optional>
#include <stdexcept>
#include <vector>

#include "sortd/listing/band_schedule.hpp"
#include "sortd/listing/enumeration.hpp"

namespace sortd::inline v1 {

/// Public members take and give full costs. Private ones leave out `offset_`, the floor's cost.
class Ranking {
public:
  /// The explorer must have proven the optimum. `leaf` has no nodes if a rule forbids it.
  Ranking(Explorer& explorer, const TreeSpace& space, const PricedTree& leaf, Monitor& monitor)
      : offset_(explorer.floor() * space.pricing.scale),
        store_(explorer.label_count(), explorer.forest_copies(), monitor), explorer_(&explorer),
        space_(space), frontier_(explorer.frontier()),
        enumeration_(std::make_unique<Enumeration>(explorer, space, 0, store_, monitor)),
        schedule_(explorer.optimum(), explorer.pace(std::min(explorer.optimum(), max_tree_cost))),
        monitor_(&monitor), groups_(&monitor), depths_(&monitor) {
    if (!leaf.nodes.empty()) {
      lone_leaf_ = leaf_ = SolutionGroup{.cost = leaf.cost, .id = store_.leaf(leaf.nodes[0].label)};
    }
    enumeration_->root().next = std::max(enumeration_->root().next, explorer.optimum());
  }

  /// Lists trees until the goal is met, and says whether its count, its bound or the trees ran out.
  Stop grow(Goal goal) {
    goal.bound = std::min(goal.bound - offset_, unbounded - 1);
    for (;;) {
      adopt_groups();
      if (const std::optional<Stop> stop = reason_to_stop(goal)) {
        return *stop;
      }
      monitor_->check();
      if (next() > frontier_) {
        advance_frontier();
        continue;
      }
      const BandPlan plan =
          schedule_.plan({std::min(goal.bound, frontier_), goal.trees}, next(), store_.entries());
      if (plan.budget > max_tree_cost) {
        throw std::overflow_error("the objectives have grown too large to be added exactly");
      }
      try {
        const Cost reached = enumeration_->extend(plan);
        adopt_groups();
        schedule_.record(reached, trees());
      } catch (const BandTooWide&) {
        schedule_.narrow(plan.budget);
      }
    }
  }

  /// For a caller that makes its own trees of the search nodes. Those are not the ones of `grow`.
  SearchNode& outline(Cost bound, Cost lookahead) {
    if (!outline_) {
      outline_ = std::make_unique<Enumeration>(*explorer_, space_, 0, store_, *monitor_);
    }
    return outline_->outline(bound - offset_, lookahead);
  }
  [[nodiscard]] const GroupStore& store() const { return store_; }
  [[nodiscard]] const std::optional<SolutionGroup>& lone_leaf() const { return lone_leaf_; }

  /// A lower bound on every tree, which is `unbounded` once it is proven that there is none.
  [[nodiscard]] Cost least() const {
    return add(offset_, groups_.empty() ? adopting_.value_or(next()) : groups_[0].cost);
  }
  [[nodiscard]] double trees() const { return groups_.empty() ? 0 : groups_.back().trees_so_far; }
  [[nodiscard]] Cost last_cost() const {
    return offset_ + (groups_.empty() ? 0 : groups_.back().cost);
  }

  /// How many root groups the goal takes. Groups of equal cost are taken all or none.
  [[nodiscard]] std::size_t groups_for(const Goal& goal) const {
    Cost bound = std::min(goal.bound - offset_, complete_until());
    if (const auto last = reaching(goal.trees); last != groups_.end()) {
      bound = std::min(bound, last->cost);
    }
    return static_cast<std::size_t>(std::ranges::upper_bound(groups_, bound, {}, &Ranked::cost) -
                                    groups_.begin());
  }

  [[nodiscard]] ForestLayout forest(std::size_t root_groups) const {
    ForestLayout forest;
    store_.export_to(forest);
    root_groups = std::min(root_groups, groups_.size());
    forest.roots.reserve(root_groups);
    forest.costs.reserve(root_groups);
    std::for_each_n(groups_.begin(), root_groups, [&](const Ranked& group) {
      forest.roots.push_back(store_.exported(group.id));
      forest.costs.push_back(group.cost + offset_);
    });
    return forest;
  }

  [[nodiscard]] std::optional<PricedTree> first_tree() const {
    if (groups_.empty()) {
      return std::nullopt;
    }
    PricedTree tree{.cost = groups_.front().cost + offset_, .nodes = {}};
    append_first(groups_.front().id, tree.nodes);
    return tree;
  }

private:
  struct Ranked {
    Cost cost;
    double trees_so_far;
    GroupId id;
  };

  [[nodiscard]] Cost next() const {
    return std::min(next_split(), leaf_ ? leaf_->cost : unbounded);
  }
  [[nodiscard]] Cost next_split() const {
    return std::min(enumeration_->root().next, add(frontier_, 1));
  }

  /// Starts a new enumeration above the old frontier. Newly allowed trees below it stay unlisted.
  void advance_frontier() {
    if (explorer_->frontier() == frontier_) {
      explorer_->advance_frontier();
    }
    enumeration_ =
        std::make_unique<Enumeration>(*explorer_, space_, frontier_ + 1, store_, *monitor_);
    frontier_ = explorer_->frontier();
  }

  /// Up to this cost no group is missing. A stop in `adopt_groups` can fall between tied groups.
  [[nodiscard]] Cost complete_until() const { return adopting_ ? *adopting_ - 1 : unbounded; }

  /// Moves the root's new groups to `groups_`, and inserts the lone leaf among them by its cost.
  void adopt_groups() {
    Vector<SolutionGroup>& fresh = enumeration_->root().groups;
    Pacer pacer(*monitor_);
    const auto adopt = [&](const SolutionGroup& group) {
      adopting_ = group.cost;
      pacer.spend(2);
      if (group.leaves > deepest_tree + 1 && depth_of(group.id, pacer) > deepest_tree) {
        throw TooDeep();
      }
      groups_.push_back({group.cost, trees() + group.trees, group.id});
    };
    const auto adopt_leaf_within = [&](Cost cost) {
      if (leaf_ && leaf_->cost <= cost) {
        adopt(*leaf_);
        leaf_.reset();
      }
    };
    for (; adopted_ < fresh.size(); ++adopted_) {
      adopt_leaf_within(fresh[adopted_].cost);
      adopt(fresh[adopted_]);
    }
    adopt_leaf_within(next_split() - 1);
    fresh.clear();
    fresh.shrink_to_fit();
    adopted_ = 0;
    adopting_.reset();
  }

  [[nodiscard]] std::pmr::deque<Ranked>::const_iterator reaching(double trees) const {
    // Past 2^53 the running count is rounded, so we go a little further to be sure.
    const double safe = trees < 0x1p53 ? trees : trees * (1 + 1e-6);
    return std::ranges::lower_bound(groups_, safe, {}, &Ranked::trees_so_far);
  }

  std::optional<Stop> reason_to_stop(const Goal& goal) {
    if (const auto last = reaching(goal.trees); last != groups_.end() && last->cost <= goal.bound) {
      return Stop::count;
    }
    if (next() <= goal.bound) {
      return std::nullopt;
    }
    const bool holds_all =
        next() == unbounded && (groups_.empty() || groups_.back().cost <= goal.bound);
    return holds_all ? Stop::exhausted : Stop::bound;
  }

  /// The depth of the group's deepest tree.
  int depth_of(GroupId group, Pacer& pacer) {
    if ((group & leaf_bit) != 0) {
      return 0;
    }
    depths_.resize(std::max<std::size_t>(depths_.size(), group + 1));
    if (depths_[group] == 0) {
      int below = 0;
      store_.for_each_entry(group, [&](const Entry& entry) {
        pacer.spend(2);
        below = std::max({below, depth_of(entry.left, pacer), depth_of(entry.right, pacer)});
      });
      depths_[group] = below + 1;
    }
    return depths_[group];
  }

  void append_first(GroupId group, std::vector<TreeNode>& nodes) const {
    if ((group & leaf_bit) != 0) {
      nodes.push_back({.label = store_.label(group)});
      return;
    }
    const Entry& entry = store_.first_entry(group);
    nodes.push_back({.feature = entry.feature});
    append_first(entry.left, nodes);
    append_first(entry.right, nodes);
  }

  Cost offset_;
  GroupStore store_;
  Explorer* explorer_;
  TreeSpace space_;
  /// The enumeration lists the trees up to this cost.
  Cost frontier_;
  std::unique_ptr<Enumeration> enumeration_;
  std::unique_ptr<Enumeration> outline_;
  BandSchedule schedule_;
  Monitor* monitor_;
  std::pmr::deque<Ranked> groups_;
  /// By group, or 0 if it has not been needed.
  Vector<int> depths_;
  std::optional<SolutionGroup> lone_leaf_;
  /// The lone leaf, until the list reaches its cost.
  std::optional<SolutionGroup> leaf_;
  std::size_t adopted_ = 0;
  std::optional<Cost> adopting_;
};

} // namespace sortd::inline v1
