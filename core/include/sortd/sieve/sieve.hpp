// Makes the trees of the search nodes, and keeps those that are monotone and within linear limits.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/listing/ranking.hpp"
#include "sortd/sieve/bundle_export.hpp"
#include "sortd/sieve/labelled_leaves.hpp"
#include "sortd/sieve/monotone.hpp"
#include "sortd/sieve/own_leaves.hpp"
#include "sortd/support/by_depth.hpp"
#include "sortd/support/first_where.hpp"

namespace sortd::inline v1 {

/// The engine gives each leaf the label of least search cost, so other labels only cost more. Hence
/// any labelled tree within the bound has its tests among the search nodes' stumps and helpers.
class Sieve {
public:
  /// If the sieve chooses the labels, the engine must allow trivial extensions.
  Sieve(const SieveRules& rules, Explorer& explorer, Ranking& ranking, const TreeSpace& space,
        Monitor& monitor)
      : rules_(&rules), explorer_(&explorer), ranking_(&ranking), monitor_(&monitor),
        pacer_(monitor), floor_(explorer.floor() * space.pricing.scale),
        bundles_(rules.width(), monitor), ranges_(&monitor), sum_(rules.width()),
        words_(explorer.points().words()) {
    if (rules.labels > 0) {
      leaves_ = std::make_unique<LabelledLeaves>(rules, explorer.points(), space.pricing, monitor);
    } else {
      leaves_ = std::make_unique<OwnLeaves>(rules, explorer.points(), ranking.store(), monitor);
    }
    if (!rules.order.empty()) {
      monotone_ = std::make_unique<Monotone>(rules, bundles_, *leaves_, monitor);
    }
  }

  Sifted run(const SieveBand& band) && {
    SearchNode& root = ranking_->outline(band.bound, band.lookahead);
    std::ranges::copy(explorer_->points().all(), points_at(any_depth).begin());
    // The engine's own leaves have no other cost than its own, which leaves out the floor.
    const Cost offset = rules_->labels > 0 ? 0 : floor_;
    most_ = band.most - offset;
    most_work_ = band.most_work;
    Vector<BundleExport::Root> roots(monitor_);
    add_lone_leaves(roots);
    Cost unvisited = unbounded;
    try {
      unvisited = root.budget() >= 0 ? collect({&root, false, any_depth}) : root.unlisted();
    } catch (const BandTooWide&) {
      return {.work = work(), .is_whole = false};
    }
    if (beyond_ && least_ > most_) {
      roots.clear();
      bundles_.add(beyond_->entry, beyond_->totals.data());
    }
    for (auto [bundle, end] = bundles_.close(pacer_); bundle < end; ++bundle) {
      roots.emplace_back(bundles_.totals(bundle)[channel::cost], bundle);
    }
    std::erase_if(roots, [&](const auto& own) { return own.first > std::max(most_, least_); });
    Sifted sifted = BundleExport(bundles_, *leaves_, *explorer_, *monitor_).run(roots, offset);
    sifted.work = work();
    sifted.unvisited = add(unvisited, floor_);
    sifted.passed_over = add(passed_over_, offset);
    return sifted;
  }

private:
  /// A search node. It is watched if a test above it is constrained.
  struct Visit {
    SearchNode* node;
    bool is_watched;
    /// Counts down from `any_depth` at the root, along the path of this visit.
    int level;
  };

  /// A node's bundles, and a lower bound on the search cost of its other trees.
  struct Collected {
    BundleRange range;
    Cost unvisited = unbounded;
  };

  /// The trees of one stump or helper, as they are offered.
  struct Junction {
    Visit visit;
    Feature test;
    bool is_constrained;
    /// The least search costs: of those that are monotone, and of those beyond the budget.
    Cost least = unbounded;
    Cost unvisited = unbounded;
  };

  struct Candidate {
    Entry entry;
    std::vector<std::int64_t> totals;
  };

  std::vector<Word>& points_at(int level) { return points_.at(level, words_); }

  [[nodiscard]] std::size_t work() const {
    return work_ + leaves_->work + (monotone_ ? monotone_->work / 2 : 0);
  }

  Junction junction_of(const Visit& visit, Feature test) {
    return {visit, test, monotone_ && monotone_->constrains(test)};
  }

  void add_lone_leaves(Vector<BundleExport::Root>& roots) {
    if (const std::optional<SolutionGroup>& own = ranking_->lone_leaf()) {
      const std::vector<std::int64_t> nothing(rules_->channels);
      for (const auto& [leaf, totals] : leaves_->enter(points_at(any_depth), *own).choices) {
        if (rules_->limits.hold_for(totals, nothing.data())) {
          roots.emplace_back(totals[channel::cost], leaf);
          note(totals[channel::cost]);
        }
      }
    }
  }

  /// Notes the cost of a tree that passes.
  void note(Cost cost) {
    least_ = std::min(least_, cost);
    passed_over_ = std::min(passed_over_, cost > most_ ? cost : unbounded);
  }

