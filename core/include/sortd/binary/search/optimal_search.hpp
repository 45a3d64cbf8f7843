// Branch and bound for the best tree of a subproblem.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>

#include "sortd/binary/search/feature_problem.hpp"
#include "sortd/binary/search/neighbours.hpp"
#include "sortd/binary/search/subproblem.hpp"
#include "sortd/support/by_depth.hpp"
#include "sortd/support/cache.hpp"

namespace sortd::inline v1 {

/// One thread's search. Threads share the cache and nothing else.
class OptimalSearch {
public:
  /// `rough` is null, or a search under the problem's rough scoring.
  OptimalSearch(const FeatureProblem& problem, Scoring& scoring, Cache& cache, OptimalSearch* rough)
      : points_(problem.points), penalty_(problem.space.pricing.penalty), kernel_(problem.kernel),
        cache_(&cache), pacer_(*problem.monitor), scorer_(scoring.make_scorer(pacer_)),
        similarity_(scorer_->similarity()), rough_(rough), monitor_(problem.monitor) {}

  Pacer& pacer() { return pacer_; }
  [[nodiscard]] Kernel kernel() const { return kernel_; }
  Scorer& scorer() { return *scorer_; }
  OptimalSearch* rough() { return rough_; }
  Subproblem& at(int depth) { return open_.at(depth, *points_, depth); }

  void survey(Subproblem& problem) {
    scorer_->survey(problem.points, problem.depth, problem.survey);
  }

  /// Surveys `problem`, whose points and key are set, and derives first bounds for its sides.
  void open(Subproblem& problem) {
    survey(problem);
    bound_sides(problem);
  }

  /// What a large tree on one side costs at least: a penalty for each of its leaves.
  [[nodiscard]] Cost least_large(const Subproblem& problem) const {
    const int surveyed_depth = problem.survey.has_stumps ? 2 : 1;
    return problem.depth <= surveyed_depth ? unbounded : (surveyed_depth + 1) * penalty_;
  }

  /// Remembers the bounds of `problem`, for later subproblems of its depth to inherit.
  void close(const Subproblem& problem) {
    if (similarity_ != nullptr && problem.depth > 2) {
      neighbours(problem).remember(problem);
    }
  }

  /// Sets the points and key of the subproblem on one side of `parent`.
  Subproblem& child(const Subproblem& parent, Literal side, Key key) {
    Subproblem& problem = at(depth_below(parent.depth));
    select(parent.points, points_->column(side.feature), side.side, problem.points);
    problem.key = key;
    return problem;
  }

  [[nodiscard]] Key key_of(const Subproblem& problem, Literal side) {
    pacer_.spend(16 + problem.points.size());
    const Key right = points_->key(problem.points, points_->column(side.feature));
    return side.side ? right : problem.key - right;
  }

  /// Lists the features that may have a tree within `limit`, and takes their sides' bounds from the
  /// cache. Looking all up at once hides the wait for memory.
  void find_candidates(Subproblem& problem, Cost limit) {
    problem.candidates.clear();
    if (similarity_ != nullptr && problem.depth > 2) {
      neighbours(problem).raise_bounds(problem, *similarity_);
    }
    for_each_bit(problem.features_within(kernel_, limit), [&](std::size_t place) {
      const auto feature = static_cast<Feature>(place);
      const Key right = key_of(problem, {feature, true});
      problem.candidates.push_back({right, feature});
      cache_->prefetch(right, problem.depth - 1);
      cache_->prefetch(problem.key - right, problem.depth - 1);
    });
    std::erase_if(problem.candidates, [&](const Subproblem::Candidate& own) {
      if (problem.lower(own.feature) <= limit) {
        recall(problem, own);
      }
      return problem.lower(own.feature) > limit;
    });
  }

  /// The cost of the best tree with root `feature` if that is within `limit`, in which case both
  /// sides end up solved. Otherwise a lower bound above `limit`.
  Cost solve_split(Subproblem& problem, Feature feature, Cost limit) {
    if (problem.lower(feature) > limit || problem.is_solved(feature)) {
      return problem.lower(feature);
    }
    const Subproblem::Candidate split{key_of(problem, {feature, true}), feature};
    recall(problem, split);
    return solve_split(problem, split, limit);
  }

