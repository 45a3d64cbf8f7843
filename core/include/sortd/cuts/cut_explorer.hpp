// The explorer of a table of ordered columns, over every cutpoint.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/cuts/advisor.hpp"
#include "sortd/cuts/cut_incumbent.hpp"
#include "sortd/cuts/greedy.hpp"
#include "sortd/search/explorer.hpp"

namespace sortd::inline v1 {

/// The tests of the trees that it gives are places in `gaps`. Those of the trees that it takes are
/// features of the table.
class CutExplorer final : public Explorer {
public:
  /// `leaf` is the lone leaf, less the floor.
  CutExplorer(const RankedPoints& points, CutScoring& scoring, const TreeSpace& space,
              Kernel kernel, PricedTree leaf, Monitor& monitor)
      : problem_(points, scoring, space, kernel, monitor), gaps_(monitor), team_(problem_),
        exact_(problem_, gaps_), incumbent_(problem_, team_, exact_, gaps_, std::move(leaf)),
        located_(problem_, 0), passing_(points.words()) {}

  [[nodiscard]] const RowGroups& points() const override { return *problem_.points; }
  [[nodiscard]] Loss floor() const override { return problem_.scoring->floor(); }
  [[nodiscard]] std::size_t label_count() const override { return problem_.scoring->label_count(); }
  [[nodiscard]] std::span<const Gap> gaps() const { return gaps_.all(); }

  void prove() override {
    incumbent_.prove();
    const Cost of_a_row = best().cost / static_cast<Cost>(points().row_count());
    const Loss least_swing = label_count() > 0 ? std::ranges::min(problem_.laws.swings) : 0;
    step_ = std::max({problem_.price(least_swing, 0), of_a_row / 4, Cost{1}});
  }

  [[nodiscard]] PricedTree best() const override { return incumbent_.best(); }

  /// Takes a tree as the best so far, if it is. Its cost includes the floor.
  void adopt(PricedTree tree) {
    check(tree.nodes);
    tree.cost -= problem_.price(floor(), 0);
    incumbent_.adopt(tree);
  }

  /// Gaps in which a threshold may improve on these trees.
  std::vector<Gap> advise(std::span<const PricedTree> trees) {
    Advisor advisor(problem_, exact_, team_.member(0));
    for (const PricedTree& tree : trees) {
      check(tree.nodes);
      advisor.study(team_.root(), tree.nodes);
    }
    return advisor.proposals();
  }

  [[nodiscard]] GreedyTree greedy(const GreedyTargets& targets, int depth) const {
    return GreedyGrower(problem_, targets, depth).grow();
  }

  /// Moving a threshold by a row changes little, so trees lie far closer than a penalty. One
  /// penalty above the optimum, nearly every cut gives some leaf a trivial extension.
  [[nodiscard]] Pace pace() const override {
    return {.step = step_,
            .stride = step_,
            .nearby = std::max(2 * problem_.penalty(), 8 * step_),
            .looks_ahead = false,
            .cliff = problem_.penalty()};
  }

  void survey(SearchNode& node, Cost horizon, Workbench& bench) override {
    BoundSearch& search = team_.member(bench.thread);
    const bool needs_helpers = node.needs_helpers(horizon, problem_.penalty());
    Box& box = node.is_root() ? team_.root() : search.box(needs_helpers ? node.depth() : 1);
    if (!node.is_root()) {
      bench.pacer.spend(64 + (8 * points().words()));
      locate(node, box);
      search.recent(box.depth()).recall(box);
    }
    if (needs_helpers) {
      search.grid().bound(box, horizon);
    }
    if (node.unlisted_stumps() <= horizon) {
      // With no end in sight, a few more stumps now spare a pass over the points for the next band.
      const Cost extra = horizon == node.budget() ? 3 * step_ : 0;
      add_stumps(node, search, box, horizon + extra, bench);
    }
    if (needs_helpers) {
      add_helpers(node, search, box, horizon, bench);
    }
    if (!node.is_root()) {
      search.recent(box.depth()).remember(box);
    }
  }

  void locate(const SearchNode& node) override { locate(node, located_); }

  Key key_of(Literal side) override {
    team_.member(0).pacer().spend(16 + (4 * passing_.size()));
    problem_.points->passing(side.feature, passing_);
    select(located_.points(), passing_, side.side, passing_);
    return points().key(passing_, passing_);
  }

private:
  static void locate(const SearchNode& node, Box& box) {
    box.become_end_of([&](const auto& visit) { node.for_each_literal(visit); });
  }

  void check(std::span<const TreeNode> nodes) const {
    subtree_ends(nodes, problem_.space.max_depth);
    for (const TreeNode& node : nodes) {
      if (node.feature != no_feature && node.feature >= problem_.points->features()) {
        throw std::invalid_argument("the tree tests a feature that the table does not have");
      }
    }
  }

