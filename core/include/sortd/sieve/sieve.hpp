// Makes the trees of the search nodes with every labelling, and keeps those within linear limits.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/listing/ranking.hpp"
#include "sortd/sieve/bundle_export.hpp"
#include "sortd/sieve/leaf_sums.hpp"

namespace sortd::inline v1 {

/// The engine gives each leaf the label of least search cost, so other labels only cost more. Hence
/// any labelled tree within the bound has its tests among the search nodes' stumps and helpers.
class Sieve {
public:
  /// The engine must allow trivial extensions.
  Sieve(const SieveRules& rules, Explorer& explorer, Ranking& ranking, const TreeSpace& space,
        Monitor& monitor)
      : rules_(&rules), explorer_(&explorer), ranking_(&ranking), monitor_(&monitor),
        pacer_(monitor), sums_(rules, explorer.points(), monitor),
        bundles_(rules.channels, monitor), ranges_(&monitor), left_(rules, space.pricing.penalty),
        right_(rules, space.pricing.penalty),
        points_(static_cast<std::size_t>(space.max_depth) + 1,
                std::vector<Word>(explorer.points().words())) {}

  Sifted run(const SieveBand& band) && {
    const SearchNode& root = ranking_->outline(band.bound, band.lookahead);
    std::ranges::copy(explorer_->points().all(), points_.back().begin());
    most_ = band.most;
    Vector<BundleExport::Root> roots(monitor_);
    add_lone_leaves(roots);
    if (root.budget() >= 0) {
      collect(root);
    }
    if (beyond_ && least_ > most_) {
      roots.clear();
      bundles_.add(beyond_->entry, beyond_->totals.data(), &beyond_->totals[rules_->channels]);
    }
    for (auto [bundle, end] = bundles_.close(pacer_); bundle < end; ++bundle) {
      roots.emplace_back(bundles_.totals(bundle)[channel::cost], bundle);
    }
    std::erase_if(roots, [&](const auto& own) { return own.first > std::max(most_, least_); });
    Sifted sifted = BundleExport(bundles_, rules_->labels, *explorer_, *monitor_).run(roots);
    sifted.work = work_;
    return sifted;
  }

private:
  /// A tree of the whole problem, with the totals of its sides one after the other.
  struct Candidate {
    Entry entry;
    std::vector<std::int64_t> totals;
  };

  std::vector<Word>& points_at(int depth) { return points_[static_cast<std::size_t>(depth)]; }

  void sum(Bits points, Bits test, bool side, LeafSums::Sums& sums) {
    const std::size_t work = 16 + sums_.sum(points, test, side, sums);
    pacer_.spend(work);
    work_ += work / 2;
  }

  void add_lone_leaves(Vector<BundleExport::Root>& roots) {
    sum(points_.back(), points_.back(), true, whole_);
    left_.take(whole_);
    const std::vector<std::int64_t> nothing(rules_->channels);
    for (const GroupId leaf : left_.groups) {
      if (rules_->limits.hold_for(left_.totals(leaf), nothing.data())) {
        roots.emplace_back(left_.totals(leaf)[channel::cost], leaf);
        least_ = std::min(least_, roots.back().first);
      }
    }
  }

  /// The bundles of the splits on one side of a node's helper.
  BundleRange bundles_of(const SearchNode& parent, Literal literal, const SolutionList* splits) {
    const auto* node = static_cast<const SearchNode*>(splits); // NOLINT(*-static-cast-downcast)
    if (node == nullptr || node->budget() < 0) {
      return {};
    }
    const Key key = with_depth(node->key(), node->depth());
    if (const std::optional<BundleRange> known = ranges_.find(key)) {
      return *known;
    }
    select(points_at(parent.depth()), explorer_->passing(literal.feature), literal.side,
           points_at(node->depth()));
    collect(*node);
    const BundleRange range = bundles_.close(pacer_);
    return ranges_.update(key, [&](const auto&) { return range; });
  }

  /// Adds a node's trees within its budget to the open bundles.
  void collect(const SearchNode& node) {
    std::vector<std::pair<const BranchHelper*, std::array<BundleRange, 2>>> branches;
    for (const BranchHelper& helper : node.helpers()) {
      if (helper.next <= node.budget()) {
        branches.push_back({&helper,
                            {bundles_of(node, {helper.feature, false}, helper.left.splits),
                             bundles_of(node, {helper.feature, true}, helper.right.splits)}});
      }
    }
    const Bits points = points_at(node.depth());
    sum(points, points, true, whole_);
    for (const SolutionGroup& group : node.stumps()) {
      if (group.cost <= node.budget()) {
        ranking_->store().for_each_entry(group.id,
                                         [&](const Entry& own) { add_stumps(node, own.feature); });
      }
    }
    for (const auto& [helper, sides] : branches) {
      add_branches(node, *helper, sides[0], sides[1]);
    }
  }

