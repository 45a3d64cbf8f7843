// The second phase: extend every sorted list by one band of costs at a time.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <deque>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "sortd/listing/explorer.hpp"
#include "sortd/support/cache.hpp"
#include "sortd/support/parallel.hpp"

namespace sortd::inline v1 {

/// Budgets flow down the search nodes a layer at a time, then solutions flow back up. So a shared
/// node is extended once per band, and the nodes of one layer are independent work for threads.
class Enumeration {
public:
  /// Trees that cost less than `first` are not listed.
  Enumeration(Explorer& explorer, const TreeSpace& space, Cost first, GroupStore& store,
              Monitor& monitor)
      : explorer_(&explorer), space_(space), store_(&store), monitor_(&monitor), index_(&monitor),
        nodes_(&monitor), layers_(&monitor) {
    const RowGroups& points = explorer.points();
    nodes_.emplace_back(nullptr, Literal{}, points.key(points.all(), points.all()), space.max_depth,
                        std::numeric_limits<Layer>::max(), space.max_depth > 0 ? first : unbounded,
                        &monitor);
  }

  /// The splits of the whole problem. The caller may take the groups away.
  SolutionList& root() { return nodes_.front(); }

  /// Lists every tree up to the plan's budget, or up to a lower cost that gives the trees wanted.
  /// Returns that cost. Throws `BandTooWide` if one node has too many new solutions.
  Cost extend(const BandPlan& plan) {
    pass_budgets(plan.budget, plan.lookahead, false);
    // NOLINTNEXTLINE(modernize-use-ranges): Clang 14 cannot compile a reversed view.
    std::for_each(layers_.rbegin(), layers_.rend(), [&](const auto& layer) {
      for_each_in(layer.second, [&](SearchNode& node, Workbench& bench) {
        if (node.depth() > 1) {
          node.merge(plan.most_solutions, node.is_root() ? plan.wanted : Goal().trees, bench);
        }
      });
    });
    std::ranges::for_each(benches_, &Workbench::tidy);
    return nodes_.front().budget() < 0 ? plan.budget : nodes_.front().budget();
  }

  /// For the sieve: lists nothing, but gives every node of a tree up to `budget` its own budget,
  /// its stumps and its helpers. Returns the root. Do not mix calls of this and `extend`.
  SearchNode& outline(Cost budget, Cost lookahead) {
    pass_budgets(budget, lookahead, true);
    return nodes_.front();
  }

private:
  void pass_budgets(Cost budget, Cost lookahead, bool wants_all) {
    wants_all_ = wants_all;
    start_band();
    request(nodes_.front(), budget);
    for (const auto& [layer, nodes] : layers_) {
      // One thread passes a node's budget down at once, while its helpers are in the cache.
      const bool is_shared = monitor_->is_shared();
      for_each_in(nodes, [&](SearchNode& node, Workbench& bench) {
        const bool is_surveyed = node.needs_survey();
        if (is_surveyed) {
          explorer_->survey(node, node.budget() + lookahead, bench);
        }
        if (!is_shared && node.depth() > 1) {
          pass_budget_down(node);
          explorer_->survey_sides(node, is_surveyed, unsurveyed_, lookahead, bench);
        }
      });
      if (is_shared) {
        std::ranges::for_each(nodes, [&](SearchNode* node) { pass_budget_down(*node); });
      }
    }
  }

  template <class Visit> void for_each_in(std::span<SearchNode* const> nodes, const Visit& visit) {
    parallel_for(*monitor_, nodes.size(), [&](std::size_t item, std::size_t thread) {
      prefetch(*nodes[std::min(item + 2, nodes.size() - 1)]);
      visit(*nodes[item], benches_[thread]);
    });
  }

  void start_band() {
    while (benches_.size() < monitor_->threads()) {
      benches_.emplace_back(benches_.size(), *store_, *monitor_);
    }
    for (auto& [layer, nodes] : layers_) {
      for (SearchNode* node : nodes) {
        node->set_budget(-1);
      }
      nodes.clear();
    }
  }

