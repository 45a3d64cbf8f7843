// Nearly all the time of a hard search goes into passes over the root's splits. Other processes can
// each take a share of such a pass, and hand back their notes.
#pragma once

#include <cstddef>

#include "sortd/cost.hpp"

namespace sortd::inline v1 {

struct RootPass {
  int depth = 0;
  Cost limit = 0;
  /// Whether the pass wants only the best tree within the limit, and not all of them.
  bool seeks_best = false;
  /// Under rules, whether the pass heeds the limit on columns.
  bool limits_columns = false;
};

/// Every `count`th split, in an order that all the processes work out alike.
struct Share {
  std::size_t index = 0;
  std::size_t count = 1;

  [[nodiscard]] bool is_whole() const { return count == 1; }
  [[nodiscard]] bool has(std::size_t place) const { return place % count == index; }
};

} // namespace sortd::inline v1