  /// Sets the leaves on both sides of a feature.
  void split(const SearchNode& node, Feature feature) {
    const Bits points = points_at(node.depth());
    const Bits test = explorer_->passing(feature);
    // A few words tell which side is likely the smaller, and so the quicker to sum.
    int lead = 0;
    for (std::size_t w = 0; w < points.size(); w += 1 + (points.size() / 8)) {
      lead += std::popcount(points[w] & test[w]) - std::popcount(points[w] & ~test[w]);
    }
    sum(points, test, lead < 0, part_);
    (lead < 0 ? right_ : left_).take(part_);
    std::ranges::transform(whole_, part_, part_.begin(), std::minus{});
    (lead < 0 ? left_ : right_).take(part_);
  }

  void add_stumps(const SearchNode& node, Feature test) {
    split(node, explorer_->feature_of(test));
    const auto add = [&](GroupId left, GroupId right) {
      offer(node, {test, left, right}, left_.totals(left), right_.totals(right));
    };
    for (const GroupId left : left_.groups) {
      for (const GroupId right : right_.groups) {
        if (!rules_->ignores_trivial_extensions || !have_one_label(left, right)) {
          add(left, right);
        } else if (right_.tied != no_group) {
          add(left, right_.tied);
        } else if (left_.tied != no_group) {
          add(left_.tied, right);
        }
      }
    }
  }

  void add_branches(const SearchNode& node, const BranchHelper& helper, BundleRange lefts,
                    BundleRange rights) {
    split(node, helper.feature);
    const auto with_rights = [&](GroupId left, const std::int64_t* totals) {
      GroupId right = rights.begin;
      while (right < rights.end &&
             offer(node, {helper.test, left, right}, totals, bundles_.totals(right))) {
        ++right;
      }
      return right > rights.begin;
    };
    for (const GroupId leaf : left_.groups) {
      with_rights(leaf, left_.totals(leaf));
    }
    for (const GroupId leaf : right_.groups) {
      GroupId left = lefts.begin;
      while (left < lefts.end &&
             offer(node, {helper.test, left, leaf}, bundles_.totals(left), right_.totals(leaf))) {
        ++left;
      }
    }
    for (GroupId left = lefts.begin;
         left < lefts.end && with_rights(left, bundles_.totals(left));) {
      ++left;
    }
  }

  /// False if the entry is beyond the node's budget.
  bool offer(const SearchNode& node, const Entry& entry, const std::int64_t* left,
             const std::int64_t* right) {
    pacer_.spend(4);
    if (left[channel::search_cost] + right[channel::search_cost] > node.budget()) {
      return false;
    }
    ++work_;
    if (!node.is_root()) {
      bundles_.add(entry, left, right);
      return true;
    }
    const Cost cost = left[channel::cost] + right[channel::cost];
    if (cost <= most_ || cost < least_) {
      pacer_.spend(rules_->limits.ends.size());
      if (rules_->limits.hold_for(left, right)) {
        keep(entry, cost, left, right);
      }
    }
    return true;
  }

  void keep(const Entry& entry, Cost cost, const std::int64_t* left, const std::int64_t* right) {
    least_ = std::min(least_, cost);
    if (cost <= most_) {
      bundles_.add(entry, left, right);
      return;
    }
    beyond_ = {entry, {left, left + rules_->channels}};
    beyond_->totals.insert(beyond_->totals.end(), right, right + rules_->channels);
  }

  const SieveRules* rules_;
  Explorer* explorer_;
  Ranking* ranking_;
  Monitor* monitor_;
  Pacer pacer_;
  LeafSums sums_;
  TreeBundles bundles_;
  KeyTable<BundleRange> ranges_;
  /// The current node's sums, those of one side, and the leaves on both sides of a feature.
  LeafSums::Sums whole_;
  LeafSums::Sums part_;
  LeafChoices left_;
  LeafChoices right_;
  /// By depth, the points of the node that is open there.
  std::vector<std::vector<Word>> points_;
  Cost most_ = 0;
  /// The least cost of a tree within the limits, and such a tree if that is above `most_`.
  Cost least_ = unbounded;
  std::optional<Candidate> beyond_;
  std::size_t work_ = 0;
};

} // namespace sortd::inline v1
