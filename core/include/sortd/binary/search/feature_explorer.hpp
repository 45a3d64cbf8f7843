// The explorer of a table of binary features.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <deque>
#include <optional>
#include <span>
#include <utility>

#include "sortd/binary/search/feature_surveyor.hpp"
#include "sortd/binary/search/incumbent.hpp"
#include "sortd/binary/search/leaf_helper.hpp"
#include "sortd/listing/explorer.hpp"

namespace sortd::inline v1 {

class FeatureExplorer : public Explorer {
public:
  /// `leaf` is the lone leaf, less the floor.
  FeatureExplorer(const FeatureProblem& problem, PricedTree leaf)
      : points_(problem.points), scoring_(problem.scoring), space_(problem.space), team_(problem),
        first_(&team_.member(0)), incumbent_(team_, std::move(leaf), space_, *problem.monitor) {}

  [[nodiscard]] const RowGroups& points() const override { return *points_; }
  [[nodiscard]] Loss floor() const override { return scoring_->floor(); }
  [[nodiscard]] std::size_t label_count() const override { return scoring_->label_count(); }

  void prove() override { incumbent_.prove(); }
  [[nodiscard]] PricedTree best() const override { return incumbent_.best(); }

  [[nodiscard]] Proof proof() const override { return incumbent_.proof(); }

  void write(NoteWriter& notes) override {
    incumbent_.write(notes);
    team_.write(notes);
  }

  void read(NoteReader& notes, Pacer& pacer) override {
    incumbent_.read(notes, points_->features());
    team_.read(notes, pacer);
  }

  [[nodiscard]] std::optional<RootPass> open_pass() const override { return team_.open_pass(); }

  void work_on(const RootPass& pass, Share share) override {
    team_.set_depth(pass.depth);
    team_.set_share(share);
    if (pass.seeks_best) {
      incumbent_.search_within(pass.limit);
    } else {
      bound_root(pass.limit);
    }
  }

  [[nodiscard]] Pace pace(Cost optimum) const override {
    const Cost penalty = space_.pricing.penalty;
    const Cost whole = optimum + (floor() * space_.pricing.scale);
    const Cost stride = std::max({penalty, whole / 256, Cost{1}});
    return {.step = std::max<Cost>(penalty / 4, 1), .stride = stride, .nearby = 4 * stride};
  }

  void survey(SearchNode& node, Cost horizon, Workbench& bench) override {
    OptimalSearch& search = bench.thread == 0 ? *first_ : team_.member(bench.thread);
    const bool needs_helpers = node.needs_helpers(horizon, space_.pricing.penalty);
    Subproblem* rough = needs_helpers ? bound_roughly(node, search, horizon) : nullptr;
    const bool is_opened = needs_helpers && rough == nullptr;
    Subproblem& problem =
        node.is_root() ? open_root(search, node, horizon) : search.at(is_opened ? node.depth() : 1);
    if (!node.is_root()) {
      locate(node, problem);
      is_opened ? search.open(problem)
                : search.scorer().survey_stumps(problem.points, problem.survey);
    }
    if (bench.thread == 0) {
      has_pair_sums_ = is_opened;
    }
    LeafHelper leaves(search.scorer(), problem.depth, *bench.store);
    if (node.unlisted_stumps() <= horizon) {
      add_stumps(node, search.scorer(), problem, horizon, leaves, bench);
    }
    if (is_opened && search.least_large(problem) != unbounded) {
      bound_large_sides(node, search, problem, horizon);
    }
    if (needs_helpers) {
      add_helpers(node, is_opened ? problem : *rough, problem.survey, horizon, leaves, bench);
    }
  }

  /// A side's stumps follow from one line of its parent's pair sums.
  void survey_sides(const SearchNode& parent, bool is_fresh, std::span<const SideNode> sides,
                    Cost lookahead, Workbench& bench) override {
    Scorer& scorer = first_->scorer();
    if (sides.empty() || !scorer.can_survey_sides()) {
      return;
    }
    const auto has_only_stumps = [&](const SideNode& own) {
      return !own.node->needs_helpers(own.node->budget() + lookahead, space_.pricing.penalty);
    };
    const bool is_summed = is_fresh && has_pair_sums_;
    Subproblem& problem = first_->at(is_summed ? parent.depth() : 2);
    if (!is_summed) {
      // Summing pairs again pays only if it spares several calls of `survey_stumps`.
      if (std::ranges::count_if(sides, has_only_stumps) < 6) {
        return;
      }
      locate(parent, problem);
      scorer.sum_pairs(problem.points);
    }
    LeafHelper leaves(scorer, 1, *bench.store);
    for (const SideNode& own : sides) {
      if (has_only_stumps(own) && own.node->needs_survey()) {
        scorer.survey_side_stumps(problem.depth, own.side);
        add_stumps(*own.node, scorer, first_->at(1), own.node->budget() + lookahead, leaves, bench);
      }
    }
  }

  // Depth 0 is never opened, so its scratch space is free.
  void locate(const SearchNode& node) override { locate(node, first_->at(0)); }
  std::array<Key, 2> keys_of(const SearchNode& node, Feature feature) override {
    const Key right = first_->key_of(first_->at(0), {feature, true});
    return {node.key() - right, right};
  }
  Layer layer_of(Literal side) override {
    return count_on(first_->at(0).points, passing(side.feature), side.side);
  }
  Bits passing(Feature feature) override { return points_->column(feature); }

