// The explorer of a table of ordered columns, over every cutpoint.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <deque>
#include <optional>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "sortd/cuts/guide/advisor.hpp"
#include "sortd/cuts/guide/greedy.hpp"
#include "sortd/cuts/search/cut_incumbent.hpp"
#include "sortd/cuts/search/cut_lister.hpp"
#include "sortd/cuts/search/cut_surveyor.hpp"
#include "sortd/listing/explorer.hpp"

namespace sortd::inline v1 {

/// In the trees that it returns, a test is an index into `gaps`. In the trees that it is given, a
/// test is a feature of the table.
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
  /// The host drops the groups that no tree uses, and numbers the tests again.
  [[nodiscard]] std::size_t forest_copies() const override { return 3; }
  [[nodiscard]] std::span<const Gap> gaps() const { return gaps_.all(); }

  void prove() override {
    incumbent_.prove();
    step_ = pace(best().cost).step;
  }
  [[nodiscard]] PricedTree best() const override { return incumbent_.best(); }
  [[nodiscard]] Proof proof() const override { return {.lower_bound = incumbent_.lower_bound()}; }

  void write(NoteWriter& notes) override {
    incumbent_.write(notes);
    team_.write(notes);
    exact_.cache().write(notes);
  }

  void read(NoteReader& notes, Pacer& pacer) override {
    incumbent_.read(notes);
    team_.read(notes, pacer);
    exact_.cache().read(notes, problem_.points->features(), pacer);
  }

  [[nodiscard]] std::optional<RootPass> open_pass() const override { return team_.open_pass(); }

  void work_on(const RootPass& pass, Share share) override {
    team_.set_share(share);
    if (pass.seeks_best) {
      incumbent_.search_within(pass.limit);
    } else {
      Aim aim{.limit = pass.limit};
      team_.sweep_root(aim);
    }
  }

  /// Makes a tree the incumbent if it is better. The tree's cost includes the floor.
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
  [[nodiscard]] Pace pace(Cost optimum) const override {
    const Cost of_a_row = optimum / static_cast<Cost>(points().row_count());
    const Loss least_swing = label_count() > 0 ? std::ranges::min(problem_.laws.swings) : 0;
    const Cost step = std::max({problem_.price(least_swing, 0), of_a_row / 4, Cost{1}});
    return {.step = step,
            .stride = step,
            .nearby = std::max(2 * problem_.penalty(), 8 * step),
            .looks_ahead = is_unlimited(problem_.space.max_depth),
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
    const CutLister lister{&problem_, &gaps_, &exact_, &search, &node, &box, &bench};
    if (node.unlisted_stumps() <= horizon) {
      // Without a lookahead, a few more stumps now spare a pass over the points in the next band.
      const Cost extra = horizon == node.budget() ? 3 * step_ : 0;
      lister.add_stumps(horizon + extra);
    }
    if (needs_helpers) {
      Aim aim{.limit = horizon};
      lister.add_helpers(horizon, node.is_root() ? team_.sweep_root(aim) : search.sweep(box, aim));
    }
    if (!node.is_root()) {
      search.recent(box.depth()).remember(box);
    }
  }

  void locate(const SearchNode& node) override { locate(node, located_); }

  std::array<Key, 2> keys_of(const SearchNode& node, Feature feature) override {
    team_.member(0).pacer().spend(16 + (4 * passing_.size()));
    const Key right = points().key(located_.points(), passing(feature));
    return {node.key() - right, right};
  }

  Layer layer_of(Literal side) override {
    return count_on(located_.points(), passing(side.feature), side.side);
  }

  [[nodiscard]] Feature feature_of(Feature test) const override { return gaps()[test].first; }

  Bits passing(Feature feature) override {
    problem_.points->passing(feature, passing_);
    return passing_;
  }

  Surveyor& surveyor(std::size_t thread) override {
    while (surveyors_.size() <= thread) {
      surveyors_.emplace_back(problem_, team_, surveyors_.size(), exact_, gaps_);
    }
    return surveyors_[thread];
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

  CutProblem problem_;
  Gaps gaps_;
  CutTeam team_;
  ExactSearch exact_;
  CutIncumbent incumbent_;
  std::deque<CutSurveyor> surveyors_;
  /// About what moving a threshold by a row changes.
  Cost step_ = 1;
  Box located_;
  std::vector<Word> passing_;
};

} // namespace sortd::inline v1