  /// The splits on one side of a node's helper.
  Collected side_of(const Junction& junction, bool side, const BranchHelper::Side& own) {
    auto* node = static_cast<SearchNode*>(own.splits); // NOLINT(*-static-cast-downcast)
    if (node == nullptr || node->budget() < 0) {
      return {{}, own.split_bound};
    }
    const Visit visit{node, junction.visit.is_watched || junction.is_constrained,
                      depth_below(junction.visit.level)};
    const Key key = with_depth(node->key(), node->depth()) + (visit.is_watched ? random_key(1) : 0);
    std::optional<Collected> known = ranges_.find(key);
    if (!known) {
      select(points_at(junction.visit.level),
             explorer_->passing(explorer_->feature_of(junction.test)), side,
             points_at(visit.level));
      Cost unvisited = unbounded;
      if (monotone_) {
        monotone_->region().within(junction.test, side, [&] {
          unvisited = collect(visit);
          return true;
        });
      } else {
        unvisited = collect(visit);
      }
      known =
          ranges_.find_or_add(key, [&] { return Collected{bundles_.close(pacer_), unvisited}; });
      node->least_sifted = monotone_ ? least_of(*known) : 0;
    }
    return {known->range, std::max(known->unvisited, own.split_bound)};
  }

  [[nodiscard]] Cost least_of(const Collected& own) const {
    const auto [begin, end] = own.range;
    return std::min(own.unvisited,
                    begin < end ? bundles_.totals(begin)[channel::search_cost] : unbounded);
  }

  /// Adds a node's trees within its budget to the open bundles. Returns a lower bound on the rest.
  Cost collect(const Visit& visit) {
    SearchNode& node = *visit.node;
    Cost unvisited = node.unlisted();
    std::vector<std::pair<BranchHelper*, std::array<Collected, 2>>> branches;
    // NOLINTNEXTLINE(misc-const-correctness): it is changed through `branches`.
    for (BranchHelper& helper : node.helpers()) {
      if (helper.next > node.budget()) {
        unvisited = std::min(unvisited, helper.next);
        continue;
      }
      const Junction junction = junction_of(visit, helper.test);
      branches.push_back(
          {&helper,
           {side_of(junction, false, helper.left), side_of(junction, true, helper.right)}});
    }
    leaves_->enter(points_at(visit.level), {.cost = unbounded});
    for (const SolutionGroup& group : node.stumps()) {
      if (group.cost > node.budget()) {
        unvisited = std::min(unvisited, group.cost);
        break;
      }
      ranking_->store().for_each_entry(group.id, [&](const Entry& own) {
        unvisited =
            std::min(unvisited, add_stumps(junction_of(visit, own.feature), own, group.cost));
      });
    }
    for (const auto& [helper, sides] : branches) {
      unvisited =
          std::min(unvisited, add_branches(junction_of(visit, helper->test), *helper, sides));
    }
    return unvisited;
  }

  void check_work() const {
    if (work() > most_work_) {
      throw BandTooWide();
    }
  }

  LeafSupply::Sides& split(const Junction& junction, const std::array<SolutionGroup, 2>& own,
                           BundleRange rights = {}) {
    check_work();
    if (junction.is_constrained) {
      monotone_->turn_to(junction.test, rights);
    }
    LeafSupply::Sides& sides =
        leaves_->split(points_at(junction.visit.level),
                       explorer_->passing(explorer_->feature_of(junction.test)), own);
    for (const LeafChoices& side : sides) {
      for (std::size_t i = 0; monotone_ && i < side.choices.size(); ++i) {
        monotone_->describe(side.choices[i]);
      }
      if (const auto tied = side.tied; monotone_ && tied) {
        monotone_->describe(*tied);
      }
    }
    return sides;
  }

  /// Only the sum of the two leaves' costs is known, which is all that matters.
  Cost add_stumps(Junction junction, const Entry& entry, Cost cost) {
    const auto& [lefts, rights] =
        split(junction, {SolutionGroup{.cost = cost, .id = entry.left}, {.id = entry.right}});
    const auto add = [&](const LeafChoices::Choice& left, const LeafChoices::Choice& right) {
      offer(junction, left.group, right.group, left.totals, right.totals);
    };
    for (const LeafChoices::Choice& left : lefts.choices) {
      for (const LeafChoices::Choice& right : rights.choices) {
        if (!rules_->ignores_trivial_extensions ||
            leaves_->label(left.group) != leaves_->label(right.group)) {
          add(left, right);
        } else if (rights.tied) {
          add(left, *rights.tied);
        } else if (lefts.tied) {
          add(*lefts.tied, right);
        }
      }
    }
    return junction.unvisited;
  }

