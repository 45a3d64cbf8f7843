// What passes between a search over every cutpoint and its caller, besides the table.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "sortd/losses/squared_targets.hpp"
#include "sortd/support/ranked_points.hpp"

namespace sortd::inline v1 {

/// What is known of an objective beyond the laws that all objectives keep. The labels form needs
/// none of these facts. Under another form, the search tries every cut unless it is given them.
struct CutFacts {
  /// Set if only rounding can make more rows lower a leaf's loss: the most that it lowers a tree's.
  std::optional<Loss> slack;
  /// Empty unless the statistics are those of squared error.
  SquaredTargets squared;
};

/// Each row adds its weight times its amount to one channel: 1 to that of its class, or its target
/// to the only one.
struct GreedyTargets {
  std::span<const std::uint32_t> channels;
  std::span<const double> amounts;
  std::span<const double> weights;
};

struct GreedyTree {
  /// In preorder. A leaf has `no_feature`.
  std::vector<Gap> nodes;
  /// The cuts of the trees that other ways to break ties would give.
  std::vector<Gap> rivals;
};

} // namespace sortd::inline v1
