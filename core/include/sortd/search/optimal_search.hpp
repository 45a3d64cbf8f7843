// Branch and bound for the best tree of a subproblem.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "sortd/scoring/scorer.hpp"
#include "sortd/search/cache.hpp"
#include "sortd/support/points.hpp"

namespace sortd::inline v1 {

/// What the search knows about the subproblem that it has open at one depth.
struct Subproblem {
  Subproblem(const Points& table, int levels)
      : depth(levels), points(table.words()), survey(table.features()), lower(table.features()),
        upper(table.features()) {}

  [[nodiscard]] bool is_solved(Literal side) const { return lower[side] >= upper[side]; }

  int depth;
  std::vector<Word> points;
  Key key = 0;
  Survey survey;
  /// Bounds on the best tree of each side.
  SideCosts lower;
  SideCosts upper;
  std::vector<std::pair<Cost, Feature>> order;
};

/// One thread's search. Threads share the cache and nothing else.
class OptimalSearch {
public:
  OptimalSearch(const Points& points, const TreeSpace& space, Scoring& scoring, Cache& cache,
                Monitor& monitor)
      : points_(&points), penalty_(space.pricing.penalty), cache_(&cache), pacer_(monitor),
        scorer_(scoring.make_scorer(pacer_)) {
    for (int depth = 0; depth <= space.max_depth; ++depth) {
      open_.emplace_back(points, depth);
    }
  }

  Pacer& pacer() { return pacer_; }
  Subproblem& at(int depth) { return open_[static_cast<std::size_t>(depth)]; }
  std::array<Leaf, 2> labels(const Subproblem& problem, Feature feature) {
    return scorer_->labels(problem.depth, feature);
  }

  void survey(Subproblem& problem) {
    scorer_->survey(problem.points, problem.depth, problem.survey);
  }

  /// Surveys `problem`, whose points and key are set, and derives first bounds for its sides.
  void open(Subproblem& problem) {
    survey(problem);
    bound_sides(problem);
  }

  /// Sets the points and key of the subproblem on one side of `parent`.
  Subproblem& child(const Subproblem& parent, Literal side, Key key) {
    Subproblem& problem = at(parent.depth - 1);
    select(parent.points, points_->column(side.feature), side.side, problem.points);
    problem.key = key;
    return problem;
  }

  [[nodiscard]] Key key_of(const Subproblem& problem, Literal side) {
    pacer_.spend(16 + problem.points.size());
    const Key right = points_->key(problem.points, points_->column(side.feature));
    return side.side ? right : problem.key - right;
  }

  /// A lower bound on the trees of one side that are not a lone leaf.
  [[nodiscard]] Cost split_bound(const Subproblem& problem, Literal side) const {
    return std::max(problem.lower[side],
                    std::min(problem.survey.stumps[side], unsurveyed_bound(problem)));
  }

  /// A lower bound on the trees with root `feature` and more than two leaves.
  [[nodiscard]] Cost branch_bound(const Subproblem& problem, Feature feature) const {
    const Literal left{feature, false};
    const Literal right{feature, true};
    return std::min(add(split_bound(problem, left), problem.lower[right]),
                    add(problem.lower[left], split_bound(problem, right)));
  }

  /// Fills in the survey's `classes`, if the objective has a quick way to.
  bool classify(Subproblem& problem) { return scorer_->classify(problem.depth, problem.survey); }

  /// The features that may have a tree within `limit`, the most promising in front.
  static void rank_features(Subproblem& problem, Cost limit) {
    problem.order.clear();
    for (Feature f = 0; f < problem.lower.features(); ++f) {
      if (problem.lower.both(f) <= limit) {
        problem.order.emplace_back(problem.upper.both(f), f);
      }
    }
    // A good first tree tightens the limit. The order of the rest changes the work by under 3%.
    if (!problem.order.empty()) {
      std::iter_swap(problem.order.begin(), std::ranges::min_element(problem.order));
    }
  }

