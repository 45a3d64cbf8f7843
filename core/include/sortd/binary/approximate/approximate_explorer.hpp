// An explorer of binary features that allows only the splits that look good.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>

#include "sortd/binary/approximate/scout.hpp"
#include "sortd/binary/search/feature_explorer.hpp"

namespace sortd::inline v1 {

/// Scouts in stages, each for a wider margin, and lists exactly among the splits that a stage
/// allows. The stages depend only on the problem, so all goals give the start of one list.
class ApproximateExplorer final : public FeatureExplorer {
public:
  ApproximateExplorer(const FeatureProblem& problem, PricedTree leaf)
      : FeatureExplorer(problem, std::move(leaf)),
        scout_(*problem.points, problem.space.max_depth, team(), *problem.monitor),
        pricing_(problem.space.pricing) {}

  void prove() override {
    if (!has_stage_) {
      incumbent().grow_greedily();
      stage_ = first_stage();
      has_stage_ = true;
    }
    if (frontier_ < 0) {
      advance_frontier();
    }
  }

  [[nodiscard]] Cost frontier() const override { return frontier_; }

  void advance_frontier() override {
    for (bool goes_on = true; goes_on && !is_exact_;) {
      const Scout::Outcome outcome = scout_.pass(stage_.margin, stage_.guess_error, most_nodes());
      goes_on = outcome == Scout::Outcome::changed;
      if (outcome == Scout::Outcome::too_wide) {
        team().forget();
        is_exact_ = true;
      } else if (frontier_ < 0) {
        // Builds the tree behind the guesses. The list starts at its cost, and a stop shows it.
        incumbent().grow_greedily();
      }
    }
    if (is_exact_) {
      if (frontier_ < 0) {
        FeatureExplorer::prove();
      }
      frontier_ = unbounded;
      return;
    }
    const Cost reached = std::max(frontier_, scout_.root().best() + stage_.margin);
    frontier_ = scout_.is_complete() ? unbounded : reached;
    stage_.margin =
        std::min(stage_.margin + (std::max(stage_.unit, stage_.margin) / 4) + 1, max_tree_cost);
  }

protected:
  Subproblem& open_root(OptimalSearch& search, const SearchNode& root, Cost horizon) override {
    if (is_exact_) {
      return FeatureExplorer::open_root(search, root, horizon);
    }
    Subproblem& problem = search.at(root.depth());
    locate(root, problem);
    search.open(problem);
    return problem;
  }

  void bound_large_sides(const SearchNode& node, OptimalSearch& search, Subproblem& problem,
                         Cost horizon) override {
    if (is_exact_) {
      FeatureExplorer::bound_large_sides(node, search, problem, horizon);
      return;
    }
    std::ranges::fill(problem.large.all(), unbounded);
    std::ranges::fill(problem.upper.all(), unbounded);
    if (const ScoutedNode* scouted = scout_.find(problem.key, problem.depth)) {
      for (const ScoutedSplit& split : scouted->splits()) {
        for (const bool side : {false, true}) {
          const ScoutedSplit::Side& own = split.sides[side ? 1 : 0];
          problem.large[{split.feature, side}] =
              own.large == unbounded ? search.least_large(problem) : own.large;
          problem.upper[{split.feature, side}] = own.best();
        }
      }
    }
  }

private:
  struct Stage {
    /// The range of costs over which the count of trees multiplies: a penalty, unless that is tiny.
    Cost unit;
    /// How far above the best tree the stage lists.
    Cost margin;
    /// How far beyond the margin the stage scouts, since a guess may be too high.
    Cost guess_error;
    /// Whether the exact search is likely to be quicker. See `most_nodes`.
    bool is_easy;
  };

  /// Where a whole tree costs only a few times what a guess may be off by, guesses rule out little
  /// and the exact search's bounds rule out most. So there, scouting soon gives way to that search.
  [[nodiscard]] std::size_t most_nodes() const {
    return stage_.is_easy ? 2000 : std::numeric_limits<std::size_t>::max();
  }

  /// A tree that a stage misses stays missing, so the first stage covers the margins that users
  /// mostly ask for. On a small table guesses are off by a row or two, whatever the penalty.
  [[nodiscard]] Stage first_stage() {
    const Cost offset = floor() * pricing_.scale;
    const Cost greedy = best().cost + offset;
    const Cost leaf = team().root(0).survey.leaf + offset;
    const Cost of_some_rows = leaf / static_cast<Cost>(ceil_div(points().row_count(), 8));
    const Cost unit = std::max(pricing_.penalty, greedy / 100);
    return {unit, std::min(unit, greedy / 28), std::max(unit / 2, of_some_rows),
            best().cost / 8 <= of_some_rows};
  }

  Scout scout_;
  Pricing pricing_;
  Stage stage_{};
  bool has_stage_ = false;
  /// Whether scouting has given way to the exact search, which lists all further trees.
  bool is_exact_ = false;
  Cost frontier_ = -1;
};

} // namespace sortd::inline v1