  Surveyor& surveyor(std::size_t thread) override {
    while (surveyors_.size() <= thread) {
      surveyors_.emplace_back(*points_, team_.member(surveyors_.size()));
    }
    return surveyors_[thread];
  }

protected:
  SearchTeam& team() { return team_; }
  Incumbent& incumbent() { return incumbent_; }

  void locate(const SearchNode& node, Subproblem& problem) const {
    problem.key = node.key();
    std::ranges::copy(points_->all(), problem.points.begin());
    node.for_each_literal([&](Literal literal) {
      select(problem.points, points_->column(literal.feature), literal.side, problem.points);
    });
  }

  /// The root is alone in its layer, so there the threads share out the features instead.
  virtual Subproblem& open_root(OptimalSearch& /*search*/, const SearchNode& /*root*/,
                                Cost horizon) {
    bound_root(horizon);
    return team_.root(0);
  }

  /// Features are not solved further than it takes to show that they are beyond the horizon.
  virtual void bound_large_sides(const SearchNode& node, OptimalSearch& search, Subproblem& problem,
                                 Cost horizon) {
    search.find_candidates(problem, horizon);
    for (const Subproblem::Candidate& split : problem.candidates) {
      if (problem.branch_bound(split.feature) <= horizon && !node.has_helper(split.feature)) {
        search.solve_split(problem, split, horizon);
      }
    }
    search.close(problem);
  }

private:
  /// Helpers need only lower bounds, so the rough search can stand in for the exact one. Gives its
  /// subproblem, or null if that leaves so many features open that it may be too rough.
  Subproblem* bound_roughly(const SearchNode& node, OptimalSearch& search, Cost horizon) {
    OptimalSearch* rough = search.rough();
    if (rough == nullptr || node.is_root() || space_.min_leaf_size > 1 || space_.is_approximate) {
      return nullptr;
    }
    Subproblem& problem = rough->at(node.depth());
    locate(node, problem);
    rough->open(problem);
    if (rough->least_large(problem) != unbounded) {
      bound_large_sides(node, *rough, problem, horizon);
    }
    const Bits open = problem.features_within(rough->kernel(), horizon);
    return count_on(open, open, true) <= 1 + (problem.features() / 2) ? &problem : nullptr;
  }

  void bound_root(Cost horizon) {
    team_.for_root_features(horizon, false,
                            [&](OptimalSearch& search, Subproblem& root, Feature f) {
                              if (root.branch_bound(f) <= horizon) {
                                search.solve_split(root, f, horizon);
                              }
                            });
  }

  void add_stumps(SearchNode& node, Scorer& scorer, Subproblem& problem, Cost horizon,
                  LeafHelper& leaves, Workbench& bench) const {
    StumpRange range{.least = node.unlisted_stumps(), .most = horizon, .stumps = problem.stumps};
    scorer.find_stumps(problem.depth, problem.survey, range);
    bench.stumps.resize(problem.features());
    auto end = bench.stumps.begin();
    for (const Stump& stump : range.stumps) {
      if (const auto pair = space_.ignore_trivial_extensions ? leaves.differing_leaves(stump)
                                                             : leaves.leaves(stump)) {
        *end++ = {stump.cost, 1, {stump.feature, (*pair)[0], (*pair)[1]}, 2};
      }
    }
    node.add_stumps({bench.stumps.begin(), end}, bench, range.beyond);
  }

  /// Features without a helper cost no memory.
  void add_helpers(SearchNode& node, Subproblem& problem, const Survey& exact, Cost horizon,
                   LeafHelper& leaves, Workbench& bench) const {
    bench.helpers.clear();
    Cost beyond = problem.least_bound_above(first_->kernel(), horizon);
    std::span<const BranchHelper> kept = node.helpers();
    for_each_bit(problem.features_within(first_->kernel(), horizon), [&](std::size_t place) {
      const auto f = static_cast<Feature>(place);
      for (; !kept.empty() && kept.front().feature < f; kept = kept.subspan(1)) {
        bench.helpers.push_back(kept.front());
      }
      if (!kept.empty() && kept.front().feature == f) {
        return;
      }
      if (const Cost bound = problem.branch_bound(f); bound <= horizon) {
        bench.helpers.push_back(make_helper(problem, exact, f, bound, leaves.leaves(f)));
      } else {
        beyond = std::min(beyond, bound);
      }
    });
    bench.helpers.insert(bench.helpers.end(), kept.begin(), kept.end());
    node.set_helpers(bench, beyond);
  }

  static BranchHelper make_helper(const Subproblem& problem, const Survey& exact, Feature feature,
                                  Cost bound, const LeafHelper::Pair& leaves) {
    const auto side = [&](Literal literal, GroupId leaf) {
      return BranchHelper::Side{.best = problem.lower(literal),
                                .split_bound = problem.split_bound(literal),
                                .leaf = {.cost = exact.leaves[literal], .id = leaf}};
    };
    return {feature, feature, side({feature, false}, leaves[0]), side({feature, true}, leaves[1]),
            bound};
  }

  const Points* points_;
  Scoring* scoring_;
  TreeSpace space_;
  SearchTeam team_;
  OptimalSearch* first_;
  Incumbent incumbent_;
  std::deque<FeatureSurveyor> surveyors_;
  /// Whether the first thread's last survey summed pairs, as `survey_stumps` does not.
  bool has_pair_sums_ = false;
};

} // namespace sortd::inline v1
