// The second phase: extend every sorted list by one band of costs at a time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <optional>
#include <vector>

#include "sortd/search/search_node.hpp"
#include "sortd/search/search_team.hpp"

namespace sortd::inline v1 {

/// Budgets flow down the search nodes a depth at a time, then solutions flow back up. So a shared
/// node is extended once per band, and the nodes of one depth are independent work for threads.
class Enumeration {
public:
  Enumeration(const Points& points, const TreeSpace& space, SearchTeam& team, GroupStore& store,
              Monitor& monitor)
      : points_(&points), space_(space), team_(&team), store_(&store), monitor_(&monitor),
        index_(&monitor), nodes_(&monitor) {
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
    start_band();
    request(nodes_.front(), budget);
    for (int depth = space_.max_depth; depth > 0; --depth) {
      survey_layer(depth, lookahead);
      for (SearchNode* node : layer(depth)) {
        pass_budget_down(*node);
      }
    }
    for (int depth = 2; depth <= space_.max_depth; ++depth) {
      parallel_for(*monitor_, layer(depth).size(), [&](std::size_t item, std::size_t thread) {
        layer(depth)[item]->merge(allowance, benches_[thread]);
      });
    }
  }

private:
  Vector<SearchNode*>& layer(int depth) { return layers_[static_cast<std::size_t>(depth)]; }

  void start_band() {
    while (benches_.size() < monitor_->threads()) {
      benches_.emplace_back(team_->member(benches_.size()), *store_,
                            space_.ignore_trivial_extensions, *monitor_);
    }
    for (Vector<SearchNode*>& nodes : layers_) {
      for (SearchNode* node : nodes) {
        node->set_budget(-1);
      }
      nodes.clear();
    }
  }

  void request(SearchNode& node, Cost budget) {
    if (budget >= node.next && budget > node.budget()) {
      if (node.budget() < 0) {
        layer(node.depth()).push_back(&node);
      }
      node.set_budget(budget);
    }
  }

  void survey_layer(int depth, Cost lookahead) {
    parallel_for(*monitor_, layer(depth).size(), [&](std::size_t item, std::size_t thread) {
      if (SearchNode& node = *layer(depth)[item]; node.needs_survey()) {
        survey(node, node.budget() + lookahead, benches_[thread]);
      }
    });
  }

  void survey(SearchNode& node, Cost horizon, Workbench& bench) {
    OptimalSearch& search = *bench.search;
    const bool needs_helpers = node.needs_helpers(horizon, space_.pricing.penalty);
    const bool is_root = node.depth() == space_.max_depth;
    Subproblem& problem =
        is_root ? open_root(horizon) : search.at(needs_helpers ? node.depth() : 1);
    if (!is_root) {
      node.locate(*points_, problem);
      needs_helpers ? search.open(problem) : search.survey(problem);
    }
    LeafHelper leaves(search, problem, *store_);
    node.add_stumps(problem, horizon, leaves, bench);
    if (needs_helpers) {
      node.add_helpers(problem, horizon, leaves, bench);
    }
  }

  /// The root is alone in its layer, so there the threads share out the features instead.
  Subproblem& open_root(Cost horizon) {
    team_->for_root_features(horizon, [&](OptimalSearch& search, Subproblem& root, Feature f) {
      if (search.branch_bound(root, f) <= horizon) {
        search.solve_split(root, f, horizon);
      }
    });
    return team_->root(0);
  }

  void pass_budget_down(SearchNode& node) {
    OptimalSearch& search = *benches_.front().search;
    search.pacer().spend(4 + (4 * node.helpers().size()));
    bool is_located = false;
    const auto pass = [&](BranchHelper::Side& side, Literal literal, Cost budget) {
      if (budget < side.split_bound) {
        return;
      }
      if (side.splits == nullptr) {
        // Depth 0 is never opened, so its scratch space is free.
        if (!std::exchange(is_located, true)) {
          node.locate(*points_, search.at(0));
        }
        side.splits = shared_node(node, literal, search.key_of(search.at(0), literal), side);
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

  const Points* points_;
  TreeSpace space_;
  SearchTeam* team_;
  GroupStore* store_;
  Monitor* monitor_;
  KeyTable<SearchNode*> index_;
  std::pmr::deque<SearchNode> nodes_;
  /// By depth, the nodes that have something to add to the band under way.
  std::vector<Vector<SearchNode*>> layers_;
  std::vector<Workbench> benches_;
};

} // namespace sortd::inline v1