  Cost solve_split(Subproblem& problem, const Subproblem::Candidate& split, Cost limit) {
    const Feature feature = split.feature;
    if (problem.lower(feature) <= limit) {
      bound_roughly(problem, split, limit);
      const auto uncertainty = [&](bool side) {
        return problem.upper[{feature, side}] - problem.lower({feature, side});
      };
      // Solving the side whose bounds lie further apart may rule out the split alone. But in a deep
      // subproblem, or if the split's best known tree is far above the limit, it pays to solve the
      // other side first: its cost lowers the limit for the harder one.
      const bool narrow_first =
          problem.depth > 4 || problem.upper.both(feature) - limit > limit / 2;
      const bool first = (uncertainty(true) > uncertainty(false)) != narrow_first;
      const auto solve_up_to = [&](Cost most) {
        for (const bool side : {first, !first}) {
          solve_side(problem, {feature, side}, side ? split.right : problem.key - split.right,
                     std::min(limit, add(most, problem.lower({feature, !side}))));
        }
      };
      // Without a depth limit the work grows steeply with the limit. One side of any tree costs at
      // most half of that, so it pays to try both sides up to the half first.
      if (is_unlimited(problem.depth)) {
        solve_up_to(limit / 2);
      }
      solve_up_to(limit);
    }
    return problem.lower(feature);
  }

  /// Raises the bound on one side's large trees, to their optimum or beyond the limit. Unless
  /// `is_needed`, it leaves out a search that is no quicker than a survey of that side.
  void bound_side(Subproblem& problem, Literal side, Cost limit, bool is_needed) {
    const auto is_settled = [&] { return problem.is_solved(side) || problem.large[side] > limit; };
    if (rough_ != nullptr && !is_settled()) {
      Subproblem& twin = rough_twin(problem);
      rough_->bound_side(twin, side, limit, true);
      problem.large[side] = std::max(problem.large[side], twin.large[side]);
    }
    if (!is_settled() && (is_needed || similarity_ != nullptr || problem.depth > 3)) {
      const Cost whole = add(limit, problem.lower({side.feature, !side.side}));
      solve_side(problem, side, key_of(problem, side), std::min(whole, max_tree_cost));
    }
  }

  /// The best large tree of an open subproblem's points under a lower depth limit, if that tree
  /// beats the lone leaf. Otherwise perhaps only a bound.
  Bound solve_at(const Subproblem& problem, int depth) {
    if (const auto known = cache_->find(problem.key, depth); known && known->is_exact) {
      return *known;
    }
    Subproblem& shallow = at(depth);
    shallow.points = problem.points;
    shallow.key = problem.key;
    const Bound bound = solve(shallow, problem.survey.leaf, 0, problem.survey.leaf - 1);
    cache_->store(problem.key, depth, bound);
    return bound;
  }

private:
  Subproblem& rough_twin(Subproblem& problem) {
    Subproblem& twin = rough_->at(problem.depth);
    if (!problem.has_rough_twin) {
      twin.points = problem.points;
      twin.key = problem.key;
      rough_->open(twin);
      problem.has_rough_twin = true;
    }
    return twin;
  }

  Neighbours& neighbours(const Subproblem& problem) {
    return neighbours_.at(is_unlimited(problem.depth) ? any_depth : problem.depth, *monitor_);
  }

  void bound_sides(Subproblem& problem) {
    problem.bound_sides(kernel_, least_large(problem));
    if (problem.depth == 3 && similarity_ != nullptr) {
      similarity_->propagate(3, {no_feature, false}, problem.survey.best_large, problem.large);
    }
  }

  /// Most splits are clearly beyond the limit, and a rough search can tell.
  void bound_roughly(Subproblem& problem, const Subproblem::Candidate& split, Cost limit) {
    if (rough_ == nullptr || problem.lower(split.feature) > limit ||
        problem.is_solved(split.feature)) {
      return;
    }
    Subproblem& twin = rough_twin(problem);
    rough_->solve_split(twin, split, limit);
    for (const Literal side : {Literal{split.feature, false}, Literal{split.feature, true}}) {
      problem.large[side] = std::max(problem.large[side], twin.large[side]);
    }
  }

