// The second phase: extend every sorted list by one band of costs at a time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "sortd/search/cache.hpp"
#include "sortd/search/explorer.hpp"
#include "sortd/support/parallel.hpp"

namespace sortd::inline v1 {

/// Budgets flow down the search nodes a depth at a time, then solutions flow back up. So a shared
/// node is extended once per band, and the nodes of one depth are independent work for threads.
class Enumeration {
public:
  Enumeration(Explorer& explorer, const TreeSpace& space, GroupStore& store, Monitor& monitor)
      : explorer_(&explorer), space_(space), store_(&store), monitor_(&monitor), index_(&monitor),
        nodes_(&monitor) {
    const RowGroups& points = explorer.points();
    nodes_.emplace_back(nullptr, Literal{}, points.key(points.all(), points.all()), space.max_depth,
                        space.max_depth > 0 ? 0 : unbounded, &monitor);
    for (int depth = 0; depth <= space.max_depth; ++depth) {
      layers_.emplace_back(&monitor);
    }
  }

  /// The splits of the whole problem. The caller may take the groups away.
  SolutionList& root() { return nodes_.front(); }

  /// Lists every tree up to `budget`. Helpers are made `lookahead` further, for the bands to come.
  /// Throws `BandTooWide` if one node has more than `allowance` new solutions.
  void extend(Cost budget, Cost lookahead, std::size_t allowance) {
    pass_budgets(budget, lookahead, false);
    for (int depth = 2; depth <= space_.max_depth; ++depth) {
      parallel_for(*monitor_, layer(depth).size(), [&](std::size_t item, std::size_t thread) {
        layer(depth)[item]->merge(allowance, benches_[thread]);
      });
    }
  }

  /// Lists nothing, but gives every node of a tree up to `budget` its own budget, its stumps and
  /// its helpers. Returns the root. It is not to be mixed with `extend`.
  const SearchNode& outline(Cost budget, Cost lookahead) {
    pass_budgets(budget, lookahead, true);
    return nodes_.front();
  }

private:
  Vector<SearchNode*>& layer(int depth) { return layers_[static_cast<std::size_t>(depth)]; }

  void pass_budgets(Cost budget, Cost lookahead, bool wants_all) {
    wants_all_ = wants_all;
    start_band();
    request(nodes_.front(), budget);
    for (int depth = space_.max_depth; depth > 0; --depth) {
      survey_layer(depth, lookahead);
      for (SearchNode* node : layer(depth)) {
        pass_budget_down(*node);
      }
    }
  }

  void start_band() {
    while (benches_.size() < monitor_->threads()) {
      benches_.emplace_back(benches_.size(), *store_, *monitor_);
    }
    for (Vector<SearchNode*>& nodes : layers_) {
      for (SearchNode* node : nodes) {
        node->set_budget(-1);
      }
      nodes.clear();
    }
  }

  void request(SearchNode& node, Cost budget) {
    if ((wants_all_ || budget >= node.next) && budget > node.budget()) {
      if (node.budget() < 0) {
        layer(node.depth()).push_back(&node);
      }
      node.set_budget(budget);
    }
  }

  void survey_layer(int depth, Cost lookahead) {
    parallel_for(*monitor_, layer(depth).size(), [&](std::size_t item, std::size_t thread) {
      if (SearchNode& node = *layer(depth)[item]; node.needs_survey()) {
        explorer_->survey(node, node.budget() + lookahead, benches_[thread]);
      }
    });
  }

  void pass_budget_down(SearchNode& node) {
    benches_.front().pacer.spend(4 + (4 * node.helpers().size()));
    bool is_located = false;
    const auto pass = [&](BranchHelper::Side& side, Literal literal, Cost budget) {
      if (budget < side.split_bound) {
        return;
      }
      if (side.splits == nullptr) {
        if (!std::exchange(is_located, true)) {
          explorer_->locate(node);
        }
        side.splits = shared_node(node, literal, explorer_->key_of(literal), side);
      }
      request(static_cast<SearchNode&>(*side.splits), budget); // NOLINT(*-static-cast-downcast)
    };
    for (BranchHelper& helper : node.helpers()) {
      if (helper.next <= node.budget()) {
        pass(helper.left, {helper.feature, false}, node.budget() - helper.right.best);
        pass(helper.right, {helper.feature, true}, node.budget() - helper.left.best);
      }
    }
  }

  SearchNode* shared_node(const SearchNode& parent, Literal literal, Key key,
                          const BranchHelper::Side& side) {
    const int depth = parent.depth() - 1;
    return index_.update(with_depth(key, depth), [&](const std::optional<SearchNode*>& known) {
      return known ? *known
                   : &nodes_.emplace_back(&parent, literal, key, depth, side.split_bound, monitor_);
    });
  }

  Explorer* explorer_;
  TreeSpace space_;
  GroupStore* store_;
  Monitor* monitor_;
  KeyTable<SearchNode*> index_;
  std::pmr::deque<SearchNode> nodes_;
  /// By depth, the nodes that have something to add to the band under way.
  std::vector<Vector<SearchNode*>> layers_;
  std::vector<Workbench> benches_;
  /// Whether a node that has nothing to add takes part in the band too.
  bool wants_all_ = false;
};

} // namespace sortd::inline v1
