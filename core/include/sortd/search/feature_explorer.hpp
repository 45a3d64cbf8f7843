// The explorer of a table of binary features.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>

#include "sortd/search/explorer.hpp"
#include "sortd/search/incumbent.hpp"
#include "sortd/search/leaf_helper.hpp"

namespace sortd::inline v1 {

class FeatureExplorer final : public Explorer {
public:
  /// `leaf` is the lone leaf, less the floor.
  FeatureExplorer(const Points& points, Scoring& scoring, const TreeSpace& space, PricedTree leaf,
                  Monitor& monitor)
      : points_(&points), scoring_(&scoring), space_(space), team_(points, space, scoring, monitor),
        first_(&team_.member(0)), incumbent_(team_, std::move(leaf), space.pricing.penalty) {}

  [[nodiscard]] const RowGroups& points() const override { return *points_; }
  [[nodiscard]] Loss floor() const override { return scoring_->floor(); }
  [[nodiscard]] std::size_t label_count() const override { return scoring_->label_count(); }

  void prove() override { incumbent_.prove(); }
  [[nodiscard]] PricedTree best() const override { return incumbent_.best(); }

  [[nodiscard]] Pace pace() const override {
    const Cost penalty = space_.pricing.penalty;
    const Cost optimum = best().cost + (floor() * space_.pricing.scale);
    const Cost stride = std::max({penalty, optimum / 256, Cost{1}});
    return {.step = std::max<Cost>(penalty / 4, 1), .stride = stride, .nearby = 4 * stride};
  }

  void survey(SearchNode& node, Cost horizon, Workbench& bench) override {
    OptimalSearch& search = bench.thread == 0 ? *first_ : team_.member(bench.thread);
    const bool needs_helpers = node.needs_helpers(horizon, space_.pricing.penalty);
    Subproblem& problem =
        node.is_root() ? open_root(horizon) : search.at(needs_helpers ? node.depth() : 1);
    if (!node.is_root()) {
      locate(node, problem);
      needs_helpers ? search.open(problem) : search.survey(problem);
    }
    LeafHelper leaves(search, problem, *bench.store);
    if (node.unlisted_stumps() <= horizon) {
      add_stumps(node, problem, horizon, leaves, bench);
    }
    if (needs_helpers) {
      add_helpers(node, search, problem, horizon, leaves, bench);
    }
  }

  // Depth 0 is never opened, so its scratch space is free.
  void locate(const SearchNode& node) override { locate(node, first_->at(0)); }
  Key key_of(Literal side) override { return first_->key_of(first_->at(0), side); }
  Bits passing(Feature feature) override { return points_->column(feature); }

private:
  void locate(const SearchNode& node, Subproblem& problem) const {
    problem.key = node.key();
    std::ranges::copy(points_->all(), problem.points.begin());
    node.for_each_literal([&](Literal literal) {
      select(problem.points, points_->column(literal.feature), literal.side, problem.points);
    });
  }

  /// The root is alone in its layer, so there the threads share out the features instead.
  Subproblem& open_root(Cost horizon) {
    team_.for_root_features(horizon, [&](OptimalSearch& search, Subproblem& root, Feature f) {
      if (search.branch_bound(root, f) <= horizon) {
        search.solve_split(root, f, horizon);
      }
    });
    return team_.root(0);
  }

  void add_stumps(SearchNode& node, const Subproblem& problem, Cost horizon, LeafHelper& leaves,
                  Workbench& bench) const {
    bench.solutions.clear();
    const Cost unlisted = node.unlisted_stumps();
    const bool must_differ = space_.ignore_trivial_extensions;
    Cost beyond = unbounded;
    for (Feature f = 0; f < problem.lower.features(); ++f) {
      const Cost cost = problem.survey.leaves.both(f);
      beyond = std::min(beyond, cost > horizon ? cost : unbounded);
      if (cost < unlisted || cost > horizon) {
        continue;
      }
      if (const auto pair = must_differ ? leaves.differing_leaves(f) : leaves.leaves(f)) {
        bench.solutions.add({f, (*pair)[0], (*pair)[1]}, cost, 2, 1);
      }
    }
    node.add_stumps(bench, beyond);
  }

  /// Features without a helper cost no memory, and are not solved further than it takes to show
  /// that they are beyond the horizon.
  static void add_helpers(SearchNode& node, OptimalSearch& search, Subproblem& problem,
                          Cost horizon, LeafHelper& leaves, Workbench& bench) {
    bench.helpers.clear();
    Cost beyond = unbounded;
    auto kept = node.helpers();
    for (Feature f = 0; f < problem.lower.features(); ++f) {
      if (!kept.empty() && kept.front().feature == f) {
        bench.helpers.push_back(kept.front());
        kept = kept.subspan(1);
        continue;
      }
      const bool may_fit = search.branch_bound(problem, f) <= horizon &&
                           search.solve_split(problem, f, horizon) <= horizon;
      if (const Cost bound = search.branch_bound(problem, f); may_fit && bound <= horizon) {
        bench.helpers.push_back(make_helper(problem, f, leaves.leaves(f), search));
      } else {
        beyond = std::min(beyond, bound);
      }
    }
    node.set_helpers(bench, beyond);
  }

  static BranchHelper make_helper(const Subproblem& problem, Feature feature,
                                  const LeafHelper::Pair& leaves, const OptimalSearch& search) {
    const auto side = [&](Literal literal, GroupId leaf) {
      return BranchHelper::Side{.best = problem.lower[literal],
                                .split_bound = search.split_bound(problem, literal),
                                .leaf = {.cost = problem.survey.leaves[literal], .id = leaf}};
    };
    return {feature, feature, side({feature, false}, leaves[0]), side({feature, true}, leaves[1]),
            search.branch_bound(problem, feature)};
  }

  const Points* points_;
  Scoring* scoring_;
  TreeSpace space_;
  SearchTeam team_;
  OptimalSearch* first_;
  Incumbent incumbent_;
};

} // namespace sortd::inline v1