  void recall(Subproblem& problem, const Subproblem::Candidate& split) {
    recall(problem, {split.feature, false}, problem.key - split.right);
    recall(problem, {split.feature, true}, split.right);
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
      problem.upper[side] = std::min(problem.upper[side], bound.cost);
    }
    if (bound.cost > problem.large[side]) {
      problem.large[side] = bound.cost;
      if (similarity_ != nullptr && problem.depth > 2) {
        similarity_->propagate(problem.depth, side, bound.cost, problem.large);
      }
    }
  }

  void solve_side(Subproblem& problem, Literal side, Key key, Cost limit) {
    const auto is_settled = [&] {
      return problem.is_solved(side) || problem.lower(side.feature) > limit;
    };
    if (!is_settled()) {
      recall(problem, side, key); // An equal side, or another thread, may have come since.
    }
    if (is_settled()) {
      return;
    }
    Cost room = limit - problem.lower({side.feature, !side.side});
    const bool is_deep_but_limited = problem.depth > 3 && !is_unlimited(problem.depth);
    // A side is met again under other limits. Where a limit rules out little, proving a little more
    // is cheap, and spares most of those visits.
    if (is_deep_but_limited && room >= 8 * penalty_ &&
        problem.upper.both(side.feature) - limit < limit / 4) {
      room += penalty_;
    }
    const Bound bound = solve(child(problem, side, key), problem.survey.leaves[side],
                              problem.large[side], std::min(room, problem.upper[side] - 1));
    cache_->store(key, problem.depth - 1, bound);
    if (is_deep_but_limited) {
      // Other tests may lead to the same points in more steps, and shallower trees cost no less.
      cache_->store(key, problem.depth - 2, {.cost = bound.cost});
    }
    learn(problem, side, bound);
  }

  /// The best large tree if it is within `limit`, and otherwise perhaps only a bound above `limit`.
  /// `known` is a lower bound on the large trees, and `leaf` the cost of the lone leaf.
  Bound solve(Subproblem& problem, Cost leaf, Cost known, Cost limit) {
    // A deeper tree has four leaves or more.
    const Cost deeper = problem.depth == 2 ? unbounded : 4 * penalty_;
    if (problem.depth == 2 || limit < deeper) {
      if (const auto best = scorer_->best_of_depth_two(problem.points, leaf, problem.depth + 1)) {
        return {.cost = std::min(*best, deeper), .is_exact = *best <= deeper};
      }
    }
    survey(problem);
    Bound best{.cost = problem.survey.best_large, .is_exact = true};
    if (best.cost <= std::max(known, add(least_large(problem), penalty_))) {
      return best;
    }
    bound_sides(problem);
    find_candidates(problem, std::min(limit, best.cost - 1));
    // A good first tree tightens the limit. The order of the rest changes the work by under 3%.
    if (!problem.candidates.empty()) {
      const auto promise = [&](const auto& own) { return problem.upper.both(own.feature); };
      std::iter_swap(problem.candidates.begin(),
                     std::ranges::min_element(problem.candidates, {}, promise));
    }
    for (const Subproblem::Candidate& split : problem.candidates) {
      const Cost beat = std::min(limit, best.cost - 1);
      if (const Cost cost = solve_split(problem, split, beat); cost <= beat) {
        best.cost = cost;
        best.root = split.feature;
      }
      if (best.cost <= known) {
        break;
      }
    }
    close(problem);
    const Cost lower = std::min(best.cost, std::max(known, problem.least_bound_above(kernel_, -1)));
    return lower == best.cost ? best : Bound{.cost = lower};
  }

  const Points* points_;
  Cost penalty_;
  Kernel kernel_;
  Cache* cache_;
  Pacer pacer_;
  std::unique_ptr<Scorer> scorer_;
  /// Each is null if the objective has none.
  Similarity* similarity_;
  OptimalSearch* rough_;
  Monitor* monitor_;
  ByDepth<Subproblem> open_;
  ByDepth<Neighbours> neighbours_;
};

} // namespace sortd::inline v1
