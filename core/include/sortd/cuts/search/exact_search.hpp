// The best allowed tree of a box. The bounds of `BoundSearch` leave only a few cuts to price.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <utility>

#include "sortd/cuts/bounds/bound_search.hpp"
#include "sortd/cuts/boxes/gaps.hpp"
#include "sortd/forest/layout.hpp"
#include "sortd/support/cache.hpp"

namespace sortd::inline v1 {

/// Threads may share it, each with its own `BoundSearch`.
class ExactSearch {
public:
  ExactSearch(const CutProblem& problem, Gaps& gaps)
      : problem_(&problem), gaps_(&gaps), cache_(problem.monitor) {}

  Cache& cache() { return cache_; }

  static bool is_allowed(Box& box, const Cut& cut) {
    const auto [first, last] = box.allowed(cut.column);
    return first <= cut.position && cut.position <= last;
  }

  /// The optimum if it is within the limit, and otherwise perhaps only a bound above the limit.
  Bound solve(BoundSearch& search, Box& box, Cost limit) {
    const Key key = box.key();
    const std::optional<Bound> known = cache_.find(key, box.depth());
    if (known && (known->is_exact || known->cost > limit)) {
      return *known;
    }
    Bound best{.cost = search.stumps().leaf(box, 0), .is_exact = true};
    if (box.depth() > 0 && !box.has_rows_for(3)) {
      best = best_of_two_leaves(search, box, best);
    } else if (box.depth() > 0) {
      const Cost lower = search.bound_splits(box, std::min(limit, best.cost - 1));
      // The bound is mostly attained, so trying a limit near it first skips the worse trees.
      const Cost near = add(lower, problem_->is_monotone() ? 8 * problem_->slack() : 0);
      improve(search, box, std::min(near, limit), best);
      if (best.cost > near && limit > near) {
        improve(search, box, limit, best);
      }
      if (best.cost > std::max(limit, lower)) {
        best = {.cost = std::max(lower, limit + 1)};
      }
    }
    cache_.store(key, box.depth(), best);
    return best;
  }

  /// The optima of both sides of a probed cut if their sum is within the limit, or else bounds.
  std::array<Cost, 2> solve_sides(BoundSearch& search, Box& box, const Cut& cut, const Probe& probe,
                                  Cost limit) {
    std::array costs{probe.sides[low].best(), probe.sides[high].best()};
    for (const std::size_t side : {low, high}) {
      if (costs[low] + costs[high] <= limit) {
        Box& child = search.side_of(box, cut, side);
        std::ranges::fill(child.bounds(), probe.sides[side].split);
        costs[side] = std::max(costs[side], solve(search, child, limit - costs[1 - side]).cost);
      }
    }
    return costs;
  }

  /// The best stump within the limit, if there is one.
  static std::optional<std::pair<Cost, Cut>> best_stump(BoundSearch& search, Box& box, Cost limit) {
    std::optional<std::pair<Cost, Cut>> best;
    for (std::size_t column = 0; column < box.columns(); ++column) {
      search.stumps().for_each(box, column, limit, [&](std::size_t position, Cost cost) {
        if (cost <= limit) {
          best = {cost, {column, position}};
          limit = cost - 1;
        }
      });
    }
    return best;
  }

  /// A tree with that root. `subtree(side's box, side's leaf)` gives each side's.
  template <class Subtree>
  PricedTree split(BoundSearch& search, Box& box, const Cut& cut, const Subtree& subtree) {
    const std::array<Leaf, 2> leaves = search.stumps().leaves(box, cut);
    PricedTree tree{.cost = 0, .nodes = {{.feature = gaps_->id_of(box, cut)}}};
    for (const std::size_t side : {high, low}) {
      Box& child = search.side_of(box, cut, side);
      child.leaf = problem_->price(leaves[side].loss, 1);
      const PricedTree below =
          subtree(child, PricedTree{*child.leaf, {{.label = leaves[side].label}}});
      tree.cost += below.cost;
      tree.nodes.insert(tree.nodes.end(), below.nodes.begin(), below.nodes.end());
    }
    return tree;
  }

  /// The best tree with that root.
  PricedTree best_split(BoundSearch& search, Box& box, const Cut& cut) {
    return split(search, box, cut, [&](Box& side, const PricedTree& leaf) {
      const Feature root = solve(search, side, leaf.cost).root;
      return root == no_feature ? leaf : best_split(search, side, cut_of(side, root));
    });
  }

  Cut cut_of(Box& box, Feature feature) const {
    const std::size_t column = problem_->points->column_of(feature);
    return {column, problem_->points->position_of(feature, box.order(column))};
  }

private:
  /// For a box with too few rows for three leaves. `BoundSearch` would try the deeper trees anyway.
  static Bound best_of_two_leaves(BoundSearch& search, Box& box, const Bound& leaf) {
    const auto stump = box.has_rows_for(2) ? best_stump(search, box, leaf.cost - 1) : std::nullopt;
    return stump ? Bound{stump->first, box.feature_of(stump->second), true} : leaf;
  }

  void improve(BoundSearch& search, Box& box, Cost limit, Bound& best) {
    Aim aim{.limit = std::min(limit, best.cost - 1), .skips_dominated = is_unlimited(box.depth())};
    const auto take = [&](Cost cost, const Cut& cut) {
      best.cost = cost;
      best.root = box.feature_of(cut);
      aim.lower_to(cost - 1);
    };
    if (const auto stump = best_stump(search, box, aim.limit)) {
      take(stump->first, stump->second);
    }
    aim.found = [&](BoundSearch&, const Cut& cut, const Probe& probe) {
      if (is_allowed(box, cut)) {
        const auto [below, above] = solve_sides(search, box, cut, probe, aim.limit);
        if (below + above <= aim.limit) {
          take(below + above, cut);
        }
      }
    };
    if (box.depth() > 1) {
      search.sweep(box, aim);
    }
  }

  const CutProblem* problem_;
  Gaps* gaps_;
  Cache cache_;
};

} // namespace sortd::inline v1