  void request(SearchNode& node, Cost budget) {
    if ((wants_all_ || budget >= node.next) && budget > node.budget()) {
      if (node.budget() < 0) {
        layers_[node.layer()].push_back(&node);
      }
      node.set_budget(budget);
    }
  }

  /// A side of a helper that has splits within its budget. Its key is set if it has no node yet.
  struct Need {
    Key key;
    BranchHelper::Side* side;
    Cost budget;
    Feature feature;
  };

  static SearchNode& node_of(const BranchHelper::Side& side) {
    return static_cast<SearchNode&>(*side.splits); // NOLINT(*-static-cast-downcast)
  }

  /// Finds the sides, then their nodes, then sets their budgets. Each step prefetches for the next.
  void pass_budget_down(SearchNode& node) {
    benches_.front().pacer.spend(4 + (4 * node.helpers().size()));
    find_needs(node);
    for (const bool side : {false, true}) {
      for (const Need& need : needs_[side ? 1 : 0]) {
        if (need.side->splits == nullptr) {
          need.side->splits = shared_node(node, {need.feature, side}, need.key, *need.side);
        }
        prefetch(node_of(*need.side));
      }
    }
    // Neighbouring features often have similar sides, so queue all left sides, then all right ones.
    unsurveyed_.clear();
    for (const bool side : {false, true}) {
      for (const Need& need : needs_[side ? 1 : 0]) {
        SearchNode& child = node_of(*need.side);
        request(child, need.budget);
        if (child.needs_survey()) {
          unsurveyed_.push_back({{need.feature, side}, &child});
        }
      }
    }
  }

  void find_needs(SearchNode& node) {
    needs_[0].clear();
    needs_[1].clear();
    bool is_located = false;
    for (BranchHelper& helper : node.helpers()) {
      if (wants_all_) {
        helper.heed_sides();
      }
      if (helper.next > node.budget()) {
        continue;
      }
      std::optional<std::array<Key, 2>> keys;
      const auto key_of = [&](bool side) {
        if (!std::exchange(is_located, true)) {
          explorer_->locate(node);
        }
        keys = keys ? keys : explorer_->keys_of(node, helper.feature);
        return (*keys)[static_cast<std::size_t>(side)];
      };
      const auto consider = [&](bool side, BranchHelper::Side& own, Cost budget) {
        if (budget < own.split_bound) {
          return;
        }
        Key key = 0;
        if (own.splits == nullptr) {
          key = key_of(side);
          index_.prefetch(with_depth(key, depth_of_sides(node)));
        }
        needs_[side ? 1 : 0].push_back({key, &own, budget, helper.feature});
      };
      consider(false, helper.left, node.budget() - helper.right.best);
      consider(true, helper.right, node.budget() - helper.left.best);
    }
  }

  SearchNode* shared_node(const SearchNode& parent, Literal literal, Key key,
                          const BranchHelper::Side& side) {
    const int depth = depth_of_sides(parent);
    return index_.find_or_add(with_depth(key, depth), [&] {
      const Layer layer =
          is_unlimited(depth) ? explorer_->layer_of(literal) : static_cast<Layer>(depth);
      return &nodes_.emplace_back(&parent, literal, key, depth, layer, side.split_bound, monitor_);
    });
  }

  /// Without a depth limit, all nodes but the root have the same depth.
  static int depth_of_sides(const SearchNode& node) {
    return (is_unlimited(node.depth()) ? any_depth : node.depth()) - 1;
  }

  Explorer* explorer_;
  TreeSpace space_;
  GroupStore* store_;
  Monitor* monitor_;
  KeyTable<SearchNode*> index_;
  std::pmr::deque<SearchNode> nodes_;
  /// From the root down, the nodes that have something to add to the band under way.
  std::pmr::map<Layer, Vector<SearchNode*>, std::greater<>> layers_;
  std::vector<Workbench> benches_;
  /// The needs of the node whose budget is being passed down: on left sides, and on right sides.
  std::array<std::vector<Need>, 2> needs_;
  /// The search nodes of those needs that are due for a survey.
  std::vector<SideNode> unsurveyed_;
  /// Whether a node that has nothing to add takes part in the band too.
  bool wants_all_ = false;
};

} // namespace sortd::inline v1
