// What lets a search bound squared error without asking the objective.
#pragma once

#include <span>

#include "sortd/cost.hpp"

namespace sortd::inline v1 {

/// Says that a leaf's loss is `ticks` times the weighted squared error of its rows' targets, to
/// within `tolerance` for a whole tree. A tick is a loss of 1. The weights are whole numbers with a
/// total below 2^53.
struct SquaredTargets {
  std::span<const double> targets;
  std::span<const double> weights;
  double ticks = 0;
  Loss tolerance = 0;
};

} // namespace sortd::inline v1