  /// The cost of the best tree with root `feature` if that is within `limit`, in which case both
  /// sides end up solved. Otherwise a lower bound above `limit`.
  Cost solve_split(Subproblem& problem, Feature feature, Cost limit) {
    Literal first{feature, false};
    Literal second{feature, true};
    if (problem.lower.both(feature) > limit ||
        (problem.is_solved(first) && problem.is_solved(second))) {
      return problem.lower.both(feature);
    }
    // The side with more room to fail goes first, as it may spare us the other.
    if (problem.upper[second] - problem.lower[second] >
        problem.upper[first] - problem.lower[first]) {
      std::swap(first, second);
    }
    const Key first_key = key_of(problem, first);
    const Key second_key = problem.key - first_key;
    recall(problem, first, first_key);
    recall(problem, second, second_key);
    solve_side(problem, first, first_key, limit);
    solve_side(problem, second, second_key, limit);
    return problem.lower.both(feature);
  }

private:
  /// What the trees that a survey leaves out cost at least: a penalty for each of their leaves.
  [[nodiscard]] Cost unsurveyed_bound(const Subproblem& problem) const {
    const int surveyed_depth = problem.survey.has_stumps ? 2 : 1;
    return problem.depth <= surveyed_depth ? unbounded : (surveyed_depth + 1) * penalty_;
  }

  void bound_sides(Subproblem& problem) {
    scorer_->bound_sides(problem.survey, unsurveyed_bound(problem), problem.lower, problem.upper);
    if (problem.depth == 3 && problem.survey.has_stumps) {
      scorer_->spread(problem.depth, {no_feature, false}, problem.survey.best, problem.lower);
    }
  }

  void recall(Subproblem& problem, Literal side, Key key) {
    if (!problem.is_solved(side)) {
      if (const std::optional<Bound> known = cache_->find(key, problem.depth - 1)) {
        learn(problem, side, *known);
      }
    }
  }

  void learn(Subproblem& problem, Literal side, const Bound& bound) {
    if (bound.is_exact) {
      problem.upper[side] = bound.cost;
    }
    if (bound.cost > problem.lower[side]) {
      problem.lower[side] = bound.cost;
      if (problem.depth > 2) {
        scorer_->spread(problem.depth, side, bound.cost, problem.lower);
      }
    }
  }

  void solve_side(Subproblem& problem, Literal side, Key key, Cost limit) {
    if (problem.is_solved(side) || problem.lower.both(side.feature) > limit) {
      return;
    }
    const Cost room = limit - problem.lower[{side.feature, !side.side}];
    const Bound bound =
        solve(child(problem, side, key), problem.survey.leaves[side], problem.lower[side], room);
    cache_->store(key, problem.depth - 1, bound);
    learn(problem, side, bound);
  }

  /// The optimum if it is within `limit`, and otherwise perhaps only a bound above `limit`.
  Bound solve(Subproblem& problem, Cost leaf, Cost known_lower, Cost limit) {
    if (problem.depth == 2) {
      if (const std::optional<Cost> best = scorer_->depth_two_optimum(problem.points, leaf)) {
        return {.cost = *best, .is_exact = true};
      }
    }
    survey(problem);
    Bound best{.cost = problem.survey.best, .is_exact = true};
    if (best.cost <= add(unsurveyed_bound(problem), penalty_)) {
      return best;
    }
    bound_sides(problem);
    rank_features(problem, std::min(limit, best.cost - 1));
    for (const auto& [promise, feature] : problem.order) {
      if (best.cost <= known_lower) {
        return best;
      }
      const Cost beat = std::min(limit, best.cost - 1);
      if (const Cost cost = solve_split(problem, feature, beat); cost <= beat) {
        best.cost = cost;
        best.root = feature;
      }
    }
    Cost lower = best.cost;
    for (Feature f = 0; f < points_->features(); ++f) {
      lower = std::min(lower, problem.lower.both(f));
    }
    return lower == best.cost ? best : Bound{.cost = lower};
  }

  const Points* points_;
  Cost penalty_;
  Cache* cache_;
  Pacer pacer_;
  std::unique_ptr<Scorer> scorer_;
  std::vector<Subproblem> open_;
};

} // namespace sortd::inline v1
