// The integer quantities that the engine adds and compares.
#pragma once

#include <algorithm>
#include <cstdint>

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

/// Which trees exist, and what they cost.
struct TreeSpace {
  int max_depth = 0;
  Pricing pricing;
  std::int64_t min_leaf_size = 1;
  bool ignore_trivial_extensions = false;
  /// Whether the trees with splits that look poor may be left out. Only for binary features.
  bool is_approximate = false;
};

inline constexpr int deepest_tree = 20;

} // namespace sortd::inline v1