  /// Visits each of some cuts of a column with its place among them, and its leaves.
  template <class Visit>
  static void with_leaves(BoundSearch& search, Box& box, std::size_t column, Positions positions,
                          const Visit& visit) {
    if (positions.empty()) {
      return;
    }
    std::vector<std::array<Leaf, 2>> leaves(positions.size());
    search.stumps().scorer().leaves(box.order(column), positions, leaves.data());
    for (std::size_t i = 0; i < positions.size(); ++i) {
      search.pacer().spend(32);
      visit(i, Cut{column, positions[i]}, leaves[i]);
    }
  }

  void add_stumps(SearchNode& node, BoundSearch& search, Box& box, Cost horizon, Workbench& bench) {
    bench.solutions.clear();
    GroupStore& store = *bench.store;
    const auto add = [&](std::size_t, const Cut& cut, const std::array<Leaf, 2>& leaves) {
      const auto pair =
          problem_.space.ignore_trivial_extensions
              ? store.differing_leaves(leaves[high], leaves[low])
              : std::array{store.leaf(leaves[high].label), store.leaf(leaves[low].label)};
      if (pair) {
        const Cost cost = problem_.price(leaves[low].loss + leaves[high].loss, 2);
        bench.solutions.add({gaps_.id_of(box, cut), (*pair)[0], (*pair)[1]}, cost, 2, 1);
      }
    };
    Cost beyond = unbounded;
    std::vector<std::uint32_t> positions;
    for (std::size_t column = 0; column < box.columns(); ++column) {
      positions.clear();
      const auto choose = [&](std::uint32_t position, Cost cost) {
        if (cost >= node.unlisted_stumps()) {
          positions.push_back(position);
        }
      };
      beyond = std::min(beyond, search.stumps().for_each(box, column, horizon, choose));
      with_leaves(search, box, column, positions, add);
    }
    node.add_stumps(bench, beyond);
  }

  void add_helpers(SearchNode& node, BoundSearch& search, Box& box, Cost horizon,
                   Workbench& bench) {
    Aim aim{.limit = horizon};
    Cost beyond = node.is_root() ? team_.sweep_root(aim) : search.sweep(box, aim);
    bench.helpers.assign(node.helpers().begin(), node.helpers().end());
    std::vector<Probe> probes;
    std::vector<std::uint32_t> positions;
    for (std::size_t column = 0; column < box.columns(); ++column) {
      probes.clear();
      positions.clear();
      choose_probes(node, box, column, horizon, probes);
      std::erase_if(probes, [&](Probe& probe) {
        const Cost bound = heed_leaf_size(search, box, column, probe, horizon);
        beyond = std::min(beyond, bound > horizon ? bound : unbounded);
        return bound > horizon;
      });
      std::ranges::transform(probes, std::back_inserter(positions), &Probe::position);
      with_leaves(search, box, column, positions,
                  [&](std::size_t i, const Cut& cut, const auto& leaves) {
                    bench.helpers.push_back(make_helper(box, cut, probes[i], leaves, *bench.store));
                  });
    }
    std::ranges::sort(bench.helpers, {}, &BranchHelper::feature);
    node.set_helpers(bench, beyond);
  }

  /// The allowed cuts within the horizon that have no helper yet.
  static void choose_probes(SearchNode& node, Box& box, std::size_t column, Cost horizon,
                            std::vector<Probe>& chosen) {
    if (box.branch(column) > horizon) {
      return;
    }
    const auto [first, last] = box.allowed(column);
    for (const Probe& probe : box.ladder(column).probes()) {
      if (first <= probe.position && probe.position <= last && probe.branch() <= horizon &&
          !std::ranges::binary_search(node.helpers(), box.feature_of({column, probe.position}), {},
                                      &BranchHelper::feature)) {
        chosen.push_back(probe);
      }
    }
  }

  /// A probe's bounds allow small leaves. This raises them if the trees do not.
  Cost heed_leaf_size(BoundSearch& search, Box& box, std::size_t column, Probe& probe,
                      Cost horizon) {
    if (problem_.space.min_leaf_size > 1) {
      const auto costs = exact_.solve_sides(search, box, {column, probe.position}, probe, horizon);
      for (const std::size_t side : {low, high}) {
        probe.sides[side].split = std::max(probe.sides[side].split, costs[side]);
      }
    }
    return probe.branch();
  }

  BranchHelper make_helper(Box& box, const Cut& cut, const Probe& probe,
                           const std::array<Leaf, 2>& leaves, GroupStore& store) {
    const auto side = [&](std::size_t which) {
      const Cost leaf = problem_.price(leaves[which].loss, 1);
      const Cost split = probe.sides[which].split;
      return BranchHelper::Side{.best = std::min(leaf, split),
                                .split_bound = split,
                                .leaf = {.cost = leaf, .id = store.leaf(leaves[which].label)}};
    };
    return {box.feature_of(cut), gaps_.id_of(box, cut), side(high), side(low), probe.branch()};
  }

  CutProblem problem_;
  Gaps gaps_;
  CutTeam team_;
  ExactSearch exact_;
  CutIncumbent incumbent_;
  /// About what moving a threshold by a row changes.
  Cost step_ = 1;
  Box located_;
  std::vector<Word> passing_;
};

} // namespace sortd::inline v1
