// The integer quantities that the engine adds and compares.
#pragma once

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <string>

namespace sortd::inline v1 {

/// Index of a training row.
using Row = std::uint32_t;
/// Index of a binary feature.
using Feature = std::uint32_t;
inline constexpr Feature no_feature = ~Feature{0};
/// A leaf's loss, on the objective's own integer grid.
using Loss = std::int64_t;
/// Loss and leaf penalties on one common grid. Integers make ties exact.
using Cost = std::int64_t;

/// Stands for "no such tree". Two of them can be added without overflow.
inline constexpr Cost unbounded = (Cost{1} << 62) - 1;
/// These two maxima keep the cost of every real tree below `unbounded`.
inline constexpr Cost max_leaf_cost = Cost{1} << 56;
inline constexpr Cost max_tree_cost = Cost{1} << 60;

constexpr Cost add(Cost a, Cost b) { return std::min(a + b, unbounded); }

/// A leaf costs `loss * scale + penalty`.
struct Pricing {
  Cost scale = 1;
  Cost penalty = 0;
};

inline constexpr int largest_depth_limit = 20;
/// The depth of the deepest tree that a set can hold. Python could not nest a much deeper one.
inline constexpr int deepest_tree = 90;

/// The depth of a search with no depth limit. It counts down from here as any search does, so that
/// each level has its own scratch space. But every depth above the largest limit allows all trees.
inline constexpr int any_depth = largest_depth_limit + 1 + deepest_tree;

constexpr bool is_unlimited(int depth) { return depth > largest_depth_limit; }

struct TooDeep : std::length_error {
  TooDeep()
      : std::length_error("the search needs trees deeper than " + std::to_string(deepest_tree) +
                          "; raise cost_complexity, or set max_depth") {}
};

/// Whether a search has a level left for the sides of a subproblem.
constexpr bool can_split_at(int depth) { return depth != 0 && depth != any_depth - deepest_tree; }

/// The depth of those sides.
inline int depth_below(int depth) {
  if (!can_split_at(depth)) [[unlikely]] {
    throw TooDeep();
  }
  return depth - 1;
}

/// Which trees exist, and what they cost.
struct TreeSpace {
  /// Up to `largest_depth_limit`, or `any_depth`.
  int max_depth = 0;
  Pricing pricing;
  std::int64_t min_leaf_size = 1;
  bool ignore_trivial_extensions = false;
  /// Whether the trees with splits that look poor may be left out. Only for binary features.
  bool is_approximate = false;
};

} // namespace sortd::inline v1