  Cost add_branches(Junction junction, BranchHelper& helper,
                    const std::array<Collected, 2>& sides) {
    const BundleRange lefts = sides[0].range;
    const BundleRange rights = sides[1].range;
    const LeafSupply::Sides& leaves =
        split(junction, {helper.left.leaf, helper.right.leaf}, rights);
    const auto choices = [&](std::size_t side) {
      const bool is_allowed = (side == 0 ? helper.left : helper.right).leaf.cost != unbounded;
      return std::span(leaves[side].choices).first(is_allowed ? leaves[side].choices.size() : 0);
    };
    for (const auto& [leaf, totals] : choices(0)) {
      pair_with(junction, leaf, totals, rights);
    }
    for (const auto& [leaf, totals] : choices(1)) {
      GroupId left = lefts.begin;
      while (left < lefts.end && offer(junction, left, leaf, bundles_.totals(left), totals)) {
        ++left;
      }
    }
    for (GroupId left = lefts.begin;
         left < lefts.end && pair_with(junction, left, bundles_.totals(left), rights);) {
      ++left;
    }
    const Cost unvisited =
        std::min({junction.unvisited,
                  add(sides[0].unvisited, std::min(helper.right.leaf.cost, least_of(sides[1]))),
                  add(sides[1].unvisited, std::min(helper.left.leaf.cost, least_of(sides[0])))});
    if (monotone_) {
      helper.next = std::max(helper.next, std::min(junction.least, unvisited));
    }
    return unvisited;
  }

  /// Offers a left subtree with each right bundle. False if none is within the budget.
  bool pair_with(Junction& junction, GroupId left, const std::int64_t* totals, BundleRange rights) {
    check_work();
    const auto search_cost = [&](GroupId right) {
      return totals[channel::search_cost] + bundles_.totals(right)[channel::search_cost];
    };
    const GroupId end = first_where(rights.begin, rights.end, [&](GroupId right) {
      return search_cost(right) > junction.visit.node->budget();
    });
    const GroupId count = end - rights.begin;
    junction.unvisited =
        std::min(junction.unvisited, end == rights.end ? unbounded : search_cost(end));
    if (junction.is_constrained && count > 2 && (left & leaf_bit) == 0) {
      pacer_.spend(64 + (4 * std::size_t{count}));
      for_each_bit(monotone_->agreeing(left, count), [&](std::size_t place) {
        const auto right = static_cast<GroupId>(rights.begin + place);
        take(junction, {junction.test, left, right}, totals, bundles_.totals(right));
      });
    } else {
      for (GroupId right = rights.begin; right < rights.begin + count; ++right) {
        offer(junction, left, right, totals, bundles_.totals(right));
      }
    }
    return count > 0;
  }

  /// False if the pair is beyond the node's budget.
  bool offer(Junction& junction, GroupId left_group, GroupId right_group, const std::int64_t* left,
             const std::int64_t* right) {
    const Cost search_cost = left[channel::search_cost] + right[channel::search_cost];
    if (search_cost > junction.visit.node->budget()) {
      junction.unvisited = std::min(junction.unvisited, search_cost);
      return false;
    }
    pacer_.spend(junction.is_constrained ? 32 : 0);
    if (!junction.is_constrained || monotone_->agree(left_group, right_group)) {
      take(junction, {junction.test, left_group, right_group}, left, right);
    }
    return true;
  }

  /// Takes a pair that is within the budget and monotone.
  void take(Junction& junction, const Entry& entry, const std::int64_t* left,
            const std::int64_t* right) {
    pacer_.spend(4);
    ++work_;
    junction.least =
        std::min(junction.least, left[channel::search_cost] + right[channel::search_cost]);
    if (!junction.visit.node->is_root()) {
      bundles_.add(entry, totals_of(junction, left, right));
      return;
    }
    const Cost cost = left[channel::cost] + right[channel::cost];
    if (cost <= most_ || cost < passed_over_) {
      pacer_.spend(rules_->limits.ends.size());
      if (rules_->limits.hold_for(left, right)) {
        keep(entry, cost, totals_of(junction, left, right));
      }
    }
  }

  const std::int64_t* totals_of(const Junction& junction, const std::int64_t* left,
                                const std::int64_t* right) {
    std::transform(left, left + rules_->channels, right, sum_.begin(), std::plus{});
    if (monotone_) {
      monotone_->describe(junction.test, left, right, junction.visit.is_watched, sum_.data());
    }
    return sum_.data();
  }

  void keep(const Entry& entry, Cost cost, const std::int64_t* totals) {
    if (cost <= most_) {
      bundles_.add(entry, totals);
    } else if (cost < least_) {
      beyond_ = {entry, {totals, totals + rules_->width()}};
    }
    note(cost);
  }

  const SieveRules* rules_;
  Explorer* explorer_;
  Ranking* ranking_;
  Monitor* monitor_;
  Pacer pacer_;
  Cost floor_;
  std::unique_ptr<LeafSupply> leaves_;
  TreeBundles bundles_;
  std::unique_ptr<Monotone> monotone_;
  KeyTable<Collected> ranges_;
  std::vector<std::int64_t> sum_;
  std::size_t words_;
  /// By level, the points of the node that is open there.
  ByDepth<std::vector<Word>> points_;
  Cost most_ = 0;
  /// The least cost of a tree that passes, and such a tree if that is above `most_`.
  Cost least_ = unbounded;
  std::optional<Candidate> beyond_;
  /// The least cost above `most_` of a tree that passes.
  Cost passed_over_ = unbounded;
  std::size_t work_ = 0;
  std::size_t most_work_ = 0;
};

} // namespace sortd::inline v1
