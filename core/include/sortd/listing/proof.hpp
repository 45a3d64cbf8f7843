// What a search has proven, even if it is stopped.
#pragma once

#include "sortd/cost.hpp"

namespace sortd::inline v1 {

struct Proof {
  /// No tree costs less.
  Cost lower_bound = 0;
  /// No tree of at most this depth is better than the best one found.
  int depth = 0;
};

} // namespace sortd::inline v1
